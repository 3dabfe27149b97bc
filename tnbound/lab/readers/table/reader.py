"""CSV and text tables, and files of bit strings, read a piece at a time."""

import codecs
import contextlib
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain
from pathlib import Path

import numpy as np

from tnbound.lab.readers.bit_strings import bit_rows, repeated
from tnbound.lab.readers.table.cells import COMMENT
from tnbound.lab.readers.table.header import Layout, find_layout
from tnbound.lab.shots import Reading, Shots, check_size, compact, usable
from tnbound.support.progress import report
from tnbound.support.types import Array

_PIECE = 2**21
_SAMPLE_LINES = 400
_LONGEST_LINE = 2**26
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def encoding_of(head: bytes, source: str) -> str:
    """The encoding of a text file that starts with ``head``."""
    for mark, name in _MARKS:
        if head.startswith(mark):
            return name
    if b"\0" in head:
        for name, high in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
            if high.count(0) > 0.8 * len(high) and b"\0\0\0" not in head:
                return name
        raise ValueError(f"{source} is not a text, .npy, .npz or HDF5 file: export it as one.")
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        # Digits and separators are the same in every code page; only names could differ.
        return "cp1252"
    return "utf-8-sig"


def read_table(path: Path, encoding: str, reading: Reading) -> Shots:
    """The shots of a text table."""
    source, size = str(path), path.stat().st_size
    parts, numbers = [], []
    with open(path, encoding=encoding, errors="replace") as stream:
        head: list[str] = []
        while len(head) < _SAMPLE_LINES and (len(head) < 20 or sum(map(len, head)) < _PIECE):
            if not (line := stream.readline(_LONGEST_LINE)):
                break
            if len(line) == _LONGEST_LINE:
                raise ValueError(f"{source} has a line past the limit of 64 MB: one shot a line.")
            head.append(line)
        layout = find_layout(head, source, reading)
        head, done = head[layout.start :], layout.start
        row_bytes = len("".join(head).encode(encoding)) / len(head)
        check_size(source, (size / row_bytes, layout.bits or len(layout.columns)))
        for lines in chain([head], iter(lambda: stream.readlines(_PIECE), [])):
            piece = _bit_piece if layout.bits else _number_piece
            values, found = piece(lines, done + 1, layout, source)
            parts.append(values)
            numbers.append(found.astype(np.int32))
            done += len(lines)
            check_size(source, (done, values.shape[1]))
            report("reading", done, max(done, round(size / row_bytes)), path.name)
    values = np.concatenate(parts)
    parts.clear()
    shots = Shots(values, source, notes=layout.notes, lines=np.concatenate(numbers))
    if not layout.bits:
        flat = len(layout.columns) == 1
        shots = replace(shots, values=values[:, 0] if flat else values, columns=layout.columns)
    return usable(shots, reading)


def _rows(
    lines: Sequence[str], first: int, layout: Layout, source: str
) -> Iterator[tuple[int, list[str]]]:
    """The number and the cells of each line of data."""
    for number, line in enumerate(lines, first):
        cells = layout.dialect.split(line)
        if not any(cells) or cells[: layout.width] == layout.names:
            continue
        if len(cells) < layout.width or any(cells[layout.width :]):
            raise ValueError(
                f"{source}, line {number}, column {min(len(cells), layout.width) + 1}: this row "
                f"has {len(cells)} cells but the others have {layout.width}. Mend or remove it."
            )
        yield number, cells


def _bit_piece(lines: list[str], first: int, layout: Layout, source: str) -> tuple[Array, Array]:
    assert layout.bits is not None
    if layout.width == 1 and not layout.padded:
        with contextlib.suppress(ValueError):
            clean = bit_rows([line.strip() for line in lines], layout.bits, str)
            return clean, first + np.arange(len(lines))
    rows = list(_rows(lines, first, layout, source))
    strings = [cells[layout.columns[0]].strip("'=\"") for _, cells in rows]
    if layout.padded:
        strings = [string and string.zfill(layout.bits) for string in strings]
    values = bit_rows(strings, layout.bits, lambda i: f"{source}, line {rows[i][0]}")
    found = np.array([number for number, _ in rows], int)
    if layout.count is None:
        return values, found
    counts = [_numbers(cells, [layout.count], number, layout, source)[0] for number, cells in rows]
    return repeated(values, counts, source), repeated(found, counts, source)


