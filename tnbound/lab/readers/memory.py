"""Tables from what is in memory: arrays, lists and data frames."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from tnbound.lab.readers.bit_strings import may_be_bits
from tnbound.lab.readers.cells import Dialect
from tnbound.lab.readers.table import Table
from tnbound.lab.shots import check_size, compact
from tnbound.support.types import Array


def array_table(data: Any, source: str, n: int | None = None) -> Table:
    """The table of an array, a list or a data frame. ``n`` is the number of sites, if known."""
    if hasattr(data, "reset_index"):
        return _frame_table(data, source)
    try:
        values = np.asarray(data)
        if np.ma.isMaskedArray(data):
            values = np.ma.filled(data.astype(float), np.nan)
    except (TypeError, ValueError):
        raise _irregular(source) from None
    if values.dtype.names and values.ndim == 1:
        return columns_table([(name, values[name]) for name in values.dtype.names], source)
    if values.dtype.kind not in "biufSUO" or not 1 <= values.ndim <= 4 or not values.size:
        raise ValueError(
            f"{source} has shape {values.shape} and type {values.dtype}, but shots are real "
            "numbers: shots × sites, or one collective reading for each shot."
        )
    check_size(source, values.shape)
    if values.ndim > 2:
        return _lattice_table(values, source, n)
    values = values.reshape(len(values), -1)
    if values.dtype.kind in "SUO":
        return columns_table([("", column) for column in values.T], source)
    return Table(source, values.view(np.int8) if values.dtype == bool else values)


def columns_table(named: Sequence[tuple[str, Array]], source: str) -> Table:
    """The table of named columns. One with a list in each row stands for numbered columns."""
    columns: list[tuple[str, Array]] = []
    for name, values in named:
        if values.dtype == object and len(values) and np.ndim(values[0]):
            try:
                values = np.array(values.tolist(), float)
            except (TypeError, ValueError):
                raise _irregular(source) from None
        if values.ndim > 1:
            inner = values.reshape(len(values), -1).T
            columns += [(f"{name}[{i}]", part) for i, part in enumerate(inner)]
        else:
            columns.append((name, values))
    if not columns or not len(columns[0][1]):
        raise ValueError(f"{source} holds no shots: it has no rows.")
    check_size(source, (len(columns[0][1]), len(columns)))
    faults: dict[tuple[int, int], str] = {}
    parts = [_column(values, j, faults, source) for j, (_, values) in enumerate(columns)]
    apart = {j: part for j, part in enumerate(parts) if part.itemsize > 2}
    filler = np.zeros(len(parts[0]), np.int8)
    block = np.stack([filler if j in apart else part for j, part in enumerate(parts)]).T
    names = {j: name for j, (name, _) in enumerate(columns) if name}
    return Table(source, block, apart, names, faults=dict(sorted(faults.items())))


def _column(values: Array, j: int, faults: dict[tuple[int, int], str], source: str) -> Array:
    """Numbers, or text if most cells are no numbers. Other text is added to the faults."""
    if values.dtype.kind in "biuf":
        return compact(values)
    if values.dtype.kind == "c":
        raise ValueError(f"{source}, column {j + 1} is complex, but shots are real numbers.")
    cells = [_text(cell) for cell in (values.astype(str) if values.dtype.kind in "mM" else values)]
    number = Dialect(None).number
    sample = cells[:: max(1, len(cells) // 400)]
    zeros_kept = any(len(cell) > 1 and cell[0] == "0" and cell.isdigit() for cell in sample)
    if zeros_kept or may_be_bits(sample) or 2 * [*map(number, sample)].count(None) > len(sample):
        return np.array(cells, object)
    known = {cell: number(cell) for cell in set(cells)}
    faults.update({(i, j): cell for i, cell in enumerate(cells) if known[cell] is None})
    return compact(np.array([known[cell] for cell in cells], float))


def _text(cell: object) -> str:
    if isinstance(cell, bytes):
        return cell.decode(errors="replace").strip()
    text = str(cell).strip()
    return "" if text in ("None", "nan", "<NA>") else text


def _frame_table(frame: Any, source: str) -> Table:
    """A pandas index is a column too, unless it only tells the rows apart."""
    index = frame.index
    labels_only = not any(index.names) and index.dtype.kind in "iu"
    frame = frame if frame.ndim == 2 else frame.to_frame()
    if not labels_only or list(frame.columns) == ["count"]:
        frame = frame.rename_axis([name or "" for name in index.names])
        frame = frame.reset_index(allow_duplicates=True)
    return columns_table([(str(name), column.to_numpy()) for name, column in frame.items()], source)


def _lattice_table(values: Array, source: str, n: int | None) -> Table:
    """Shots × rows × columns, with the sites row by row."""
    shape = " × ".join(map(str, values.shape))
    if n != math.prod(values.shape[1:]):
        if n == math.prod(values.shape[:-1]):
            values = np.moveaxis(values, -1, 0)
        elif len(values) <= max(values.shape[1:]):
            raise ValueError(
                f"{source} has shape {shape}, which does not tell which axis counts the shots. "
                "For a lattice give --lattice or --n; otherwise save each setting by itself."
            )
    table = array_table(values.reshape(len(values), -1), source)
    return replace(table, order="pulser", lattice=values.shape[1:])


def _irregular(source: str) -> ValueError:
    return ValueError(f"{source} is not regular: give every shot one number a site.")
