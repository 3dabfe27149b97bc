"""Studies on a real local Dask cluster, with separate processes."""

import os
import random
import signal
import subprocess
import sys
from collections import Counter
from contextlib import contextmanager, suppress

import numpy as np
import pytest
from threadpoolctl import threadpool_info

import tnbound as tb
from tests.studies.support import install_crash, listening_hosts, results, wait_for
from tnbound.studies.clusters import local_client
from tnbound.support.threads import usable_cores

LONG = """
kind = "ground_state"
[grid]
n = [18, 20]
q = 2.4
lam = { start = 0.5, stop = 4, num = 60 }
solver = "dmrg"
tol = 1e-8
"""


@pytest.fixture(scope="module")
def client():
    with local_client(2) as client:
        yield client


def test_workers_are_single_threaded_processes_on_loopback(client):
    assert len(set(client.run(os.getpid).values()) - {os.getpid()}) == 2
    assert listening_hosts(os.getpid()) == {"127.0.0.1"}
    assert set(client.run(os.getenv, "NUMBA_NUM_THREADS").values()) == {"1"}
    pools = [pool for pools in client.run(threadpool_info).values() for pool in pools]
    assert {pool["num_threads"] for pool in pools} == {1}


@pytest.mark.skipif(not hasattr(os, "sched_setaffinity"), reason="no CPU affinity here")
def test_cpu_affinity_limits_the_workers():
    before = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(before)})
    try:
        assert usable_cores() == 1
    finally:
        os.sched_setaffinity(0, before)


def test_parallel_results_equal_the_serial_ones_in_every_digit(client, tmp_path):
    study = tb.Study("ground_state", {"n": [12, 14, 16], "q": 2.4, "lam": [1, 2, 3], "bond": 32})
    study.run(tmp_path / "serial", workers=0)
    assert study.run(tmp_path / "parallel", scheduler=client.scheduler.address).computed == 9
    assert results(tmp_path / "parallel") == results(tmp_path / "serial")


def test_curves_and_verdicts_take_a_client_as_their_executor(client):
    class Counting:
        calls = 0

        def submit(self, *args):
            self.calls += 1
            return client.submit(*args)

    obs, means, counting = tb.structure_factor(4, 2.4), np.array([0.47]), Counting()
    serial, parallel = (tb.bound_curve(obs, tb.Producible(2), executor=e) for e in (None, counting))
    assert parallel.lower(means) == pytest.approx(serial.lower(means), rel=1e-3)
    assert (parallel.lower(means) <= serial.upper(means)).all() and counting.calls
    verdicts = [tb.certify(obs, mean=0.47, variance=0.2, executor=e) for e in (None, client)]
    assert verdicts[0].depth == verdicts[1].depth > 1


def test_a_killed_worker_costs_only_its_task(client, tmp_path):
    study = tb.Study("ground_state", {"n": [5, 6], "q": 2.4, "lam": [1, 2, 3], "solver": "exact"})
    study.run(tmp_path / "serial", workers=0)
    before = set(client.run(os.getpid).values())
    client.run(install_crash, str(tmp_path / "log"), 2.0)
    status = study.run(tmp_path / "parallel", scheduler=client.scheduler.address)
    assert (status.finished, status.failed) == (6, 0)
    client.wait_for_workers(2)
    assert set(client.run(os.getpid).values()) != before
    solves = Counter((tmp_path / "log").read_text().splitlines())
    assert solves.pop("6 2.0") >= 1 and solves["6 3.0"] == 1 and set(solves.values()) == {1}
    serial = results(tmp_path / "serial")
    for key, values in results(tmp_path / "parallel").items():
        assert values["energy"] == pytest.approx(serial[key]["energy"], abs=1e-10)


@contextmanager
def driver(folder, *flags):
    words = ["study", "run", "study.toml", "--out", "cut", "--checkpoint-seconds", "0", *flags]
    with subprocess.Popen(
        [sys.executable, "-m", "tnbound", *words],
        cwd=folder,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
    ) as process:
        try:
            yield process
        finally:
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(process.pid, signal.SIGKILL)


def test_a_driver_that_is_stopped_or_killed_resumes_to_the_same_results(tmp_path):
    (tmp_path / "study.toml").write_text(LONG)
    study, rng = tb.Study.read(tmp_path / "study.toml"), random.Random(0)
    study.run(tmp_path / "whole", workers=0)

    def finished():
        return len(list(tmp_path.glob("cut/tasks/[!.]*")))

    # A terminal sends Ctrl-C to the whole group, and so does SLURM its SIGTERM.
    blows = [(os.killpg, signal.SIGINT, 1), (os.killpg, signal.SIGTERM, 1)]
    blows += [(os.kill, signal.SIGKILL, workers) for workers in (2, 0, 0)]
    kept = {}
    for send, number, workers in blows:
        goal = finished() + rng.randint(1, 4)
        with driver(tmp_path, "--workers", str(workers)) as process:
            wait_for(lambda: finished() >= goal or process.poll() is not None)  # noqa: B023
            with suppress(subprocess.TimeoutExpired):
                process.wait(rng.uniform(0, 0.03))
            send(process.pid, number)
            _, errors = process.communicate(timeout=300)  # Ends when the workers have gone too.
        if number != signal.SIGKILL:
            assert process.returncode == 128 + number
            assert errors.splitlines() == [errors.strip()] and "run it again" in errors
        assert kept.items() <= (kept := results(tmp_path / "cut")).items()
    assert study.run(tmp_path / "cut", workers=0).computed == 120 - len(kept) > 0
    whole, cut = (tb.open_study(tmp_path / name) for name in ("whole", "cut"))
    assert cut.converged.all() and (abs(whole.energy - cut.energy) <= 1e-8 * cut.n).all()
