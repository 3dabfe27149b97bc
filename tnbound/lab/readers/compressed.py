"""Files in gzip, bzip2 or xz, and the limit on what any compressed file may unpack to."""

import bz2
import gzip
import lzma
import re
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from tnbound.lab.readers.protocol import File, damage

MAX_UNPACKED_BYTES = 1_000_000_000
PIECE = 2**22
_HEAD_BYTES = 4104
_OPENERS: dict[bytes, Callable[[Path], Any]] = {
    rb"\x1f\x8b\x08": gzip.open,
    rb"BZh[1-9]1AY&SY": bz2.open,
    rb"\xfd7zXZ\x00": lzma.open,
}


def check_unpacked(source: str, size: int) -> None:
    """Refuse a file that unpacks to this many bytes, if that is past the limit."""
    if size > MAX_UNPACKED_BYTES:
        raise ValueError(
            f"{source} unpacks to more than the limit of {MAX_UNPACKED_BYTES / 1e9:g} GB. Use a "
            "part of it, or save it without compression."
        )


@contextmanager
def unpacked(path: Path) -> Iterator[File]:
    """The file, or a temporary copy of its content if it is compressed."""
    head = _head(path)
    opener = next((opener for mark, opener in _OPENERS.items() if re.match(mark, head)), None)
    if opener is None:
        yield File(path, str(path), head)
        return
    with tempfile.TemporaryDirectory() as folder:
        # The inner name keeps its suffix: counts.json.gz becomes counts.json.
        copy = Path(folder) / path.stem
        with damage(str(path)), opener(path) as packed, open(copy, "wb") as plain:
            while piece := packed.read(PIECE):
                check_unpacked(str(path), plain.tell() + len(piece))
                plain.write(piece)
        yield File(copy, str(path), _head(copy))


def _head(path: Path) -> bytes:
    with open(path, "rb") as stream:
        return stream.read(_HEAD_BYTES)
