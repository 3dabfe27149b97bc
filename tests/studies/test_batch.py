"""A study on a batch system either makes progress or says why not."""

import os
import re
import shlex
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

import tnbound as tb
from tests.studies import stand_in
from tests.studies.support import wait_for
from tnbound.studies import batch, driver
from tnbound.studies.attempts import running_keys
from tnbound.studies.clusters import local_client
from tnbound.studies.folder import Store

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="names the loopback interface")
GRID = {"n": [2, 3], "lam": 1}


@pytest.fixture
def queue(tmp_path, monkeypatch):
    folder = tmp_path / "queue"
    folder.mkdir()
    stand_in.install(folder)
    monkeypatch.setenv("PATH", f"{folder}{os.pathsep}{os.environ['PATH']}")
    monkeypatch.setattr(batch, "RETRY_SECONDS", (0.1, 0.1, 0.1))
    return folder


def study(kind="ground_state", grid=GRID, **cluster):
    return tb.Study(
        kind, grid, cluster={"system": "slurm", "memory": "50MB", "interface": "lo"} | cluster
    )


def test_little_memory_an_odd_folder_and_a_passing_error_do_not_stop_a_study(queue, tmp_path):
    out = tmp_path / "my 100% $(touch x) 'results'"
    (queue / "refuse_once").touch()
    with pytest.warns(UserWarning) as said:
        assert study(prologue=["sleep 4"]).run(out).finished == 2
    said = " ".join(str(warning.message) for warning in said)
    assert "Socket timed out" in said and "waiting in the queue" in said
    [script] = [job.read_text() for job in queue.glob("*.job")]
    script = re.sub(r"worker-\w{8}", "WORKER", re.sub(r"tcp://\S+", "tcp://SCHEDULER:PORT", script))
    assert script == study(prologue=["sleep 4"]).plan(out).job_script
    [line] = [line for line in script.splitlines() if line.startswith("#SBATCH -o")]
    assert shlex.split(line)[2:] == [f"{out}/logs".replace("%", "%%") + "/tnbound-%j.out"]


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_jobs_that_end_early_show_their_log(queue, tmp_path):
    with pytest.raises(ChildProcessError, match="no module python"):
        study(prologue=["echo no module python", "exit 1"]).run(tmp_path / "out")
    assert len(list(queue.glob("*.job"))) == 3


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_jobs_that_vanish_are_noticed(queue, tmp_path, monkeypatch):
    monkeypatch.setattr(batch, "ASK_SECONDS", 0.5)
    (queue / "lose").touch()
    with pytest.raises(ChildProcessError, match="is empty"):
        study(grid={"n": [2, 3, 4], "lam": 1}, workers=3).run(tmp_path / "out")


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_queue_that_takes_no_job_ends_the_run_with_the_reason(queue, tmp_path):
    (queue / "sbatch").write_text("#!/bin/sh\necho invalid partition >&2\nexit 1\n")
    with pytest.raises(OSError, match=r"sbatch did not take a job \(invalid partition\)"):
        study().run(tmp_path / "out")


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_task_that_outlasts_the_walltime_fails_after_three_jobs(queue, tmp_path):
    grid = {"n": 16, "q": 2.4, "field": 5, "times": 1e4, "method": "exact"}
    store, ended = Store(tmp_path / "out"), set()
    with ThreadPoolExecutor(1) as pool:
        run = pool.submit(study("quench", grid).run, store.folder)

        def new_job_at_work():
            marks = list(store.scratch("").glob("*.starts"))
            return run.done() or (running_keys(store) and marks[0].stat().st_size > len(ended))

        for _ in range(3):
            wait_for(new_job_at_work)
            [job] = set(queue.glob("*.job")) - ended
            ended.add(job)
            stand_in.scancel(queue, job.stem)
        status = run.result(120)
    assert status.failed == 1 and "walltime" in status.failures[0]["error"]


def test_paused_workers_of_another_cluster_are_named(tmp_path, monkeypatch):
    def pause(dask_worker):
        from distributed.core import Status

        dask_worker.status = Status.paused

    monkeypatch.setattr(driver, "PAUSE_SECONDS", 1)
    with local_client(1) as client, pytest.raises(MemoryError, match="memory-limit 0"):
        client.run(pause)
        tb.Study("ground_state", GRID).run(tmp_path, scheduler=client.scheduler.address)


@pytest.mark.parametrize(
    "cluster",
    [{"queue": "a\nrm x"}, {"account": "a b"}, {"directives": ["-a\nrm x"]}, {"memory": "lots"}],
)
def test_text_cannot_become_a_line_of_the_script(cluster):
    with pytest.raises(ValueError, match=next(iter(cluster))):
        study(**cluster)


def test_a_bad_folder_or_interface_is_named(tmp_path):
    with pytest.raises(ValueError, match="line break"):
        study().run(tmp_path / "a\nb")
    with pytest.raises(ValueError, match=r"interface.*'lo'"):
        study(interface="nowhere0").run(tmp_path / "out")
