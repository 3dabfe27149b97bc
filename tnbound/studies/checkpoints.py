"""The saved states of one task, and the request to save and stop."""

import os
import time
import zipfile
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from tnbound.storage.documents import FORMAT_VERSION, writing
from tnbound.support.types import Array

_LOOK_SECONDS = 0.2
_VERSION = "_format_version"


class Stopped(BaseException):
    """Ends a task on request. It is no `Exception`, so that solvers let it pass."""


@dataclass(eq=False)
class Stop:
    """Set by a signal in this process, or by a file that the driver makes for its workers."""

    file: Path
    signal: int = 0
    _seen: bool = False
    _next_look: float = 0.0

    def requested(self) -> bool:
        """Cheap: a shared file system is asked only a few times a second."""
        if not self._seen and time.monotonic() >= self._next_look:
            self._seen, self._next_look = self.file.exists(), time.monotonic() + _LOOK_SECONDS
        return self._seen or bool(self.signal)


@dataclass
class TaskCheckpoints:
    """`support.checkpoint.Checkpoints` in a folder, with one .npz file for each key."""

    folder: Path
    seconds: float  #: between saves
    stop: Stop
    starts: Path  #: counts the task's starts since it last made progress
    _in_use: bool = False
    _resumed: set[str] = field(default_factory=set)
    _last: float = field(default_factory=time.monotonic)

    def load(self, key: str) -> dict[str, Array] | None:
        """The arrays last saved under ``key``. A damaged file counts as none."""
        unreadable = (OSError, ValueError, EOFError, KeyError, zipfile.BadZipFile)
        with suppress(*unreadable), open(self.folder / f"{key}.npz", "rb") as file:
            arrays = dict(np.load(file, allow_pickle=False))
            if arrays.pop(_VERSION) == FORMAT_VERSION:
                self._resumed.add(key)
                return arrays
        return None

    def due(self) -> bool:
        """Whether the interval has passed, or the run is to stop."""
        self._in_use = True
        return self.stop.requested() or time.monotonic() - self._last >= self.seconds

    def save(self, key: str, arrays: Mapping[str, Array]) -> None:
        """Keep ``arrays``, then raise `Stopped` if the run is to stop."""
        numeric = {name: np.asarray(array) for name, array in arrays.items()}
        if any(array.dtype.hasobject for array in numeric.values()):
            raise TypeError("A checkpoint takes only numeric arrays: objects would be pickled.")
        # A task of many runs begins again with the first, so a save of some later run is no gain.
        if not self.folder.exists():
            self._resumed.add(key)
        with suppress(OSError):
            self.folder.mkdir(exist_ok=True)
        with writing(self.folder / f"{key}.npz") as scratch:
            np.savez(scratch, **{_VERSION: FORMAT_VERSION, **numeric})  # type: ignore[arg-type]
        if key in self._resumed:
            with suppress(OSError):
                os.truncate(self.starts, 0)
        self._last = time.monotonic()
        if self.stop.requested():
            raise Stopped

    def on_progress(self, *_: object) -> None:
        """A progress listener that stops work which has no state to save."""
        if not self._in_use and self.stop.requested():
            raise Stopped
