"""A square matrix, such as measured couplings, from any format of table."""

import math
from collections.abc import Sequence

import numpy as np

from tnbound.lab.readers.cells import Dialect, Text, filled, find_dialect
from tnbound.lab.readers.keys import chosen_key
from tnbound.lab.readers.registry import opened
from tnbound.lab.readers.table import Table
from tnbound.lab.shots import Ambiguity, Reading
from tnbound.support.types import Array, PathLike

MAX_TEXT_BYTES = 1_000_000_000
#: The cells of each line that has any, by its number.
_Rows = dict[int, list[str]]


def read_matrix(path: PathLike) -> Array:
    """The matrix in a file, without its titles and labels. A blank or NaN diagonal reads as 0."""
    with opened(path, Reading()) as contents:
        try:
            key, _ = chosen_key(contents.entries, contents.source, Reading())
        except Ambiguity:
            raise ValueError(f"{path} holds several arrays: save the matrix by itself.") from None
        loaded = contents.entries[key].load(str(path))
        if isinstance(loaded, Table) and not loaded.apart and len(loaded) == loaded.width:
            matrix = loaded.numbers(range(loaded.width)).astype(float)
            np.fill_diagonal(matrix, np.nan_to_num(matrix.diagonal(), posinf=0, neginf=0))
            return matrix
        rows, dialect = _text_rows(loaded) if isinstance(loaded, Text) else _table_rows(loaded)
    body, first = _body(rows, dialect, str(path))
    return np.array(
        [
            [
                _number(cells[first + j], i == j, dialect, path, line, first + j)
                for j in range(len(body))
            ]
            for i, (line, cells) in enumerate(body.items())
        ]
    )


def _text_rows(text: Text) -> tuple[_Rows, Dialect]:
    if text.size > MAX_TEXT_BYTES:
        raise ValueError(f"{text.source} is past the limit of 1 GB for a matrix: save it as .npy.")
    with text.open() as stream:
        lines = stream.readlines()
    if not any(any(Dialect(None).split(line)) for line in lines):
        raise ValueError(f"{text.source} is empty: give one row of numbers for each site.")
    try:
        dialect = find_dialect(lines, text, Reading())
    except ValueError:
        raise ValueError(
            f"{text.source}: numbers such as 1,250 may be fractions or thousands. Save the table "
            "with commas between the cells and a decimal point."
        ) from None
    return {i + 1: cells for i, cells in dialect.rows(lines).items()}, dialect


def _table_rows(table: Table) -> tuple[_Rows, Dialect]:
    columns = [table.column(j).tolist() for j in range(table.width)]
    rows = {i: list(map(str, row)) for i, row in enumerate(zip(*columns, strict=True), 1)}
    for (i, j), cell in table.faults.items():
        rows[i + 1][j] = cell
    return rows, Dialect(",")


def _counts(cells: Sequence[str], dialect: Dialect) -> bool:
    values = [dialect.number(cell) for cell in cells]
    return any(values == list(range(start, start + len(cells))) for start in (0, 1))


def _body(rows: _Rows, dialect: Dialect, source: str) -> tuple[_Rows, int]:
    """The rows of the matrix, and the column where it starts."""

    def is_title(cells: list[str]) -> bool:
        numbers = sum(bool(cell) and dialect.number(cell) is not None for cell in cells)
        return 2 * numbers < width - 2 or not numbers

    width = max(map(filled, rows.values()), default=0)
    width = max(map(filled, list(rows.values())[len(rows) // 2 - 1 :]), default=width)
    order = list(rows)
    while order and is_title(rows[order[0]]):
        order.pop(0)
    for i in order:
        # The last cell of the diagonal may be blank.
        if len(rows[i]) < width - (i == order[-1]) or filled(rows[i]) > width:
            if i == order[0] and _counts(rows[i], dialect):
                continue
            raise ValueError(
                f"{source}, line {i}: this row has {len(rows[i])} cells but others have {width}. "
                "Give the whole matrix, zeros too."
            )
    body = {i: [*rows[i], ""][:width] for i in order}
    top = body[order[0]] if order else []
    numbered = any(_counts(cells, dialect) for cells in (top, top[1:], top[:-1]))
    # Each way to take off a header of numbers and a column of labels that leaves a square.
    ways = [
        (lines, first)
        for lines in ([order, order[1:]] if numbered else [order])
        for first in (0, 1)
        if lines and _fits([body[i] for i in lines], first, lines != order, dialect)
    ]
    if len(ways) > 1:
        # Only a header has something other than a number in its corner, or above its labels.
        ways = [way for way in ways if _is_symmetric([body[i] for i in way[0]], way[1], dialect)]
        if len(ways) == 2 and ways[0][0] == order != ways[1][0]:
            ways = ways[:1] if dialect.number(top[0]) == 0 or len(order) < 3 else ways[1:]
    if len(ways) != 1:
        raise ValueError(
            f"{source} has {len(order)} row(s) of numbers and {width} column(s): give a square "
            "matrix, with one row for each site and no labels that could be couplings."
        )
    return {i: body[i] for i in ways[0][0]}, ways[0][1]


def _fits(rows: list[list[str]], first: int, headed: bool, dialect: Dialect) -> bool:
    """Whether the rows are square from column ``first``, but for a column of labels."""
    if len(rows[0]) != len(rows) + 1:
        return len(rows[0]) == len(rows) and not first
    labels = [cells[0 if first else -1] for cells in rows]
    # A column of 0, 1 may also belong to a matrix of three sites that has lost a row.
    numbered = _counts(labels, dialect) and (len(rows) > 2 or headed)
    return numbered or all(dialect.number(cell) is None for cell in labels)


def _is_symmetric(rows: list[list[str]], first: int, dialect: Dialect) -> bool:
    values = np.array([[*map(dialect.number, cells[first:][: len(rows)])] for cells in rows], float)
    np.fill_diagonal(values, 0)
    return bool(np.allclose(values, values.T))


def _number(
    cell: str, diagonal: bool, dialect: Dialect, path: PathLike, line: int, j: int
) -> float:
    value = dialect.number(cell)
    if value is not None and math.isfinite(value):
        return value
    if diagonal and (value is not None or cell in ("-", "–", "—")):
        return 0.0
    raise ValueError(
        f"{path}, line {line}, column {j + 1}: {cell[:40]!r} is not a finite number. Mend it."
    )
