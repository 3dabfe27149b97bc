"""A spreadsheet's rows of means and totals, which are no shots.

Such rows at the end are left out if both a word and their numbers show what they are. One sign
alone is refused.
"""

from collections import Counter
from dataclasses import replace

import numpy as np

from tnbound.lab.readers import names
from tnbound.lab.readers.roles.columns import counts_up, sample
from tnbound.lab.readers.table import Table
from tnbound.support.types import Array

_LAST_ROWS = 8
_MOST_COLUMNS = 6
_FEWEST_SHOTS = 4
#: A row is no shot if one would agree so well with the rows above it less often than this.
_CHANCE = 1e-5


def without_summaries(table: Table) -> Table:
    """The table without its summary rows."""
    if table.order or (table.lines is None and not table.names):
        return table
    if marked := _marked(table):
        first = min(marked)
        j, word = marked[first]
        trailing = len(marked) == len(table) - first and first >= _FEWEST_SHOTS
        if not trailing or not _confirmed(table, first):
            raise ValueError(
                f"{table.place(first, j)}: {word!r} marks a summary row, which is no shot. "
                "Remove the row."
            )
        words = names.listed(word for _, word in marked.values())
        note = f"{table.place(first)}: left out the summary rows from here on ({words})."
        table = replace(table.rows(np.arange(len(table)) < first), notes=(*table.notes, note))
    if (row := _unmarked(table)) is not None:
        raise ValueError(
            f"{table.place(row)} holds the mean, sum or spread of the rows above it, as a "
            "spreadsheet's summary row does. Remove the rows that are no shots."
        )
    return table


def _marked(table: Table) -> dict[int, tuple[int, str]]:
    """The rows that have a word such as "Mean", with its column."""
    cells = dict(table.faults)
    for j in filter(table.is_text, table.apart):
        column = table.column(j)
        # A word among bit strings is refused anyway, unless it is left out here.
        start = max(0, len(column) - 4 * _LAST_ROWS) if column[0].isdigit() else 0
        seen = Counter(column[start:].tolist())
        rare = {c for c, n in seen.items() if c[:1].isalpha() and n <= max(1, len(column) / 5)}
        if words := {cell for cell in rare if names.says(names.SUMMARY, cell)}:
            cells |= {(i, j): c for i, c in enumerate(column[start:], start) if c in words}
    words = {cell for cell in set(cells.values()) if names.says(names.SUMMARY, cell)}
    return {i: (j, cell) for (i, j), cell in sorted(cells.items()) if cell in words}


def _columns(table: Table) -> list[Array]:
    """A few columns of measured numbers."""
    numeric = [j for j in range(table.width) if not table.is_text(j)]
    if len(numeric) > _MOST_COLUMNS:
        numeric = numeric[: _MOST_COLUMNS // 2] + numeric[-_MOST_COLUMNS // 2 :]
    columns = (table.column(j) for j in numeric)
    return [c.astype(float) for c in columns if not counts_up(c[: max(3, len(c) - _LAST_ROWS)])]


def _statistics(values: Array) -> Array:
    """The mean first, then the spread, then what else a spreadsheet would give."""
    values = values[np.isfinite(values)]
    if (n := len(values)) < 2:
        return np.full(7, np.nan)
    mean, square = values.mean(), values.var()
    spreads = np.array([square * n / (n - 1), square])
    return np.array([mean, *np.sqrt(spreads), *spreads, mean * n, n])


def _last_digit(value: float) -> float:
    return next((10.0**-k for k in range(12) if round(value, k) == value), 1e-12)


def _agrees(value: float, statistics: Array, digit: float) -> bool:
    return bool((np.abs(statistics - value) <= 0.51 * digit + 1e-9 * abs(value)).any())


def _confirmed(table: Table, first: int) -> bool:
    """Whether one of the rows from ``first`` on holds statistics of those above, or none does."""
    columns = [c for c in _columns(table) if np.isfinite(c[first:]).any()]
    known = [_statistics(column[:first]) for column in columns]

    def holds(row: int) -> bool:
        pairs = [(float(c[row]), k) for c, k in zip(columns, known, strict=True)]
        pairs = [(value, k) for value, k in pairs if np.isfinite(value)]
        # A 0 or a 1 is an outcome, even if the mean rounds to it.
        digits = [min(_last_digit(value), 1 if abs(value) > 1 else 0.1) for value, _ in pairs]
        agreed = [_agrees(*pair, digit) for pair, digit in zip(pairs, digits, strict=True)]
        return 2 * sum(agreed) > len(agreed)

    return not columns or any(map(holds, range(first, len(table))))


def _unmarked(table: Table) -> int | None:
    """The first of some last rows that agree with those above them too well for chance."""
    rows, columns = len(table), _columns(table)
    starts = range(max(_FEWEST_SHOTS, rows - _LAST_ROWS), rows)
    if not starts:
        return None
    bodies = [sample(column[: starts[0]], 100) for column in columns]
    digits = [min(map(_last_digit, b[np.isfinite(b)].tolist()), default=1) for b in bodies]
    # Outcomes of single spins are no statistics, which saves going through a long file.
    tested = [k for k, c in enumerate(columns) if not np.isin(c[starts[0] :], bodies[k]).all()]
    gaps = [] if table.lines is None else (np.flatnonzero(np.diff(table.lines) > 1) + 1).tolist()
    for first in starts if tested or gaps[:1] >= [starts[0]] else ():
        known = [_statistics(column[:first]) for column in columns]
        chance = 1.0
        for row in range(first, rows):
            cells = zip((float(c[row]) for c in columns), known, digits, strict=True)
            factors = [_coincidence(*cell) for cell in cells if np.isfinite(cell[0])]
            if not factors or None in factors:
                break
            chance *= float(np.prod(np.array(factors, float)))
        if chance < (0.5 if gaps[:1] == [first] else _CHANCE):
            return first
    return None


def _coincidence(value: float, statistics: Array, digit: float) -> float | None:
    """About how often a shot would agree as well with one of the statistics; None if it fails."""
    mean, spread, own = *statistics[:2], _last_digit(value)
    if not spread > 0:
        return 1.0
    if not _agrees(value, statistics, min(own, digit)):
        return None
    wild = abs(value - mean) > 6 * spread and abs(value) >= 5
    return _CHANCE / 10 if own < digit / 5 or wild else min(1.0, 10 * digit / spread)
