"""Hands chains of tasks to workers, and brings them to a halt on a signal."""

import queue
import signal
import threading
import time
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

from tnbound.studies.attempts import running_keys
from tnbound.studies.checkpoints import Stop
from tnbound.studies.clusters import Watch
from tnbound.studies.grid import Task
from tnbound.studies.worker import MAX_DEATHS, Job, limit_threads, run_chain, run_remotely
from tnbound.support import compiling, progress
from tnbound.support.extras import require

#: How long workers get to save. SLURM kills a job 30 seconds after its SIGTERM.
GRACE_SECONDS = 20.0
#: A driver without workers says so after this long, and then less and less often.
_FIRST_NOTICE_SECONDS = 3.0
#: A worker that Dask has paused for this long, with nothing running, will not go on.
PAUSE_SECONDS = 15.0
_TICK_SECONDS = 0.1
_LOST = "The Dask scheduler was lost. The finished tasks are stored: run the study again."


class Interrupted(KeyboardInterrupt):
    """A study has saved its work and stopped, on SIGINT or SIGTERM."""

    def __init__(self, number: int) -> None:
        super().__init__("The study was stopped and its work saved: run it again to resume.")
        self.signal = number


@contextmanager
def stopping_on_signals(stop: Stop) -> Iterator[None]:
    """Turn SIGINT and SIGTERM into a request to ``stop``. A second Ctrl-C does not wait."""

    def request(number: int, _frame: Any) -> None:
        if stop.signal == number == signal.SIGINT:
            raise Interrupted(number)
        stop.signal = number

    is_main = threading.current_thread() is threading.main_thread()
    numbers = (signal.SIGINT, signal.SIGTERM) if is_main else ()
    before = {number: signal.signal(number, request) for number in numbers}
    try:
        yield
    except Exception:
        if not stop.signal:  # Else the signal reached the workers too, and they are gone.
            raise
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
    if stop.signal:
        raise Interrupted(stop.signal)


def run_here(job: Job, chains: Sequence[list[Task]], stop: Stop) -> None:
    """Run the chains one after the other in this process."""
    done, total = 0, sum(map(len, chains))
    with limit_threads(job.threads):
        for chain in chains:
            progress.report("tasks", done, total)
            run_chain(job, chain, stop)
            done += len(chain)


def run_on(
    client: Any, watch: Watch | None, job: Job, chains: Sequence[list[Task]], stop: Stop
) -> None:
    """Run the chains on a Dask cluster. After an error or a signal, let the workers save."""
    flight = _Flight(client, watch, job)
    try:
        flight.submit([(chain, 0) for chain in chains])
        flight.follow({task.key for chain in chains for task in chain}, stop)
    finally:
        if flight.pending:
            flight.halt()


class _Flight:
    """The chains that have been submitted and have not come back."""

    def __init__(self, client: Any, watch: Watch | None, job: Job) -> None:
        self._client, self._watch, self._job = client, watch, job
        self._last_work, self._patience = time.monotonic(), _FIRST_NOTICE_SECONDS
        self._returned: queue.SimpleQueue[Any] = queue.SimpleQueue()
        #: Each future's chain, and how often Dask has given it up.
        self.pending: dict[Any, tuple[list[Task], int]] = {}

    def submit(self, entries: Sequence[tuple[list[Task], int]]) -> None:
        """Dask keeps the order of one call, which has the largest chains first."""
        orders = [_Parcel(self._job, chain) for chain, _ in entries]
        futures = self._client.map(_Parcel.run, orders, pure=False)
        for future, entry in zip(futures, entries, strict=True):
            self.pending[future] = entry
            future.add_done_callback(self._returned.put)

    def follow(self, keys: set[str], stop: Stop) -> None:
        """Wait for all chains or a signal, and raise any error that is not a task's own."""
        next_count, asked_for_compiling = 0.0, False
        while self.pending and not stop.signal:
            now = time.monotonic()
            if now >= next_count:
                progress.report("tasks", len(keys & self._job.store.keys("tasks")), len(keys))
                next_count = now + max(0.5, 100 * (time.monotonic() - now))
                self._look_after_workers()
            if self._client.status != "running":
                raise ConnectionError(_LOST)
            with suppress(queue.Empty):
                future = self._returned.get(timeout=_TICK_SECONDS)
                chain, losses = self.pending.pop(future)
                if future.status != "finished":
                    self._recover(future, chain, losses)
                elif not asked_for_compiling:
                    asked_for_compiling = True
                    if future.result():
                        compiling.announce()

    def _look_after_workers(self) -> None:
        """A study either has a worker that can work, or says why not."""
        if self._client.status != "running":
            return
        workers = self._client.sync(self._client.scheduler.identity)["workers"].values()
        reason = "the scheduler has no workers"
        if self._watch is not None:
            reason = self._watch([worker["name"] for worker in workers], len(self.pending))
        idle = time.monotonic() - self._last_work
        if any(worker.get("status") != "paused" for worker in workers) or running_keys(
            self._job.store
        ):
            self._last_work, self._patience = time.monotonic(), _FIRST_NOTICE_SECONDS
        elif workers and idle > PAUSE_SECONDS:
            raise MemoryError(
                "Dask has paused every worker near its memory limit. The finished tasks are "
                "stored: start the workers with --memory-limit 0, and run the study again."
            )
        elif not workers and idle > self._patience:
            self._patience = max(4 * self._patience, 60)
            warnings.warn(f"No worker after {idle:.0f} s: {reason}.", stacklevel=1)

    def _recover(self, future: Any, chain: list[Task], losses: int) -> None:
        """Dask gives a chain up after a few deaths, but the worker knows which task to blame."""
        if future.status != "error":
            raise ConnectionError(_LOST)
        error = future.exception()
        if not isinstance(error, require("distributed", "cluster").KilledWorker):
            raise error
        if losses > 10 * MAX_DEATHS * len(chain):
            raise ChildProcessError("The workers keep dying: see their logs, then run it again.")
        self.submit([(chain, losses + 1)])

    def halt(self) -> None:
        """Ask every worker to save and stop, and wait for those that are at work."""
        with suppress(OSError):
            self._job.stop_file.touch()
        deadline = time.monotonic() + GRACE_SECONDS
        quiet = 0
        while self.pending and quiet < 5 and time.monotonic() < deadline:
            if self._client.status != "running":
                break
            quiet = 0 if running_keys(self._job.store) else quiet + 1
            time.sleep(_TICK_SECONDS)
            while not self._returned.empty():
                self.pending.pop(self._returned.get(), None)
        if self._client.status == "running":
            self._client.cancel(list(self.pending))


class _Parcel:
    """Opaque to Dask, which would otherwise search every input of every task for futures."""

    def __init__(self, job: Job, chain: list[Task]) -> None:
        self._job, self._chain = job, chain

    def run(self) -> bool:
        """Run the chain on this worker."""
        return run_remotely(self._job, self._chain)
