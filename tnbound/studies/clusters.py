"""Dask clusters: on this machine, at an address, or through SLURM or PBS."""

import logging
import os
import shlex
import signal
import sys
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType
from typing import Any

from tnbound.studies.keys import REQUIRED, Key, checked_table, choice, text
from tnbound.support.checks import whole_number
from tnbound.support.extras import require

_PRELOAD = "tnbound.studies.worker"
_LOOPBACK = "127.0.0.1"
#: Dask opens an HTTP port even with no dashboard, and by default on every interface.
_NO_DASHBOARD = {"dashboard": False, "dashboard_address": f"{_LOOPBACK}:0"}
_SETTINGS = {
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
    "distributed.worker.profile.enabled": False,
    # One long LAPACK call can hold back a worker's heartbeat.
    "distributed.scheduler.worker-ttl": None,
    # Dask's value makes the C library hand back and ask again for every mid-sized array.
    "distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": None,
}


def _lines(name: str, value: Any) -> list[str]:
    return [text(name, line) for line in (value if isinstance(value, list | tuple) else [value])]


_CLUSTER_KEYS = {
    "system": Key(choice("slurm", "pbs"), REQUIRED),
    "interface": Key(text, REQUIRED),
    "memory": Key(text, REQUIRED),
    "workers": Key(whole_number, 1),
    "walltime": Key(text),
    "queue": Key(text),
    "account": Key(text),
    "directives": Key(_lines, ()),
    "prologue": Key(_lines, ()),
}


def checked_cluster(table: Any) -> dict[str, Any]:
    """The [cluster] table of a study, with its defaults."""
    filled = checked_table("cluster", table, _CLUSTER_KEYS)
    return {name: _CLUSTER_KEYS[name].check(name, value) for name, value in filled.items()}


def usable_cores() -> int:
    """The cores that this process may use, under its CPU affinity and any container's quota."""
    return int(require("dask.system", "cluster").cpu_count())


def _thread_variables(threads: int) -> dict[str, str]:
    names = ("OMP", "OPENBLAS", "MKL", "NUMBA")
    return {f"{name}_NUM_THREADS": str(threads) for name in names}


@contextmanager
def local_client(workers: int, threads: int = 1) -> Iterator[Any]:
    """A client of ``workers`` processes on this machine, all on loopback."""
    distributed = require("distributed", "cluster")
    variables = _thread_variables(threads)
    settings = {f"distributed.nanny.pre-spawn-environ.{k}": v for k, v in variables.items()}
    with (
        require("dask", "cluster").config.set({**_SETTINGS, **settings}),
        _spawning_cleanly(),
        tempfile.TemporaryDirectory(prefix="tnbound-", ignore_cleanup_errors=True) as scratch,
    ):
        with _holding_ctrl_c():
            cluster = distributed.LocalCluster(
                n_workers=workers,
                threads_per_worker=1,
                processes=True,
                host=_LOOPBACK,
                dashboard_address=None,
                scheduler_kwargs=_NO_DASHBOARD,
                memory_limit=0,
                local_directory=scratch,
                preload=[_PRELOAD],
                silence_logs=logging.CRITICAL,
            )
        with cluster, distributed.Client(cluster, set_as_default=False) as client:
            yield client


@contextmanager
def _spawning_cleanly() -> Iterator[None]:
    """Keep workers from running the user's script again, and Dask's variables from staying."""
    main, environment = sys.modules["__main__"], dict(os.environ)
    sys.modules["__main__"] = ModuleType("__main__")
    try:
        yield
    finally:
        sys.modules["__main__"] = main
        for name in set(os.environ) - set(environment):
            del os.environ[name]
        os.environ.update(environment)


@contextmanager
def _holding_ctrl_c() -> Iterator[None]:
    """Workers inherit the signal mask, so Ctrl-C cannot break one that is still starting."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    from multiprocessing import resource_tracker

    resource_tracker.ensure_running()  # It would clear the mask if it started later.
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


@contextmanager
def joined_client(address: str) -> Iterator[Any]:
    """A client of a scheduler that is already running, and stays so."""
    distributed = require("distributed", "cluster")
    try:
        client = distributed.Client(address, set_as_default=False)
    except OSError:
        raise ConnectionError(
            f"No Dask scheduler answers at {address}: check the address, as in tcp://node1:8786."
        ) from None
    with client:
        yield client


@contextmanager
def queue_client(
    cluster: Mapping[str, Any], workers: int, threads: int, out: Path
) -> Iterator[Any]:
    """A client of ``workers`` batch jobs, which are cancelled at the end."""
    distributed = require("distributed", "cluster")
    job_class, options = _job(cluster, threads)
    with (
        require("dask", "cluster").config.set(_SETTINGS),
        require("dask_jobqueue", "cluster").JobQueueCluster(
            job_cls=_keeping_refusals(job_class),
            scheduler_options=dict(_NO_DASHBOARD),
            log_directory=str(out / "logs"),
            silence_logs=logging.CRITICAL,
            **options,
        ) as jobs,
        distributed.Client(jobs, set_as_default=False) as client,
    ):
        jobs.scale(workers)
        yield client


def _keeping_refusals(job_class: Any) -> Any:
    """Dask would only log a job that the queue refuses, and wait for its worker for ever."""

    class Job(job_class):
        async def start(self) -> None:
            try:
                await super().start()
            except (OSError, RuntimeError) as error:
                reason = str(error).rpartition("stderr:")[2].strip()
                self.refusal = f"{self.submit_command} did not take a job ({reason})."
                self.status = require("distributed.core", "cluster").Status.running

    return Job


def keep_up(client: Any) -> None:
    """Replace the batch jobs whose time has run out. Raise if the queue takes none at all."""
    if client.cluster is None:
        return
    refusals = [getattr(job, "refusal", "") for job in list(client.cluster.workers.values())]
    if refusals and all(refusals):
        raise OSError(
            f"{refusals[0]} Run this on the cluster's login node, and check the study's [cluster]."
        )
    client.cluster.scale(len(client.cluster.worker_spec))


def job_script(cluster: Mapping[str, Any], threads: int) -> str:
    """The batch script that starts one worker."""
    job_class, options = _job(cluster, threads)
    return str(job_class("tcp://SCHEDULER:PORT", name="WORKER", **options).job_script())


def _job(cluster: Mapping[str, Any], threads: int) -> tuple[Any, dict[str, Any]]:
    """One job is one worker process, with a core for each of its BLAS threads."""
    module = require(f"dask_jobqueue.{cluster['system']}", "cluster")
    exports = [f"export {name}={value}" for name, value in _thread_variables(threads).items()]
    # Without this the worker's supervisor would set the threads back to 1.
    exports.append("export DASK_DISTRIBUTED__NANNY__PRE_SPAWN_ENVIRON={}")
    flags = f"--nthreads 1 --preload {_PRELOAD} --no-dashboard --dashboard-address {_LOOPBACK}:0"
    options = {
        "cores": threads,
        "processes": 1,
        "job_name": "tnbound",
        "python": shlex.quote(sys.executable),
        "job_extra_directives": list(cluster["directives"]),
        "job_script_prologue": [*cluster["prologue"], *exports],
        "worker_extra_args": flags.split(),
    }
    named = ("interface", "memory", "walltime", "queue", "account")
    options |= {name: cluster[name] for name in named if name in cluster}
    return getattr(module, f"{cluster['system'].upper()}Job"), options
