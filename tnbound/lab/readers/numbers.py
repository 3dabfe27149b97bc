"""Columns of numbers, such as a spectrum or measured weights, from any format of table."""

from collections.abc import Sequence

import numpy as np

from tnbound.lab.readers.registry import opened
from tnbound.lab.readers.roles.columns import named_column
from tnbound.lab.readers.roles.summaries import without_summaries
from tnbound.lab.shots import Reading
from tnbound.support.types import Array, PathLike


def read_columns(path: PathLike, columns: Sequence[str | int] | None = None) -> dict[str, Array]:
    """The columns with these names, or numbers from 1. By default, all that hold numbers."""
    # No bit strings are expected, so 10, 11, 100 are numbers.
    reading = Reading(scale="spin")
    with opened(path, reading) as contents:
        table = without_summaries(contents.table(reading)[0])
    if columns is None:
        blank = [
            j for j in table.columns if not table.is_text(j) and np.isnan(table.column(j)).all()
        ]
        words = [j for j in table.apart if table.is_text(j) and not table.column(j)[0].isdigit()]
        found = {table.name(j): j for j in table.columns if j not in blank + words}
    else:
        found = {str(name): named_column(table, str(name), "as the column") for name in columns}
    if not found:
        raise ValueError(f"{table.source} has no column of numbers.")
    values = table.numbers(list(found.values())).astype(float)
    for row, k in np.argwhere(~np.isfinite(values))[:1]:
        place = table.place(row, list(found.values())[k])
        raise ValueError(f"{place} is empty or not a finite number. Mend it.")
    return dict(zip(found, values.T, strict=True))
