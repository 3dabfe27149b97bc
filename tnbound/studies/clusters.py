"""Dask clusters on this machine, or at an address."""

import logging
import os
import signal
import sys
import tempfile
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from types import ModuleType
from typing import Any

from tnbound.support.extras import require

PRELOAD = "tnbound.studies.worker"
LOOPBACK = "127.0.0.1"
#: Dask opens an HTTP port even with no dashboard, and by default on every interface.
NO_DASHBOARD = {"dashboard": False, "dashboard_address": f"{LOOPBACK}:0"}
SETTINGS = {
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
    "distributed.worker.profile.enabled": False,
    # One long LAPACK call can hold back a worker's heartbeat.
    "distributed.scheduler.worker-ttl": None,
    # Dask's value makes the C library hand back and ask again for every mid-sized array.
    "distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": None,
}


#: Given the names of the workers and the chains that are left, it looks after the cluster, and
#: says what a driver without workers is waiting for.
Watch = Callable[[Collection[str], int], str]


def thread_variables(threads: int) -> dict[str, str]:
    names = ("OMP", "OPENBLAS", "MKL", "NUMBA")
    return {f"{name}_NUM_THREADS": str(threads) for name in names}


@contextmanager
def local_client(workers: int, threads: int = 1) -> Iterator[Any]:
    """A client of ``workers`` processes on this machine, all on loopback."""
    distributed = require("distributed", "cluster")
    variables = thread_variables(threads)
    settings = {f"distributed.nanny.pre-spawn-environ.{k}": v for k, v in variables.items()}
    with (
        require("dask", "cluster").config.set({**SETTINGS, **settings}),
        _spawning_cleanly(),
        tempfile.TemporaryDirectory(prefix="tnbound-", ignore_cleanup_errors=True) as scratch,
    ):
        with _holding_ctrl_c():
            cluster = distributed.LocalCluster(
                n_workers=workers,
                threads_per_worker=1,
                processes=True,
                host=LOOPBACK,
                dashboard_address=None,
                scheduler_kwargs=NO_DASHBOARD,
                memory_limit=0,
                local_directory=scratch,
                preload=[PRELOAD],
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
