"""What runs on a worker: one chain of tasks, each stored as soon as it is finished."""

import os
import signal
import time
import traceback
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from tnbound.storage.documents import WriteError
from tnbound.storage.results import save
from tnbound.studies.attempts import count_start, marked_as_running
from tnbound.studies.checkpoints import Stop, Stopped, TaskCheckpoints
from tnbound.studies.folder import Store
from tnbound.studies.grid import Task
from tnbound.studies.tasks import Solve, prepare
from tnbound.support import checkpoint, compiling, progress
from tnbound.support.threads import thread_limit

#: A task that takes its worker down this often, with no checkpoint in between, has failed.
MAX_DEATHS = 3

_running: list[Stop] = []


@dataclass(frozen=True)
class Job:
    """What all chains of one run share."""

    store: Store
    stop_file: Path
    checkpoint_seconds: float
    threads: int


def run_chain(job: Job, chain: Sequence[Task], stop: Stop) -> None:
    """Solve the tasks that are not stored yet, in order, until ``stop`` is requested."""
    solve: Solve | None = None
    for task in chain:
        if stop.requested():
            return
        if job.store.path("tasks", task).exists():
            continue
        starts = job.store.scratch(f"{task.key}.starts")
        timed_out = False
        try:
            with marked_as_running(job.store, task.key), thread_limit(job.threads):
                solve = _attempt(job, task, solve, stop, starts)
        except Stopped:
            # That is how a batch system ends a job, and the next job would meet the same end.
            timed_out = stop.signal == signal.SIGTERM
            return
        finally:
            if not timed_out:
                starts.unlink(missing_ok=True)


def _attempt(job: Job, task: Task, solve: Solve | None, stop: Stop, starts: Path) -> Solve | None:
    """Store a result or a failure. Return the solver with its warm starts, if it is still sound."""
    if count_start(starts) > MAX_DEATHS:
        reason = (
            f"Its worker died {MAX_DEATHS} times before it could save. If the jobs ran out of "
            "time, raise walltime. If memory ran out, raise it or use fewer workers."
        )
        job.store.fail(task, reason)
        return None
    saves = TaskCheckpoints(job.store.scratch(task.key), job.checkpoint_seconds, stop, starts)
    began = time.perf_counter()
    try:
        with checkpoint.saving_to(saves), progress.listening(saves.on_progress):
            solve = solve or prepare(task)
            result, values = solve(task.inputs)
            if task.inputs.get("save"):
                values["file"] = f"tasks/{task.key}.h5"
                save(result, job.store.folder / values["file"])
    except WriteError:
        raise
    except Exception as error:
        job.store.fail(task, f"{type(error).__name__}: {error}", traceback.format_exc())
        return None
    job.store.finish(task, {**values, "seconds": time.perf_counter() - began})
    return solve


def run_remotely(job: Job, chain: Sequence[Task]) -> bool:
    """`run_chain` on a Dask worker. Returns whether that worker had to compile."""
    if not job.store.manifest.exists():
        raise ValueError(
            f"A worker cannot see {job.store.folder}: choose a folder on a file system that the "
            "workers share."
        )
    _limit_threads_for_good(job.threads)
    stop = Stop(job.stop_file)
    _running.append(stop)
    try:
        run_chain(job, chain, stop)
    finally:
        _running.remove(stop)
        if stop.signal:
            _terminate()  # Dask hands the rest of the chain to another worker.
    return compiling.happened()


def limit_threads(threads: int) -> Any:
    """Limit the BLAS of NumPy and SciPy. As a context manager, it restores them at the end."""
    import scipy.linalg  # noqa: F401  (A library must be loaded to be limited.)
    from threadpoolctl import threadpool_limits

    return threadpool_limits(threads)


@cache
def _limit_threads_for_good(threads: int) -> None:
    """Also for the workers of someone else's cluster, whose environment we did not set."""
    import numba

    limit_threads(threads)
    if threads < numba.config.NUMBA_NUM_THREADS:
        numba.set_num_threads(threads)


def dask_setup(_worker: Any) -> None:
    """Dask calls this in each worker that we start. Ctrl-C is left to the driver."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, _save_and_terminate)


def _save_and_terminate(number: int, _frame: Any) -> None:
    for stop in _running:
        stop.signal = number
    if not _running:
        _terminate()


def _terminate() -> None:
    os._exit(128 + signal.SIGTERM)
