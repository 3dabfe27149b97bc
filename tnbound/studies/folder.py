"""A study's folder: one file for each finished task, each written whole or not at all."""

import os
import shutil
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from tnbound.storage.documents import DamagedFile, parse_document, write_document
from tnbound.studies.grid import Task, checked_grid

#: Left-overs of a killed write are removed once nobody can still be writing them.
_ABANDONED_SECONDS = 3600


@dataclass(frozen=True)
class Store:
    """The files under one folder."""

    folder: Path

    @property
    def manifest(self) -> Path:
        """Holds the grid of the latest run."""
        return self.folder / "study.json"

    def path(self, part: str, task: Task) -> Path:
        """The file of ``task`` in "tasks" (finished) or "failed"."""
        return self.folder / part / f"{task.key}.json"

    def scratch(self, name: str) -> Path:
        """A file or folder that matters only until its task is finished."""
        return self.folder / "checkpoints" / name

    def study(self) -> tuple[str, dict[str, Any]]:
        """The kind and grid of the latest run."""
        if not self.manifest.is_file():
            raise ValueError(
                f"{self.folder} holds no study: give the folder that was the --out of a run."
            )
        try:
            record = parse_document(self.manifest, self.manifest.read_bytes(), "study")
        except DamagedFile as error:
            raise DamagedFile(
                f"{error} The finished tasks are whole: run the study again to restore it."
            ) from None
        return checked_grid(record.get("kind"), record.get("grid"))

    def check_kind(self, kind: str) -> None:
        """Refuse a folder that belongs to another kind of study."""
        if self.folder.exists() and not self.folder.is_dir():
            raise ValueError(f"{self.folder} is a file: give a folder for the results.")
        with suppress(DamagedFile):
            if self.manifest.exists() and (other := self.study()[0]) != kind:
                raise ValueError(
                    f"{self.folder} holds a {other} study, not a {kind} one: use another folder."
                )

    def begin(self, kind: str, grid: Mapping[str, Any], shared: bool = False) -> None:
        """Record the grid, and clear what killed runs left behind.

        A run that has ``shared`` the folder keeps the counts of starts: it is itself a batch job.
        """
        self.check_kind(kind)
        for part in ("tasks", "failed", "checkpoints"):
            (self.folder / part).mkdir(exist_ok=True)
        write_document(self.manifest, "study", {"kind": kind, "grid": grid})
        patterns = ("checkpoints/*.stop", "checkpoints/*.running", "*/.*.part*")
        for file in [] if shared else self.folder.glob("checkpoints/*.starts"):
            file.unlink(missing_ok=True)
        for file in [file for pattern in patterns for file in self.folder.glob(pattern)]:
            with suppress(OSError):
                if time.time() - file.stat().st_mtime > _ABANDONED_SECONDS:
                    file.unlink()

    def keys(self, part: str) -> set[str]:
        """The tasks that have a file in ``part``, whole or not."""
        names = os.listdir(self.folder / part) if (self.folder / part).is_dir() else []
        return {name[:-5] for name in names if name.endswith(".json") and name[0] != "."}

    def read(self, part: str) -> tuple[dict[str, dict[str, Any]], list[Path]]:
        """The records in "tasks" or "failed" by their key, and the files that are damaged."""
        records, damaged = {}, []
        for key in sorted(self.keys(part)):
            path = self.folder / part / f"{key}.json"
            try:
                record = parse_document(path, path.read_bytes(), "task")
            except FileNotFoundError:
                continue  # A run has just removed it.
            except DamagedFile:
                record = {}
            has_outcome = ("values" if part == "tasks" else "error") in record
            if has_outcome and Task(record.get("kind", ""), record.get("inputs", {})).key == key:
                records[key] = record
            else:
                damaged.append(path)
        return records, damaged

    def finish(self, task: Task, values: Mapping[str, Any]) -> None:
        """Store a result, and drop what led to it."""
        self._write("tasks", task, {"values": values})
        self.path("failed", task).unlink(missing_ok=True)
        shutil.rmtree(self.scratch(task.key), ignore_errors=True)

    def fail(self, task: Task, error: str, trace: str = "") -> None:
        """Record why ``task`` failed. Its checkpoint goes too, in case that was the cause."""
        self._write("failed", task, {"error": error, "traceback": trace})
        shutil.rmtree(self.scratch(task.key), ignore_errors=True)

    def _write(self, part: str, task: Task, outcome: Mapping[str, Any]) -> None:
        content = {"kind": task.kind, "inputs": task.inputs, **outcome}
        write_document(self.path(part, task), "task", content)

    @contextmanager
    def in_turn(self, wait: Callable[[], None], shared: bool = False) -> Iterator[None]:
        """Hold the folder for one run, or ``shared`` among shards. ``wait`` while another holds it.

        The lock dies with its process. It only saves double work: where the file system has no
        locks, two runs may both solve a task, and either's whole file is kept.
        """
        self.folder.mkdir(parents=True, exist_ok=True)
        with open(self.folder / ".lock", "a+") as lock:
            while _is_taken(lock, shared):
                wait()
            yield


def _is_taken(lock: Any, shared: bool) -> bool:
    with suppress(ImportError, OSError):
        import fcntl

        try:
            fcntl.flock(lock, (fcntl.LOCK_SH if shared else fcntl.LOCK_EX) | fcntl.LOCK_NB)
        except BlockingIOError:
            return True
    return False
