"""A grid of runs, from Python or from a TOML file."""

import time
import uuid
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import KW_ONLY, dataclass, replace
from pathlib import Path
from typing import Any

from tnbound.studies import clusters, driver
from tnbound.studies.batch import queue_client
from tnbound.studies.checkpoints import Stop
from tnbound.studies.folder import Store
from tnbound.studies.grid import Task, chains_of, checked_grid, shard_of, tasks_of, values_of
from tnbound.studies.job_script import checked_cluster, job_script
from tnbound.studies.plan import Plan, plan_of
from tnbound.studies.status import Status, status_of
from tnbound.studies.study_file import study_arguments
from tnbound.studies.worker import Job
from tnbound.support.checks import finite_number, whole_number
from tnbound.support.extras import require
from tnbound.support.parsing import read_toml
from tnbound.support.threads import usable_cores
from tnbound.support.types import PathLike


@dataclass(frozen=True)
class Study:
    """One task for each combination of a grid's values, run in parallel and resumable.

    Args:
        kind: ``"ground_state"``, ``"block_bound"``, ``"curve"`` or ``"quench"``.
        grid: the inputs, as in ``{"n": [32, 64], "q": 2.4, "lam": [1, 2, 4]}``. A list is an axis,
            and so is a range such as ``{"start": 1, "stop": 8, "num": 4, "log": True}``.
            docs/guides/studies.md lists the keys of each kind.
        cluster: to start the workers as SLURM or PBS jobs: ``system``, ``interface``, ``memory``,
            and optionally ``workers``, ``walltime``, ``queue``, ``account``, ``directives`` and
            ``prologue``.

    Examples:
        >>> study = tb.Study("ground_state", {"n": [4, 6], "q": 2.4, "lam": [1, 2]})
        >>> study.run("chains", workers=0).finished
        4
    """

    kind: str
    grid: Mapping[str, Any]
    _: KW_ONLY
    cluster: Mapping[str, Any] | None = None

    def __post_init__(self) -> None:
        kind, grid = checked_grid(self.kind, self.grid)
        cluster = None if self.cluster is None else checked_cluster(self.cluster)
        for name, value in {"kind": kind, "grid": grid, "cluster": cluster}.items():
            object.__setattr__(self, name, value)

    @classmethod
    def read(cls, path: PathLike) -> "Study":
        """The study of a TOML file with the key ``kind`` and the tables [grid] and [cluster]."""
        table = read_toml(path)
        try:
            return cls(**study_arguments(table))
        except ValueError as error:
            raise ValueError(f"{path}: {error}") from None

    def plan(self, out: PathLike | None = None, *, threads: int = 1) -> Plan:
        """A dry run: the tasks, those already finished in ``out``, and the memory they need."""
        store, script = Store(Path("OUT" if out is None else out).absolute()), None
        finished: dict[str, Any] = {}
        if out is not None:
            store.check_kind(self.kind)
            finished, _ = store.read("tasks")
        threads = whole_number("threads", threads)
        if self.cluster:
            script = job_script(self.cluster, threads, store.folder / "logs")
        return plan_of(self.kind, self.grid, (r["inputs"] for r in finished.values()), script)

    def run(
        self,
        out: PathLike,
        *,
        workers: int | None = None,
        threads: int = 1,
        scheduler: str | None = None,
        checkpoint_seconds: float = 300.0,
        shard: str | tuple[int, int] | None = None,
    ) -> Status:
        """Compute the tasks that ``out`` does not hold yet. `open_study` reads the results.

        A task that fails is recorded in the returned status, and the rest go on. SIGTERM and
        Ctrl-C save the running tasks and raise KeyboardInterrupt. While another run is using
        ``out``, this one waits.

        Args:
            out: the folder of the results. It is made if need be.
            workers: the number of worker processes: by default one for each core, or the
                cluster's. With 0 the tasks run in this process, without Dask.
            threads: the threads of each worker.
            scheduler: the address of a running Dask scheduler, whose workers are used instead.
            checkpoint_seconds: how often DMRG and TEBD save their state.
            shard: ``"I/N"`` or ``(I, N)``, to run only the I-th of N parts of the grid, in this
                process and with no network. All shards may use ``out`` at once.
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
        tasks, shared = tasks_of(self.kind, self.grid), shard is not None
        if shared:
            if workers or scheduler is not None:
                raise ValueError("A shard runs in its own process: drop workers and scheduler.")
            tasks, workers = shard_of(tasks, shard), 0
        if True in values_of(self.grid.get("save")):
            require("h5py", "hdf5")
        if workers != 0:
            require("distributed", "cluster")
            if self.cluster and scheduler is None:
                job_script(self.cluster, job.threads, store.folder / "logs")
        with driver.stopping_on_signals(stop), store.in_turn(lambda: _wait(store, stop), shared):
            store.begin(self.kind, self.grid, shared)
            todo = self._unfinished(store, tasks)
            chains = chains_of(todo)
            if chains and workers == 0:
                driver.run_here(job, chains, stop)
            elif chains:
                with self._client(job, len(chains), workers, scheduler) as (client, watch):
                    driver.run_on(client, watch, job, chains, stop)
            status = status_of(store, self.kind, self.grid)
        return replace(status, computed=len(store.keys("tasks") & {task.key for task in todo}))

    @staticmethod
    def _unfinished(store: Store, tasks: list[Task]) -> list[Task]:
        finished, damaged = store.read("tasks")
        for path in damaged:
            message = f"{path} was cut short or damaged, so its task counts as unfinished."
            warnings.warn(message, stacklevel=3)
            path.unlink(missing_ok=True)
        return [task for task in tasks if task.key not in finished]

    @contextmanager
    def _client(
        self, job: Job, chains: int, workers: int | None, scheduler: str | None
    ) -> Iterator[tuple[Any, clusters.Watch | None]]:
        if scheduler is not None:
            with clusters.joined_client(scheduler) as client:
                yield client, None
        elif self.cluster:
            count, logs = workers or self.cluster["workers"], job.store.folder / "logs"
            with queue_client(self.cluster, count, job.threads, logs) as pair:
                yield pair
        else:
            count = workers or max(usable_cores() // job.threads, 1)
            with clusters.local_client(min(count, chains), job.threads) as client:
                yield client, None


def _wait(store: Store, stop: Stop) -> None:
    if stop.signal:
        raise driver.Interrupted(stop.signal)
    warnings.warn(f"Another run is using {store.folder}: waiting for it to end.", stacklevel=1)
    time.sleep(0.2)
