"""A square matrix, such as measured couplings, from a text table or a .npy file."""

import math
from pathlib import Path

import numpy as np

from tnbound.lab.readers.table.cells import Dialect, filled, find_dialect
from tnbound.lab.readers.table.reader import encoding_of
from tnbound.lab.shots import Reading
from tnbound.support.types import Array

#: The cells of each line that has any, by its number.
_Rows = dict[int, list[str]]


def read_matrix(path: Path) -> Array:
    """The matrix in a file, without the titles, header and index column that it may have."""
    with open(path, "rb") as stream:
        head = stream.read(4096)
    if head.startswith(np.lib.format.MAGIC_PREFIX):
        try:
            return np.atleast_2d(np.load(path, allow_pickle=False))
        except (ValueError, EOFError) as error:
            raise ValueError(f"Cannot read {path} ({error}): save it again, as numbers.") from None
    lines = path.read_text(encoding_of(head, str(path)), errors="replace").splitlines()
    dialect = _dialect(lines, path)
    rows = {i + 1: cells[: filled(cells)] for i, cells in dialect.rows(lines).items()}
    body, first = _body(rows, dialect, path)
    return np.array([_numbers(cells, first, dialect, path, i) for i, cells in body.items()])


def _dialect(lines: list[str], path: Path) -> Dialect:
    if not any(any(Dialect(None).split(line)) for line in lines):
        raise ValueError(f"{path} is empty: give one row of numbers for each site.")
    try:
        return find_dialect(lines, str(path), Reading())
    except ValueError:
        raise ValueError(
            f"{path}: numbers such as 1,250 may be fractions or thousands. Save the table with "
            "commas between the cells and a decimal point."
        ) from None


def _body(rows: _Rows, dialect: Dialect, path: Path) -> tuple[_Rows, int]:
    """The rows of the matrix, and the column where it starts."""

    def counts(cells: list[str]) -> bool:
        values = [dialect.number(cell) for cell in cells]
        return any(values == list(range(start, start + len(cells))) for start in (0, 1))

    def is_title(cells: list[str]) -> bool:
        numbers = sum(bool(cell) and dialect.number(cell) is not None for cell in cells)
        no_corner = not cells[0] or dialect.number(cells[0]) is None
        return 2 * numbers < width - 1 or not numbers or (no_corner and counts(cells[1:]))

    width = max(map(len, list(rows.values())[len(rows) // 2 :]), default=0)
    order = list(rows)
    while order and is_title(rows[order[0]]):
        order.pop(0)
    if len(order) == width + 1 and counts(rows[order[0]]):
        order.pop(0)
    for i in order:
        if len(rows[i]) != width:
            raise ValueError(
                f"{path}, line {i}: this row has {len(rows[i])} cells but others have {width}. "
                "Give the whole matrix, zeros too."
            )
    labels = [rows[i][0] for i in order]
    # A first column of 0, 1 may also be a matrix of three sites that has lost a row.
    numbered = counts(labels) and (len(order) > 2 or any(not rows[i][0] for i in rows))
    indexed = numbered or all(dialect.number(cell) is None for cell in labels)
    first = int(indexed and width == len(order) + 1)
    if not order or len(order) != width - first:
        raise ValueError(
            f"{path} has {len(order)} row(s) of numbers and {width} column(s): give a square "
            "matrix, with one row for each site."
        )
    return {i: rows[i] for i in order}, first


def _numbers(cells: list[str], first: int, dialect: Dialect, path: Path, line: int) -> list[float]:
    values = []
    for j, cell in enumerate(cells[first:], first + 1):
        if (value := dialect.number(cell)) is None or not math.isfinite(value):
            raise ValueError(
                f"{path}, line {line}, column {j}: {cell[:40]!r} is not a finite number. Mend it."
            )
        values.append(value)
    return values
