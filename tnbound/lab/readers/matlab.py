"""MATLAB's .mat files of versions 5 to 7, through SciPy. Version 7.3 is HDF5."""

import struct
import zlib
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from tnbound.lab.readers.compressed import PIECE, check_unpacked
from tnbound.lab.readers.memory import array_table
from tnbound.lab.readers.protocol import Entry, File, damage
from tnbound.lab.shots import Reading, check_size
from tnbound.support.types import Array

NAME = "MATLAB"
_HEADER_BYTES = 128
_COMPRESSED = 15


def recognises(file: File) -> bool:
    """Whether the header ends in the version and the mark of the byte order."""
    return file.head[124:_HEADER_BYTES] in (b"\x00\x01IM", b"\x01\x00MI")


def entries(file: File, reading: Reading) -> dict[str, Entry]:
    """Every array, also inside structs and cells."""
    from scipy.io import loadmat, whosmat

    with damage(file.name), open(file.path, "rb") as stream:
        _check_unpacked_size(file)
        for name, shape, _ in whosmat(stream):
            check_size(file.source(name), sorted(shape))
        variables = loadmat(stream)
    named = {name: value for name, value in variables.items() if not name.startswith("__")}
    arrays = dict(pair for name, value in named.items() for pair in _arrays(name, value))
    if not arrays:
        raise ValueError(
            f"{file.name} holds no plain array. Save a numeric matrix, or a table with writetable."
        )
    return {
        key: Entry(partial(array_table, values, n=reading.n), values.shape, minor=values.size < 2)
        for key, values in arrays.items()
    }


def as_matlab_shows(values: Array) -> Array:
    """MATLAB has no arrays of one axis: a single row is a list, as a single column is."""
    return values.ravel() if values.ndim == 2 and 1 in values.shape else values


def _arrays(key: str, value: Any) -> Iterator[tuple[str, Array]]:
    # Tables, strings, functions and sparse matrices come as other types.
    if type(value) is not np.ndarray:
        return
    if not value.dtype.hasobject:
        yield key, as_matlab_shows(value)
        return
    items = value.ravel(order="F")
    if not value.dtype.names and all(i.dtype.kind == "U" and i.size == 1 for i in items):
        yield key, np.array([item.item() for item in items])
        return
    for number, item in enumerate(items, 1):
        place = f"{key}/{number}" if len(items) > 1 else key
        for name in value.dtype.names or ():
            yield from _arrays(f"{place}/{name}", item[name])
        if not value.dtype.names:
            yield from _arrays(place, item)


def _check_unpacked_size(file: File) -> None:
    """Each variable is a type, a length and that many bytes, which may be compressed."""
    layout, size = "<II" if file.head[126:128] == b"IM" else ">II", 0
    with open(file.path, "rb") as stream:
        stream.seek(_HEADER_BYTES)
        while len(tag := stream.read(8)) == 8:
            kind, length = struct.unpack(layout, tag)
            if kind != _COMPRESSED:
                stream.seek(length, 1)
                continue
            inflater = zlib.decompressobj()
            # Deflate packs at most about a thousand bytes into one.
            step = PIECE // 64
            for start in range(0, length, step):
                size += len(inflater.decompress(stream.read(min(step, length - start))))
                check_unpacked(file.name, size)
