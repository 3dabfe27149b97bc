"""What a reader of one format must do. It finds the rows and columns, and guesses at nothing."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

from tnbound.lab.readers.cells import Text
from tnbound.lab.readers.table import Table
from tnbound.lab.shots import Reading


@dataclass(frozen=True)
class File:
    """A file that is ready to be read."""

    path: Path  #: where its content is, after any decompression
    name: str  #: as the user gave it
    head: bytes  #: the start of its content

    def source(self, key: str) -> str:
        """The name of one of its entries, for messages."""
        return f"{self.name}:{key}" if key else self.name


@dataclass(frozen=True)
class Entry:
    """One array, sheet or task of a file. Only the one that is chosen is loaded."""

    load: Callable[[str], Table | Text]  #: takes the entry's name for messages
    shape: tuple[int, ...] = ()  #: if that is known without loading it
    about: str = ""  #: what tells it from the others
    minor: bool = False  #: whether the format shows that it holds no shots


class Reader(Protocol):
    """A module that reads one format."""

    NAME: str

    def recognises(self, file: File) -> bool:
        """Whether the file is in this format."""

    def entries(self, file: File, reading: Reading) -> dict[str, Entry]:
        """What the file holds, by key. A format with room for one table has the key ""."""


@contextmanager
def damage(source: str) -> Iterator[None]:
    """Report the failure of a format's library in one line. Those raise errors of every type."""
    try:
        yield
    except (ImportError, MemoryError):
        raise
    except Exception as error:
        if isinstance(error, ValueError) and str(error).startswith(source):
            raise
        reason = " ".join(f"{type(error).__name__}: {error}".split())[:120]
        raise ValueError(f"{source} is damaged ({reason}): copy or save it again.") from None
