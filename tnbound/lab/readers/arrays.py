"""Shots in arrays: those in memory, and those in .npy, .npz and HDF5 files."""

import math
import zipfile
import zlib
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path
from typing import IO, Any

import numpy as np

from tnbound.lab.readers import columns as choice
from tnbound.lab.readers.bit_strings import bit_rows
from tnbound.lab.shots import CHUNK, Reading, Shots, check_size, compact, row_chunks, usable
from tnbound.support.extras import require
from tnbound.support.types import Array


def array_shots(data: Any, source: str, reading: Reading) -> Shots:
    """The shots of an array of numbers, of named columns or of bit strings."""
    try:
        values = np.asarray(data)
        if values.dtype == object and values.ndim:
            values = values.astype(str if isinstance(values.flat[0], str | bytes) else float)
    except (TypeError, ValueError, IndexError):
        raise ValueError(f"{source} is not regular: give every shot one number a site.") from None
    if np.ma.isMaskedArray(data):
        values = np.ma.filled(data.astype(float), np.nan)
    names = list(values.dtype.names or getattr(data, "columns", ()))
    if values.dtype.names:
        values = np.stack([values[name] for name in names], axis=-1)
    if values.dtype.kind in "SU" and values.ndim == 1 and len(values):
        strings = values.astype(str).tolist()
        values = bit_rows(strings, len(strings[0]), lambda i: f"{source}, shot {i + 1}")
    if values.dtype.kind not in "biuf" or values.ndim not in (1, 2) or not values.size:
        raise ValueError(
            f"{source} has shape {values.shape} and type {values.dtype}, but shots are real "
            "numbers: shots × sites, or one collective reading for each shot."
        )
    check_size(source, values.shape)
    table, names = values.reshape(len(values), -1), [str(name) for name in names]
    columns = list(range(table.shape[1]))
    notes = []
    if reading.column is not None or reading.populations:
        columns = choice.chosen_columns(reading, [names] if names else [], len(columns), source)
    else:
        labels = choice.label_columns(names, table[:400].astype(float), [])
        columns = [j for j in columns if j not in labels]
        columns = choice.site_columns(names, columns, source, reading)
        notes = [f"{source}: column {j + 1} labels the shots and is not a site." for j in labels]
    if columns != list(range(table.shape[1])):
        table = table[:, columns]
    values = table[:, 0] if len(columns) == 1 else table
    return usable(Shots(values, source, notes=tuple(notes), columns=columns), reading)


def chosen_key(keys: Collection[str], source: str, reading: Reading) -> tuple[str, Reading]:
    """The array that is named, the only one, or the only one named for the basis.

    Also gives the options that are left for reading that array.
    """
    if reading.key is None and isinstance(reading.column, str) and reading.column in keys:
        reading = replace(reading, key=reading.column, column=None)
    if reading.key is not None:
        wanted = choice.plain_name(reading.key)
        hits = [key for key in keys if key == reading.key.lstrip("/")]
        hits = hits or [key for key in keys if choice.plain_name(key) == wanted]
    elif len(keys) == 1:
        hits = list(keys)
    else:
        words = {key: choice.plain_name(key.replace("/", " ")).split() for key in keys}
        hits = [key for key in keys if reading.basis in words[key]]
    if len(hits) != 1:
        raise ValueError(
            f"{source} holds the arrays {', '.join(sorted(keys)[:20]) or '(none)'}: name one with "
            f"{reading.flag('key')}."
        )
    return hits[0], replace(reading, key=None)


def read_npy(path: Path, reading: Reading) -> Shots:
    """The shots of a .npy file."""
    with open(path, "rb") as stream:
        return array_shots(_stored_array(stream, str(path)), str(path), reading)


def read_npz(path: Path, reading: Reading) -> Shots:
    """The shots of one array of a .npz file."""
    try:
        with zipfile.ZipFile(path) as archive:
            keys = [name[:-4] for name in archive.namelist() if name.endswith(".npy")]
            if not keys:
                raise ValueError(f"{path} is a workbook or an archive: save the shots as CSV.")
            key, reading = chosen_key(keys, str(path), reading)
            with archive.open(f"{key}.npy") as stream:
                values = _stored_array(stream, f"{path}:{key}")
    except (zipfile.BadZipFile, zlib.error, EOFError) as error:
        raise ValueError(f"{path} is damaged ({error}): copy or save it again.") from None
    return array_shots(values, f"{path}:{key}", reading)


def _stored_array(stream: IO[bytes], source: str) -> Array:
    """An array in NumPy's format. Its header is checked first, and its data are never unpickled."""
    npy = np.lib.format
    try:
        first = npy.read_magic(stream) == (1, 0)
        read_header = npy.read_array_header_1_0 if first else npy.read_array_header_2_0
        shape, fortran, dtype = read_header(stream)
    except ValueError as error:
        raise ValueError(f"{source} is damaged ({error}): copy or save it again.") from None
    if dtype.hasobject:
        raise ValueError(
            f"{source} holds pickled Python objects, which are never loaded. Save a plain "
            "array of numbers."
        )
    check_size(source, shape)
    parts = [np.empty(0, dtype)] if 0 in shape else []
    for start in range(0, math.prod(shape), CHUNK):
        size = min(CHUNK, math.prod(shape) - start) * dtype.itemsize
        if len(data := stream.read(size)) < size:
            raise ValueError(f"{source} ends before its array does: copy or save it again.")
        parts.append(_packed(np.frombuffer(data, dtype)))
    return np.concatenate(parts).reshape(shape, order="F" if fortran else "C")


def read_hdf5(path: Path, reading: Reading) -> Shots:
    """The shots of one dataset of an HDF5 file."""
    h5py = require("h5py", "hdf5")
    datasets = {}

    def collect(name: str, item: Any) -> None:
        if isinstance(item, h5py.Dataset) and item.shape:
            datasets[name] = item

    with h5py.File(path, "r") as file:
        file.visititems(collect)
        key, reading = chosen_key(datasets, str(path), reading)
        dataset, source = datasets[key], f"{path}:{key}"
        check_size(source, dataset.shape)
        # Parts that were never written read as zeros, which would pass for identical shots.
        if dataset.size and not dataset.is_virtual and _unwritten(dataset):
            raise ValueError(f"{source} was only partly written: cut it to the shots taken.")
        parts = [_packed(dataset[rows]) for rows in row_chunks(dataset)]
    return array_shots(np.concatenate(parts) if parts else [], source, reading)


def _unwritten(dataset: Any) -> bool:
    if dataset.chunks is None:
        return not dataset.id.get_storage_size()
    blocks = (-(-size // step) for size, step in zip(dataset.shape, dataset.chunks, strict=True))
    return bool(dataset.id.get_num_chunks() < math.prod(blocks))


def _packed(part: Array) -> Array:
    return compact(part) if part.dtype.kind in "biuf" else part
