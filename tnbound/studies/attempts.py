"""The traces of a task that is being worked on: who has it now, and how often it was begun."""

import os
import socket
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from tnbound.studies.folder import Store

#: A worker touches its mark this often, and one on another machine counts as dead after this long.
_BEAT_SECONDS, _DEAD_SECONDS = 15.0, 120.0


def count_start(starts: Path) -> int:
    """One byte for each start. On a full disk the write of the result gives the message."""
    with suppress(OSError), open(starts, "ab", buffering=0) as file:
        file.write(b".")
        return file.tell()
    return 1


@contextmanager
def marked_as_running(store: Store, key: str) -> Iterator[None]:
    """Show the task as running for as long as this process is on it."""
    mark, done = store.scratch(f"{key}.running"), threading.Event()

    def beat() -> None:
        while not done.wait(_BEAT_SECONDS):
            with suppress(OSError):
                os.utime(mark)

    with suppress(OSError):
        mark.write_text(f"{socket.gethostname()} {os.getpid()}", encoding="utf-8")
    threading.Thread(target=beat, daemon=True).start()
    try:
        yield
    finally:
        done.set()
        with suppress(OSError):
            mark.unlink()


def running_keys(store: Store) -> set[str]:
    """The tasks that a living worker is on."""
    return {mark.stem for mark in store.scratch("").glob("*.running") if _is_alive(mark)}


def _is_alive(mark: Path) -> bool:
    try:
        host, _, number = mark.read_text(encoding="utf-8").partition(" ")
        if host == socket.gethostname() and number.isdecimal() and os.name == "posix":
            with suppress(PermissionError):
                os.kill(int(number), 0)
        return time.time() - mark.stat().st_mtime < _DEAD_SECONDS
    except (OSError, ValueError):
        return False
