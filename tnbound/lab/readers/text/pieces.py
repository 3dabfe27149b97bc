"""The cells of a run of lines: by NumPy's parser where they are clean, or else one by one."""

import contextlib
import warnings
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from tnbound.lab.readers import names
from tnbound.lab.readers.cells import COMMENT
from tnbound.lab.readers.text.header import TextForm
from tnbound.support.types import Array


class Piece(NamedTuple):
    """The rows of data among some lines."""

    places: Sequence[int] | Array  #: of the rows among the lines
    numbers: Array  #: rows × the columns that are no text
    texts: Array  #: rows × the columns of text
    faults: dict[tuple[int, int], str]  #: by row and column: text where a number belongs


def read_piece(lines: list[str], first: int, layout: TextForm, source: str) -> Piece:
    """The rows of these lines, the first of which has the number ``first``."""
    numeric = sorted(set(range(layout.width)) - set(layout.texts))
    if layout.width == 1 and not numeric:
        cells = [line.strip() for line in lines]
        joined = "".join(cells)
        if all(cells) and joined.isascii() and joined.encode().isdigit():
            texts = np.array(cells, object)[:, None]
            return Piece(np.arange(len(cells)), np.empty((len(cells), 0), np.int8), texts, {})
    return _clean(lines, numeric, layout) or _careful(lines, first, numeric, layout, source)


def _clean(lines: list[str], numeric: list[int], layout: TextForm) -> Piece | None:
    """The piece by NumPy's parser, or None if a line needs care."""
    delimiter = layout.dialect.delimiter
    edge = " \r\n" + (delimiter or "\t")
    found = [i for i, line in enumerate(lines) if line.strip(edge) and not COMMENT.match(line)]
    kept = written = [lines[i].rstrip(edge) for i in found]
    if layout.dialect.decimal == ",":
        if delimiter == "," or any("." in line for line in kept):
            return None
        kept = [line.replace(",", ".") for line in kept]
    # NumPy checks the length of the rows only when it reads every column.
    every = not layout.texts
    cells = (line.count(delimiter) + 1 if delimiter else len(line.split()) for line in kept)
    if not kept or not numeric or (not every and any(count != layout.width for count in cells)):
        return None
    parse = partial(_parsed, delimiter=delimiter, columns=None if every else numeric)
    table = _halves(kept, parse) if every and kept[0].count("0.5") == layout.width else None
    for dtype in (np.int64, float):
        table = parse(kept, dtype) if table is None else table
    if table is None or table.shape != (len(kept), len(numeric)):
        return None
    if every:
        return Piece(found, table, np.empty((len(kept), 0), object), {})
    texts = _parsed(written, object, delimiter, layout.texts)
    # Remarks, brackets and quotes after a space are for the careful reading.
    if texts is None or any(mark in "".join(texts.flat) for mark in '#[("'):
        return None
    return Piece(found, table, np.asarray(np.frompyfunc(str.strip, 1, 1)(texts)), {})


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


def _careful(
    lines: list[str], first: int, numeric: list[int], layout: TextForm, source: str
) -> Piece:
    places: list[int] = []
    numbers, texts, faults = [], [], {}
    for i, line in enumerate(lines):
        cells = layout.dialect.split(line)
        if not any(cells) or cells[: layout.width] in layout.headers:
            continue
        if len(cells) < layout.width and names.says(names.SUMMARY, cells[0]):
            cells += [""] * (layout.width - len(cells))
        if len(cells) < layout.width or any(cells[layout.width :]):
            raise ValueError(
                f"{source}, line {first + i}, column {min(len(cells), layout.width) + 1}: this "
                f"row has {len(cells)} cells but the others have {layout.width}. Mend or remove it."
            )
        row = _numbers([cells[j] for j in numeric], layout)
        if None in row:
            bad = (j for j, value in zip(numeric, row, strict=True) if value is None)
            faults.update({(len(places), j): cells[j] for j in bad})
        places.append(i)
        numbers.append(row)
        texts.append([cells[j] for j in layout.texts])
    return Piece(
        places,
        np.array(numbers, float).reshape(len(places), len(numeric)),
        np.array(texts, object).reshape(len(places), len(layout.texts)),
        faults,
    )


def _numbers(cells: Sequence[str], layout: TextForm) -> list[float | None]:
    if layout.dialect.decimal == "." and "_" not in "".join(cells):
        with contextlib.suppress(ValueError):
            return [float(cell or "nan") for cell in cells]
    return [layout.dialect.number(cell) for cell in cells]
