"""NumPy's .npy and .npz files. Headers are checked first, and nothing is ever unpickled."""

import math
import zipfile
from functools import partial
from typing import IO

import numpy as np

from tnbound.lab.readers.memory import array_table
from tnbound.lab.readers.protocol import Entry, File, damage
from tnbound.lab.readers.table import Table
from tnbound.lab.shots import CHUNK, Reading, check_size, compact
from tnbound.support.types import Array

NAME = "NumPy"


def recognises(file: File) -> bool:
    """Whether it is an array, or an archive."""
    return file.head.startswith((np.lib.format.MAGIC_PREFIX, b"PK\x03\x04", b"PK\x05\x06"))


def entries(file: File, reading: Reading) -> dict[str, Entry]:
    """The array of a .npy file, or those of a .npz file."""

    def load(member: str | None, source: str) -> Table:
        place = file.path if member is None else zipfile.Path(file.path, member)
        with damage(source), place.open("rb") as stream:
            values = stored_array(stream, source)
        return array_table(values, source, reading.n)

    if not file.head.startswith(b"PK"):
        return {"": Entry(partial(load, None))}
    found = {}
    with damage(file.name), zipfile.ZipFile(file.path) as archive:
        for member in archive.namelist():
            if member.endswith(".npy"):
                with archive.open(member) as stream:
                    shape, _, dtype = _header(stream)
                minor = not shape and not dtype.hasobject
                found[member[:-4]] = Entry(partial(load, member), shape, minor=minor)
    if not found:
        raise ValueError(
            f"{file.name} is an archive, or a workbook other than .xlsx: unpack it, or save the "
            "shots as .xlsx or CSV."
        )
    return found


def stored_array(stream: IO[bytes], source: str) -> Array:
    """An array in NumPy's format."""
    shape, fortran, dtype = _header(stream)
    if dtype.hasobject:
        raise ValueError(
            f"{source} holds pickled Python objects, which are never loaded. Load it yourself and "
            "save it again, as numbers."
        )
    check_size(source, shape, dtype.itemsize)
    parts = [np.empty(0, dtype)] if 0 in shape else []
    for start in range(0, math.prod(shape), CHUNK):
        size = min(CHUNK, math.prod(shape) - start) * dtype.itemsize
        if len(data := stream.read(size)) < size:
            raise ValueError(f"{source} ends before its array does: copy or save it again.")
        parts.append(compact(np.frombuffer(data, dtype)))
    return np.concatenate(parts).reshape(shape, order="F" if fortran else "C")


def _header(stream: IO[bytes]) -> tuple[tuple[int, ...], bool, np.dtype]:
    npy = np.lib.format
    first = npy.read_magic(stream) == (1, 0)
    return (npy.read_array_header_1_0 if first else npy.read_array_header_2_0)(stream)
