"""Whether a column says how often each row came. A wrong guess multiplies the evidence."""

from collections.abc import Sequence

import numpy as np

from tnbound.lab.readers import names
from tnbound.lab.readers.roles.columns import is_whole
from tnbound.lab.readers.table import Table
from tnbound.lab.shots import Ambiguity, Reading
from tnbound.support.types import Array

#: With fewer rows, shots and a histogram cannot be told apart by their look.
_FEW_ROWS = 20


def may_weigh(table: Table, j: int) -> bool:
    """Whether a column's name says that it may hold weights."""
    return any(names.says(kind, table.names.get(j)) for kind in (names.COUNT, names.WEIGHT))


def lists_outcomes(values: Array) -> bool:
    """Whether the rows could be those of a histogram: all different, and readings in even steps."""
    if values.shape[1] > 1:
        rows = np.ascontiguousarray(values).view(f"V{values.shape[1] * values.itemsize}").ravel()
        return len(set(rows[:400].tolist())) == len(rows[:400]) and (
            len(set(rows.tolist())) == len(rows)
        )
    steps = np.diff(np.sort(values[np.isfinite(values)].astype(float)))
    return not len(steps) or bool(steps.min() > 0 and np.median(steps) < 1.5 * steps.min())


def found_weights(
    table: Table, values: Array, others: Sequence[int], reading: Reading
) -> int | None:
    """The column of weights among the ``others``, where both its name and its look show it."""
    columns = {j: _numbers(table, j) for j in others}
    for j in others:
        if columns[j] is None and names.says(names.COUNT, table.names.get(j)):
            raise Ambiguity(
                f"{table.source}: {table.title(j)} is named as counts, but does not hold numbers. "
                f"Mend it, or give {reading.option('weights', 'none')} if each row is one shot.",
                weights="none",
            )
    suspects = {j: w for j, w in columns.items() if w is not None and not (w == 1).all()}
    if not suspects:
        return None
    listing = lists_outcomes(values)

    def is_suspect(j: int) -> bool:
        weights, name = suspects[j], table.names.get(j)
        if may_weigh(table, j):
            return True
        if not listing or j >= table.width or names.says(names.SETTING, name):
            return False
        if is_whole(weights):
            return bool(np.ptp(weights)) and _could_count(weights, values)
        return any(abs(weights.sum() / total - 1) < 0.02 for total in (1, 100))

    found = [j for j in suspects if is_suspect(j)]
    if not found:
        return None
    j = found[0]
    sure = listing and names.says(names.COUNT, table.names.get(j))
    if len(found) == 1 and sure and _could_count(suspects[j], values):
        return j
    none = reading.option("weights", "none")
    if not is_whole(suspects[j]):
        raise Ambiguity(
            f"{table.source}: {table.title(j)} may hold probabilities, which carry no confidence. "
            f"Give the raw counts, or {none} if each row is one shot.",
            weights="none",
        )
    raise Ambiguity(
        f"{table.source}: {names.listed(map(table.title, found))} may say how often each row "
        f"came. Give {reading.option('weights', table.name(j))} if so, or {none} if each row is "
        "one shot.",
        weights=table.name(j) if listing else "none",
    )


def resembles_histogram(outcomes: Array, counts: Array, n: int | None) -> bool:
    """Whether counts have tails, and follow the outcomes smoothly as no independent shots do."""
    if counts.dtype == object or not is_whole(counts) or len(counts) > 2 * (n or np.inf) + 1:
        return False
    counts = counts[np.argsort(outcomes)].astype(float)
    if counts.max() <= 1 or counts.min() > 0.5 * counts.max():
        return False
    if len(counts) < _FEW_ROWS:
        return True
    swing = counts - counts.mean()
    return bool(max(swing[lag:] @ swing[:-lag] for lag in (1, 2)) > 0.5 * swing @ swing)


def _numbers(table: Table, j: int) -> Array | None:
    """A column's numbers, if it has some and none is negative."""
    try:
        values = table.numbers([j])[:, 0] if table.is_text(j) else table.column(j)
    except ValueError:
        return None
    values = values[~np.isnan(values)].astype(float)
    signed = len(values) and values.min() < 0 and not may_weigh(table, j)
    return None if signed or not len(values) else values


def _could_count(weights: Array, values: Array) -> bool:
    """Whether these could be the counts of these rows, and not atoms or photons in each shot."""
    if values.shape[1] == 1 or len(values) < _FEW_ROWS or len(weights) < len(values):
        return True
    ups = (values > 0).sum(axis=1)
    if np.array_equal(weights, ups) or np.array_equal(weights, values.shape[1] - ups):
        return False
    # Where most outcomes were never seen, some were seen only once or twice.
    return bool(weights.min() <= 2 or np.log2(4 * len(values)) >= values.shape[1])
