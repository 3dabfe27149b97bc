"""How a long run saves its state without knowing where it goes.

A run names itself by a key, loads what was saved under it, and saves whenever a save is due.
"""

import hashlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Protocol

import numpy as np

from tnbound.support.types import Array


class Checkpoints(Protocol):
    """A place for the states of unfinished runs."""

    def load(self, key: str) -> dict[str, Array] | None:
        """The arrays last saved under ``key``, or None."""

    def due(self) -> bool:
        """Whether to save now. Cheap: ask after every sweep or time step."""

    def save(self, key: str, arrays: Mapping[str, Array]) -> None:
        """Keep numeric arrays. May raise afterwards to end the run: let that pass."""


_current: ContextVar[Checkpoints | None] = ContextVar("checkpoints", default=None)


def current() -> Checkpoints | None:
    """The checkpoints of the enclosing task, or None outside a study."""
    return _current.get()


@contextmanager
def saving_to(checkpoints: Checkpoints) -> Iterator[None]:
    """Let the runs in the enclosed work use ``checkpoints``."""
    token = _current.set(checkpoints)
    try:
        yield
    finally:
        _current.reset(token)


def key_of(*inputs: object) -> str:
    """A key that is the same in every process for the same arrays, numbers and strings."""
    digest = hashlib.sha256()
    for item in inputs:
        digest.update(item.tobytes() if isinstance(item, np.ndarray) else repr(item).encode())
        digest.update(b"|")
    return digest.hexdigest()[:24]
