"""How far a study has come."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import timedelta
from pathlib import Path
from typing import Any

from tnbound.studies.attempts import running_keys
from tnbound.studies.folder import Store
from tnbound.studies.grid import tasks_of
from tnbound.support.display import Summary

_LISTED = 5


@dataclass(frozen=True, repr=False)
class Status(Summary):
    """The tasks of a folder's latest grid.

    Examples:
        >>> status = tb.Study("block_bound", {"n": [2, 3], "lam": 1}).run("out", workers=0)
        >>> status.finished, status.failed
        (2, 0)
    """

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
    running: int = 0  #: of the pending ones
    waiting: int = 0  #: the other pending ones
    #: Until the end, at the mean pace so far and with the present workers. None if nothing tells.
    seconds_left: float | None = None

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
            lines += [f"  running   {self.running}", f"  waiting   {self.waiting}"]
            if self.seconds_left is not None:
                left = timedelta(seconds=round(self.seconds_left))
                lines.append(f"  time left  about {left}, on {max(self.running, 1)} worker(s)")
        if self.others:
            lines.append(f"  kept      {self.others} of earlier grids")
        if self.failed:
            lines.append(f"  FAILED    {self.failed}, which the next run tries again")
        for failure in self.failures[:_LISTED]:
            inputs = ", ".join(f"{name} = {value}" for name, value in failure["inputs"].items())
            lines.append(f"    {inputs}: {failure['error']}")
        lines += [f"  {damage_message(path)}" for path in self.damaged[:_LISTED]]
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
    running = running_keys(store) & {task.key for task in rest}
    failures = [errors[t.key] for t in rest if t.key in errors and t.key not in running]
    pending, spent = len(rest) - len(failures), sum(values["seconds"] for values in finished)
    saved = {path.parent.name for path in store.scratch("").glob("*/[!.]*.npz")}
    return Status(
        folder=str(store.folder),
        kind=kind,
        tasks=len(tasks),
        finished=len(finished),
        failed=len(failures),
        pending=pending,
        unconverged=sum(not values["converged"] for values in finished),
        checkpointed=sum(task.key in saved for task in rest),
        others=len(records) - len(finished),
        seconds=spent,
        failures=tuple({name: f[name] for name in ("inputs", "error")} for f in failures),
        damaged=tuple(map(str, damaged)),
        running=len(running),
        waiting=pending - len(running),
        seconds_left=spent / len(finished) * pending / max(len(running), 1) if finished else None,
    )