def _number_piece(lines: list[str], first: int, layout: Layout, source: str) -> tuple[Array, Array]:
    used = [*layout.columns, *layout.index, *([] if layout.count is None else [layout.count])]
    quick = _clean_numbers(lines, used, layout)
    if quick is None:
        rows = list(_rows(lines, first, layout, source))
        cells = [_numbers(cells, used, number, layout, source) for number, cells in rows]
        quick = np.reshape(cells, (len(rows), len(used))), [number - first for number, _ in rows]
    table, found = quick[0], first + np.asarray(quick[1], int)
    values = compact(table[:, : len(layout.columns)])
    if layout.count is None:
        return values, found
    return repeated(values, table[:, -1], source), repeated(found, table[:, -1], source)


def _clean_numbers(
    lines: list[str], used: Sequence[int], layout: Layout
) -> tuple[Array, Sequence[int]] | None:
    """The used columns and their rows' places by NumPy's parser, or None if a line needs care."""
    delimiter = layout.dialect.delimiter
    edge = " \r\n" + (delimiter or "\t")
    found = [i for i, line in enumerate(lines) if line.strip(edge) and not COMMENT.match(line)]
    kept = [lines[i].rstrip(edge) for i in found]
    if layout.dialect.decimal == ",":
        if delimiter == "," or any("." in line for line in kept):
            return None
        kept = [line.replace(",", ".") for line in kept]
    # NumPy checks the length of the rows only when it reads every column.
    every = len(used) == layout.width
    cells = (line.count(delimiter) + 1 if delimiter else len(line.split()) for line in kept)
    if not kept or (not every and any(count != layout.width for count in cells)):
        return None
    parse = partial(_parsed, delimiter=delimiter, columns=None if every else used)
    table = _halves(kept, parse) if every and kept[0].count("0.5") == layout.width else None
    for dtype in (np.int64, float):
        table = parse(kept, dtype) if table is None else table
    if table is None or table.shape != (len(kept), len(used)):
        return None
    return (table[:, used] if every and list(used) != sorted(used) else table), found


def _halves(lines: list[str], parse: Callable[..., Array | None]) -> Array | None:
    """A table of nothing but ±0.5. NumPy parses integers three times as fast as fractions."""
    signs = [line.replace("0.5", "1") for line in lines]
    replaced = (sum(map(len, lines)) - sum(map(len, signs))) // 2
    table = parse(signs, np.int64)
    if table is None or table.size != replaced or (np.abs(table) != 1).any():
        return None
    return table / 2


def _parsed(
    lines: list[str], dtype: type, delimiter: str | None, columns: Sequence[int] | None
) -> Array | None:
    with contextlib.suppress(ValueError, DeprecationWarning), warnings.catch_warnings():
        # Before 2.3 NumPy cuts 0.5 to the integer 0, with only a warning.
        warnings.simplefilter("error", DeprecationWarning)
        return np.loadtxt(lines, dtype, None, delimiter, usecols=columns, ndmin=2, quotechar='"')
    return None


def _numbers(
    cells: Sequence[str], used: Sequence[int], line: int, layout: Layout, source: str
) -> list[float]:
    chosen = [cells[j] for j in used]
    if layout.dialect.decimal == "." and "_" not in "".join(chosen):
        with contextlib.suppress(ValueError):
            return [float(cell or "nan") for cell in chosen]
    values = []
    for j, cell in zip(used, chosen, strict=True):
        if (value := layout.dialect.number(cell)) is None:
            raise ValueError(
                f"{source}, line {line}, column {j + 1}: {cell[:40]!r} is not a number. Mend it, "
                "or write nan to leave the shot out."
            )
        values.append(value)
    return values
