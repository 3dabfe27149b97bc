"""How far a study has come, and what a run would still need."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from tnbound.studies.folder import Store
from tnbound.studies.grid import tasks_of

_LISTED = 5


@dataclass(frozen=True, repr=False)
class Status:
    """The tasks of a folder's latest grid."""

    folder: str
    kind: str
    tasks: int
    finished: int
    failed: int
    pending: int
    unconverged: int  #: of the finished ones
    checkpointed: int  #: of the pending ones
    others: int  #: finished tasks of earlier grids
    seconds: float  #: spent on the finished ones, summed over the workers
    failures: tuple[dict[str, Any], ...]  #: the ``inputs`` and ``error`` of each
    damaged: tuple[str, ...]  #: files that the next run will compute again
    computed: int = 0  #: by the run that returned this status

    def __repr__(self) -> str:
        lines = [
            f"Study of {self.tasks} {self.kind} task(s) in {self.folder}",
            f"  finished  {self.finished}, in {self.seconds:.3g} s of work"
            + (f" ({self.computed} in this run)" if self.computed else ""),
        ]
        if self.unconverged:
            lines.append(f"  NOT converged: {self.unconverged} of them; see their message")
        if self.pending:
            lines.append(f"  pending   {self.pending}, {self.checkpointed} with a checkpoint")
        if self.others:
            lines.append(f"  kept      {self.others} of earlier grids")
        if self.failed:
            lines.append(f"  FAILED    {self.failed}, which the next run tries again")
        for failure in self.failures[:_LISTED]:
            inputs = ", ".join(f"{name} = {value}" for name, value in failure["inputs"].items())
            lines.append(f"    {inputs}: {failure['error']}")
        lines += [f"  {damage_message(path)}" for path in self.damaged[:_LISTED]]
        return "\n".join(lines)


@dataclass(frozen=True, repr=False)
class Plan:
    """What a run would do."""

    kind: str
    tasks: int
    finished: int
    chains: int  #: still to run, and so the most workers that can be kept busy
    megabytes: float  #: a rough ceiling for one worker on the largest task
    job_script: str | None  #: of one worker, for a study with a cluster

    def __repr__(self) -> str:
        lines = [
            f"{self.tasks} {self.kind} task(s), {self.tasks - self.finished} of them to run",
            f"  chains  {self.chains}, which is the most workers that can be kept busy",
            f"  memory  up to about {self.megabytes:,.0f} MB for each worker",
        ]
        if self.job_script:
            lines += ["", "Each worker is one job:", "", self.job_script.rstrip()]
        return "\n".join(lines)


def damage_message(path: str | Path) -> str:
    """What to tell the user about a task's file that cannot be read."""
    return f"{path} is cut short or damaged: a run of the study computes that task again."


def status_of(store: Store, kind: str, grid: Mapping[str, Any]) -> Status:
    """Read every stored task of ``grid``."""
    tasks = tasks_of(kind, grid)
    records, damaged = store.read("tasks")
    errors, _ = store.read("failed")
    finished = [records[task.key]["values"] for task in tasks if task.key in records]
    rest = [task for task in tasks if task.key not in records]
    failures = [errors[task.key] for task in rest if task.key in errors]
    saved = {path.parent.name for path in store.scratch("").glob("*/[!.]*.npz")}
    return Status(
        folder=str(store.folder),
        kind=kind,
        tasks=len(tasks),
        finished=len(finished),
        failed=len(failures),
        pending=len(rest) - len(failures),
        unconverged=sum(not values["converged"] for values in finished),
        checkpointed=sum(task.key in saved for task in rest),
        others=len(records) - len(finished),
        seconds=sum(values["seconds"] for values in finished),
        failures=tuple({name: f[name] for name in ("inputs", "error")} for f in failures),
        damaged=tuple(map(str, damaged)),
    )
