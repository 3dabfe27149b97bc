"""HDF5 files, which include MATLAB's from version 7.3."""

import math
from functools import partial
from typing import Any

import numpy as np

from tnbound.lab.readers.matlab import as_matlab_shows
from tnbound.lab.readers.memory import array_table
from tnbound.lab.readers.protocol import Entry, File, damage
from tnbound.lab.readers.table import Table
from tnbound.lab.shots import Reading, check_size, compact, row_chunks
from tnbound.support.extras import require

NAME = "HDF5"
_MARK = b"\x89HDF\r\n\x1a\n"
_MATLAB_ARRAYS = ("double", "single", "logical", "char", "int", "uint")


def recognises(file: File) -> bool:
    """Whether it has the signature, which may follow a user block such as MATLAB's."""
    return any(file.head.startswith(_MARK, start) for start in (0, 512, 1024, 2048, 4096))


def entries(file: File, reading: Reading) -> dict[str, Entry]:
    """Every dataset but the scalars."""
    h5py, found = require("h5py", "hdf5"), {}

    def load(key: str, source: str) -> Table:
        with damage(source), h5py.File(file.path, "r") as stored:
            values = _values(stored[key], source)
        return array_table(values, source, reading.n)

    def collect(key: str, item: Any) -> None:
        if not isinstance(item, h5py.Dataset) or not item.shape or key.startswith("#"):
            return
        if "MATLAB_empty" in item.attrs or "MATLAB_sparse" in item.parent.attrs:
            return
        shape = item.shape
        if kind := _matlab_class(item):
            shape = shape[:0:-1] if kind == "char" else tuple(n for n in shape[::-1] if n != 1)
        found[key] = Entry(partial(load, key), shape, minor=math.prod(shape) == 1)

    with damage(file.name), h5py.File(file.path, "r") as stored:
        stored.visititems(collect)
    return found


def _matlab_class(dataset: Any) -> str:
    kind = dataset.attrs.get("MATLAB_class", "")
    return kind.decode() if isinstance(kind, bytes) else str(kind)


def _values(dataset: Any, source: str) -> Any:
    kind = _matlab_class(dataset)
    if kind and not kind.startswith(_MATLAB_ARRAYS):
        raise ValueError(f"{source} is a MATLAB {kind}: save a numeric matrix, or use writetable.")
    check_size(source, dataset.shape[:: -1 if kind else 1], dataset.dtype.itemsize)
    if dataset.external:
        raise ValueError(f"{source} keeps its data in other files: save them in this one.")
    # Parts that were never written read as zeros, which would pass for identical shots.
    if dataset.size and not dataset.is_virtual and _unwritten(dataset):
        raise ValueError(f"{source} was only partly written: cut it to the shots taken.")
    parts = [compact(dataset[rows]) for rows in row_chunks(dataset)]
    values = np.concatenate(parts) if parts else np.empty(0)
    if kind == "char":
        return ["".join(map(chr, row)) for row in values.T.astype(int).tolist()]
    # MATLAB stores columns first, so HDF5 sees its axes in reverse.
    return as_matlab_shows(values.T) if kind else values


def _unwritten(dataset: Any) -> bool:
    if dataset.chunks is None:
        return not dataset.id.get_storage_size()
    blocks = (-(-size // step) for size, step in zip(dataset.shape, dataset.chunks, strict=True))
    return bool(dataset.id.get_num_chunks() < math.prod(blocks))
