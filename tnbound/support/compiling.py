"""The notice that a first run is compiling. It imports nothing heavy."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

_TEXT = "tnbound: compiling kernels makes a first run slow; later runs reuse them"


@dataclass
class _Notice:
    needed: bool = False
    held: bool = False
    depth: int = 0  #: of kernels being compiled inside one another


_notice = _Notice()


def happened() -> bool:
    """Whether this process has compiled a kernel."""
    return _notice.needed


def announce() -> None:
    """Say that kernels are being compiled: once, and not in a worker process."""
    from multiprocessing import parent_process

    first, _notice.needed = not _notice.needed, True
    if first and not _notice.held and parent_process() is None:
        _write(_TEXT + "\n")


def begin() -> None:
    """A kernel starts to compile."""
    announce()
    _notice.depth += 1
    if _notice.depth == 1:
        _show_briefly(_TEXT)


def end() -> None:
    """A kernel has been compiled."""
    _notice.depth -= 1
    if not _notice.depth:
        _show_briefly("")


@contextmanager
def notice_on_success() -> Iterator[None]:
    """Hold the notice until the enclosed command has succeeded, so that an error stands alone.

    Meanwhile a terminal shows it on a line that is erased again.
    """
    before, _notice.held = _notice.needed, True
    try:
        yield
    finally:
        if _notice.depth:
            _show_briefly("")
        _notice.held, _notice.depth = False, 0
    if _notice.needed and not before:
        _write(_TEXT + "\n")


def _show_briefly(text: str) -> None:
    if _notice.held and sys.stderr is not None and sys.stderr.isatty():
        _write(f"\r\x1b[K{text}")


def _write(text: str) -> None:
    if sys.stderr is not None:
        print(text, end="", file=sys.stderr, flush=True)
