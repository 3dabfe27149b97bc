"""Workers as SLURM or PBS jobs: submitted, watched, replaced and cancelled.

Dask knows a job only once its worker has connected, and would wait for ever for one that does not.
So the jobs are followed here, by the files that their script writes and by asking the queue.
"""

import logging
import re
import subprocess
import time
import uuid
import warnings
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from tnbound.studies.clusters import NO_DASHBOARD, SETTINGS, Watch
from tnbound.studies.job_script import job_script
from tnbound.support.extras import require

#: To submit, to cancel, and to list a job if it is waiting or running.
_COMMANDS = {
    "slurm": (["sbatch"], ["scancel"], ["squeue", "-h", "-j"]),
    "pbs": (["qsub"], ["qdel"], ["qstat"]),
}
_GONE = re.compile("invalid job id|unknown job id|job has finished", re.IGNORECASE)
#: The seconds before each new try at a submission. With other jobs in the queue, the last repeats.
RETRY_SECONDS = (1.0, 2.0, 4.0, 8.0, 60.0)
#: So many jobs in a row may end before their worker connects.
_MOST_EARLY_ENDS = 3
#: The seconds between questions to the queue, and the most that any of its commands may take.
ASK_SECONDS, _COMMAND_SECONDS = 20.0, 60.0
_LOG_LINES = 8


@dataclass
class _Submitted:
    number: str
    connected: bool = False


class Jobs:
    """Keeps ``count`` jobs in the queue."""

    def __init__(
        self, cluster: Mapping[str, Any], count: int, threads: int, logs: Path, address: str
    ) -> None:
        self._cluster, self._count, self._threads = cluster, count, threads
        self._logs, self._address = logs, address
        self._submit, self._cancel, self._list = _COMMANDS[cluster["system"]]
        self._jobs: dict[str, _Submitted] = {}
        self._refusals = self._early_ends = 0
        self._last_words = ""
        self.arrivals: set[str] = set()  #: the workers that have connected, however briefly
        self._next_try, self._next_question = 0.0, time.monotonic() + ASK_SECONDS

    def keep_up(self, workers: Collection[str], chains: int) -> str:
        """Replace the jobs that have ended. Returns what the driver may be waiting for."""
        for name in self._jobs.keys() & self.arrivals.copy():
            if not self._jobs[name].connected:
                self._jobs[name].connected, self._early_ends = True, 0
        ask = time.monotonic() >= self._next_question
        for name, job in list(self._jobs.items()):
            unheard = ask and name not in workers
            if (self._logs / f"{name}.ended").exists() or (unheard and self._is_gone(job)):
                self._bury(name)
        if ask:
            self._next_question = time.monotonic() + ASK_SECONDS
        if self._early_ends >= _MOST_EARLY_ENDS:
            if not workers:
                raise ChildProcessError(
                    f"{self._early_ends} jobs in a row ended before their worker connected. "
                    f"{self._last_words} Check the prologue and the interface in [cluster], and "
                    "that the nodes see this Python; or use --shard."
                )
        elif len(self._jobs) < min(self._count, chains) and time.monotonic() >= self._next_try:
            while len(self._jobs) < min(self._count, chains) and self._add():
                pass
        started = sum((self._logs / f"{name}.log").exists() for name in self._jobs)
        return f"{len(self._jobs) - started} job(s) waiting in the queue, and {started} starting"

    def cancel(self) -> None:
        """End every job."""
        for job in self._jobs.values():
            with suppress(OSError):
                _call([*self._cancel, job.number])

    def _add(self) -> bool:
        name = f"worker-{uuid.uuid4().hex[:8]}"
        script = self._logs / f"{name}.sh"
        content = job_script(self._cluster, self._threads, self._logs, self._address, name)
        script.write_text(content, encoding="utf-8")
        try:
            answer = _call([*self._submit, str(script)])
            if not (number := re.search(r"\d+", answer.strip().rpartition("\n")[2])):
                raise OSError(f"it answered {answer.strip()!r}, with no job number")
        except OSError as error:
            script.unlink()
            self._refused(error)
            return False
        self._jobs[name], self._refusals = _Submitted(number[0]), 0
        return True

    def _refused(self, error: OSError) -> None:
        reason = f"{self._submit[0]} did not take a job ({error.strerror or error})."
        wait = RETRY_SECONDS[min(self._refusals, len(RETRY_SECONDS) - 1)]
        self._refusals += 1
        hopeless = isinstance(error, FileNotFoundError) or self._refusals >= len(RETRY_SECONDS)
        if hopeless and not self._jobs:
            raise OSError(
                f"{reason} Run this on the cluster's login node, and check the study's [cluster]."
            )
        warnings.warn(f"{reason} It will be tried again.", stacklevel=1)
        self._next_try = time.monotonic() + wait

    def _is_gone(self, job: _Submitted) -> bool:
        """A job that was killed, or cancelled while it waited, leaves no file."""
        try:
            return not _call([*self._list, job.number]).strip()
        except OSError as error:
            return bool(_GONE.search(str(error)))

    def _bury(self, name: str) -> None:
        job = self._jobs.pop(name)
        if job.connected:
            return
        self._early_ends += 1
        lines = []
        for log in (self._logs / f"{name}.log", self._logs / f"tnbound-{job.number}.out"):
            with suppress(OSError):
                lines += log.read_text(encoding="utf-8", errors="replace").strip().splitlines()
        end = " | ".join(line.strip()[:300] for line in lines[-_LOG_LINES:])
        said = f"ends: {end}" if end else "is empty."
        self._last_words = f"The log of job {job.number}, {self._logs / name}.log, {said}"
        warnings.warn(f"A job ended before its worker connected. {self._last_words}", stacklevel=1)


def _call(words: list[str]) -> str:
    """The command's output, or an OSError with its complaint."""
    try:
        done = subprocess.run(
            words,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=_COMMAND_SECONDS,
            start_new_session=True,  # Ctrl-C must not lose the number of a job that was taken.
        )
    except subprocess.TimeoutExpired:
        raise OSError(f"no answer in {_COMMAND_SECONDS:g} s") from None
    if done.returncode:
        raise OSError(done.stderr.strip() or f"exit status {done.returncode}")
    return done.stdout


@contextmanager
def queue_client(
    cluster: Mapping[str, Any], workers: int, threads: int, logs: Path
) -> Iterator[tuple[Any, Watch]]:
    """A client of ``workers`` batch jobs, which the watch submits and the end cancels."""
    distributed = require("distributed", "cluster")
    try:
        host = require("distributed.utils", "cluster").get_ip_interface(cluster["interface"])
    except ValueError as error:
        raise ValueError(f"Set another interface in [cluster]: {error}.") from None
    logs.mkdir(exist_ok=True)
    with (
        require("dask", "cluster").config.set(SETTINGS),
        distributed.LocalCluster(
            n_workers=0,
            host=host,
            dashboard_address=None,
            scheduler_kwargs=NO_DASHBOARD,
            silence_logs=logging.CRITICAL,
        ) as scheduler,
        distributed.Client(scheduler, set_as_default=False) as client,
    ):
        jobs = Jobs(cluster, workers, threads, logs, scheduler.scheduler_address)

        class Arrivals(distributed.SchedulerPlugin):  # type: ignore[name-defined]
            def add_worker(self, scheduler: Any, worker: str) -> None:
                jobs.arrivals.add(scheduler.workers[worker].name)

        scheduler.scheduler.add_plugin(Arrivals())
        try:
            yield client, jobs.keep_up
        finally:
            jobs.cancel()
