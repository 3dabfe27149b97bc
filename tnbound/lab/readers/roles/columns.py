"""Finding a column by its name or number, and the columns that only label the shots."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from tnbound.lab.readers import names
from tnbound.lab.readers.table import Table
from tnbound.support.types import Array

#: No spin rises through whole numbers for so many shots.
_LONG_RISE = 12


def find_column(table: Table, wanted: str) -> int | None:
    """The column with this number from 1, or with this name in any header row."""
    if re.fullmatch(r"\s*\d{1,9}\s*", wanted) and 1 <= int(wanted) <= table.width:
        return int(wanted) - 1
    for row in (table.names, *(dict(enumerate(row)) for row in reversed(table.headers))):
        hits = [j for j, name in row.items() if name == wanted.strip()]
        hits = hits or [j for j, name in row.items() if names.plain(name) == names.plain(wanted)]
        if len(hits) > 1:
            raise ValueError(f"{table.source} has {len(hits)} columns {wanted!r}: give a number.")
        if hits and wanted.strip():
            return hits[0]
    return None


def named_column(table: Table, wanted: str, flag: str, otherwise: str = "") -> int:
    """The column that an option names."""
    if (j := find_column(table, wanted)) is not None:
        return j
    known = f", or one of {names.listed(table.names.values(), 20)}" if table.names else ""
    raise ValueError(
        f"{table.source} has no column {wanted!r}: give {flag} a number from 1 to "
        f"{table.width}{known}{otherwise}."
    )


def named_columns(table: Table, wanted: str, flag: str) -> list[int]:
    """The columns of a name, a number, FIRST:LAST, or a list of these with commas."""
    if (single := find_column(table, wanted)) is not None:
        return [single]
    columns: list[int] = []
    for part in wanted.split(","):
        ends = [named_column(table, end, flag) for end in part.split(":", 1)]
        columns += range(ends[0], ends[-1] + 1)
        if ends[0] > ends[-1] or len(set(columns)) < len(columns):
            raise ValueError(f"{flag} {wanted} runs backwards or names a column twice: mend it.")
    return columns


def spelled(table: Table, columns: Sequence[int]) -> str:
    """What an option would call these columns."""
    runs = np.split(np.array(columns), np.flatnonzero(np.diff(columns) != 1) + 1)
    ends = ([run[0]] if len(run) == 1 else [run[0], run[-1]] for run in runs)
    named = all(table.name(j) == table.names.get(j) for j in (columns[0], columns[-1]))
    if len(columns) > 1 and re.search("[:,]", "".join(table.names.get(j, "") for j in columns)):
        named = False
    return ",".join(":".join(table.name(j) if named else str(j + 1) for j in e) for e in ends)


def is_whole(values: Array) -> bool:
    """Whether all are whole numbers from 0 up."""
    return bool(((values >= 0) & (values == np.rint(values))).all())


def counts_up(values: Array, gaps: bool = True) -> bool:
    """Whether a column numbers its rows, with or without gaps."""
    values = values[:400].astype(float)
    if len(values) < 3 or not is_whole(values):
        return False
    steps = np.diff(values)
    return bool((steps == 1).all() or (gaps and len(values) >= _LONG_RISE and (steps > 0).all()))


def numbers_rows(table: Table, j: int) -> bool:
    """Whether a column counts the rows one by one, for too long to be chance or a histogram's."""
    alone = table.counts is None and table.width == 1 and not table.is_text(j)
    return alone and len(table) >= _LONG_RISE and counts_up(table.column(j), gaps=False)


def label_columns(table: Table) -> list[int]:
    """The columns of numbers that tell one shot or batch from another: indices and times."""

    def is_label(j: int) -> bool:
        name = table.names.get(j, "")
        if name and names.says(names.LABEL, name):
            return True
        if any(names.says(kind, name) for kind in (names.OUTCOME, names.SETTING, names.COUNT)):
            return False
        values = table.column(j)
        if j == 0 and table.names and not name:
            return (is_whole(values) and len(np.unique(values)) == len(values)) or counts_up(values)
        counter = j == 0 or (bool(name) and names.says(names.COUNTER, name))
        return (counter or len(table) >= _LONG_RISE) and counts_up(values, gaps=counter)

    if table.order or len(table.columns) == 1:
        return []
    # Of the many columns that have no name, only one that rises at first needs a closer look.
    rising = (np.diff(table.block[:4].astype(float), axis=0) > 0).all(axis=0)
    suspects = {0, *np.flatnonzero(rising).tolist(), *table.apart, *table.names}
    return [j for j in sorted(suspects) if not table.is_text(j) and is_label(j)]


def numbered_family(table: Table, columns: Sequence[int]) -> list[int]:
    """The most columns that are named alike but for a number, as q0, q1, q2 are; or none."""
    named = [j for j in columns if j in table.names]
    stems = {j: re.sub(r"\d+", "0", names.plain(table.names[j])) for j in named}
    numbered = Counter(stem for stem in stems.values() if "0" in stem).most_common(1)
    if not numbered or numbered[0][1] < 2:
        return []
    return [j for j in named if stems[j] == numbered[0][0]]


def sample(values: Array, most: int = 2000) -> Array:
    """At most about so many rows, from all over."""
    return values[:: max(1, len(values) // most)]
