"""A grid of runs, from Python or from a TOML file."""

import os
import time
import uuid
import warnings
from collections.abc import Mapping
from contextlib import AbstractContextManager
from dataclasses import KW_ONLY, dataclass, replace
from pathlib import Path
from typing import Any

from tnbound.studies import clusters, driver
from tnbound.studies.checkpoints import Stop
from tnbound.studies.folder import Store
from tnbound.studies.grid import Task, chains_of, checked_grid, tasks_of
from tnbound.studies.status import Plan, Status, status_of
from tnbound.studies.study_file import read_study
from tnbound.studies.tasks import megabytes
from tnbound.studies.worker import Job
from tnbound.support.checks import finite_number, whole_number

PathLike = str | os.PathLike[str]


@dataclass(frozen=True)
class Study:
    """One task for each combination of a grid's values, run in parallel and resumable.

    Args:
        kind: ``"ground_state"``, ``"block_bound"``, ``"curve"`` or ``"quench"``.
        grid: the inputs, as in ``{"n": [32, 64], "q": 2.4, "lam": [1, 2, 4]}``. A list is an axis,
            and so is a range such as ``{"start": 1, "stop": 8, "num": 4, "log": True}``.
            docs/clusters.md lists the keys of each kind.
        cluster: to start the workers as SLURM or PBS jobs: ``system``, ``interface``, ``memory``,
            and optionally ``workers``, ``walltime``, ``queue``, ``account``, ``directives`` and
            ``prologue``.
    """

    kind: str
    grid: Mapping[str, Any]
    _: KW_ONLY
    cluster: Mapping[str, Any] | None = None

    def __post_init__(self) -> None:
        kind, grid = checked_grid(self.kind, self.grid)
        cluster = None if self.cluster is None else clusters.checked_cluster(self.cluster)
        for name, value in {"kind": kind, "grid": grid, "cluster": cluster}.items():
            object.__setattr__(self, name, value)

    @classmethod
    def read(cls, path: PathLike) -> "Study":
        """The study of a TOML file with the key ``kind`` and the tables [grid] and [cluster]."""
        try:
            return cls(**read_study(Path(path)))
        except ValueError as error:
            raise ValueError(f"{path}: {error}") from None

    def plan(self, out: PathLike | None = None, *, threads: int = 1) -> Plan:
        """A dry run: the tasks, those already finished in ``out``, and the memory they need."""
        tasks = tasks_of(self.kind, self.grid)
        finished: dict[str, Any] = {}
        if out is not None:
            store = Store(Path(out))
            store.check_kind(self.kind)
            finished, _ = store.read("tasks")
        todo = [task for task in tasks if task.key not in finished]
        chains = chains_of(todo)
        memory = max((megabytes(chain[0]) for chain in chains), default=0.0)
        threads = whole_number("threads", threads)
        script = clusters.job_script(self.cluster, threads) if self.cluster else None
        return Plan(self.kind, len(tasks), len(tasks) - len(todo), len(chains), memory, script)

    def run(
        self,
        out: PathLike,
        *,
        workers: int | None = None,
        threads: int = 1,
        scheduler: str | None = None,
        checkpoint_seconds: float = 300.0,
    ) -> Status:
        """Compute the tasks that ``out`` does not hold yet. `open_study` reads the results.

        A task that fails is recorded in the returned status, and the rest go on. SIGTERM and
        Ctrl-C save the running tasks and raise KeyboardInterrupt. While another run is using
        ``out``, this one waits.

        Args:
            out: the folder of the results. It is made if need be.
            workers: the number of worker processes: by default one for each core, or the
                cluster's. With 0 the tasks run in this process, without Dask.
            threads: the BLAS and numba threads of each worker.
            scheduler: the address of a running Dask scheduler, whose workers are used instead.
            checkpoint_seconds: how often DMRG and TEBD save their state.
        """
        if workers is not None:
            workers = whole_number("workers", workers, 0)
            if scheduler is not None:
                raise ValueError("A running scheduler brings its own workers: drop workers.")
        interval = finite_number("checkpoint_seconds", checkpoint_seconds)
        if interval < 0:
            raise ValueError(f"checkpoint_seconds must be at least 0, not {interval:g}.")
        store = Store(Path(out).absolute())
        store.check_kind(self.kind)
        stop = Stop(store.scratch(f"{uuid.uuid4().hex}.stop"))
        job = Job(store, stop.file, interval, whole_number("threads", threads))
        with driver.stopping_on_signals(stop), store.in_turn(lambda: _wait(store, stop)):
            store.begin(self.kind, self.grid)
            todo = self._unfinished(store)
            chains = chains_of(todo)
            if chains and workers == 0:
                driver.run_here(job, chains, stop)
            elif chains:
                with self._client(job, len(chains), workers, scheduler) as client:
                    driver.run_on(client, job, chains, stop)
            status = status_of(store, self.kind, self.grid)
        return replace(status, computed=status.finished - (status.tasks - len(todo)))

    def _unfinished(self, store: Store) -> list[Task]:
        finished, damaged = store.read("tasks")
        for path in damaged:
            message = f"{path} was cut short or damaged, so its task counts as unfinished."
            warnings.warn(message, stacklevel=3)
            path.unlink(missing_ok=True)
        return [task for task in tasks_of(self.kind, self.grid) if task.key not in finished]

    def _client(
        self, job: Job, chains: int, workers: int | None, scheduler: str | None
    ) -> AbstractContextManager[Any]:
        if scheduler is not None:
            return clusters.joined_client(scheduler)
        if self.cluster:
            count = min(workers or self.cluster["workers"], chains)
            return clusters.queue_client(self.cluster, count, job.threads, job.store.folder)
        count = workers or max(clusters.usable_cores() // job.threads, 1)
        return clusters.local_client(min(count, chains), job.threads)


def _wait(store: Store, stop: Stop) -> None:
    if stop.signal:
        raise driver.Interrupted(stop.signal)
    warnings.warn(f"Another run is using {store.folder}: waiting for it to end.", stacklevel=1)
    time.sleep(0.2)
