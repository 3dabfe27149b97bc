"""Which columns of a table hold the readings."""

from collections.abc import Collection, Sequence

import numpy as np

from tnbound.lab.readers import names
from tnbound.lab.readers.bit_strings import bit_length
from tnbound.lab.readers.roles import columns as find
from tnbound.lab.readers.roles.weights import resembles_histogram
from tnbound.lab.readers.table import Table
from tnbound.lab.shots import Ambiguity, Reading
from tnbound.support.types import Array

#: Columns with names of their own are taken for sites only up to this level.
_HIGHEST_LEVEL = 9


def chosen_readings(table: Table, labels: Collection[int], reading: Reading) -> list[int]:
    """The columns that the options name."""
    if reading.populations:
        alone = f"; if this file has one reading a shot, name it with {reading.flag('column')}"
        pair = [find.named_column(table, n, "--populations", alone) for n in reading.populations]
        if pair[0] == pair[1]:
            raise ValueError("--populations names one column twice: name those for up and down.")
        return pair
    wanted, flag = str(reading.column), reading.flag("column")
    columns = find.named_columns(table, wanted, flag)
    by_number = wanted.strip()[:1].isdigit()
    if 0 in labels and 0 in columns and by_number and reading.weights in (None, "none"):
        raise ValueError(
            f"{table.source}: column 1 labels the shots. Column numbers count it, so give {flag} "
            "a number from 2, or a name. If it lists the outcomes of a histogram, add --weights."
        )
    return columns


def found_readings(
    table: Table, labels: Collection[int], taken: Collection[int], reading: Reading
) -> list[int]:
    """The columns that can only be the readings. ``taken`` have another role by an option."""
    free = [j for j in range(table.width) if j not in taken]
    strings = [j for j in free if bit_length(table, j, reading) is not None]
    if len(strings) > 1:
        raise _which(table, strings, reading)
    if strings:
        return strings
    numeric = [j for j in free if _holds_numbers(table, j)]
    columns = [j for j in numeric if j not in labels]
    if not columns and (len(numeric) == 1 or not taken) and not set(free) & set(table.names):
        columns = numeric
    columns = columns or [j for j in numeric if not find.counts_up(table.column(j))]
    if not columns:
        # A cell that is no number is the likely cause, and this names it.
        table.numbers([j for j in free if j not in labels][:1] or free[:1] or [0])
        raise ValueError(f"{table.source} holds no shots: no column is left for the readings.")
    if len(columns) == 1 and find.numbers_rows(table, columns[0]):
        option = reading.option("column", table.name(columns[0]))
        raise Ambiguity(
            f"{table.source}: {table.title(columns[0])} only counts up, as an index does. Save the "
            f"readings beside it. If it does hold them, give {option}.",
            column=table.name(columns[0]),
        )
    if reading.weights is None:
        counts = [j for j in columns if names.says(names.COUNT, table.names.get(j, ""))]
        rest = [j for j in columns if j not in counts]
        if len(columns) == 1:
            _check_index(table, [j for j in numeric if j in labels], columns[0], reading)
        elif len(rest) == 1 and not names.says(names.OUTCOME, table.names.get(rest[0])):
            raise _which(table, columns, reading)
        columns = rest or columns
    return columns if len(columns) == 1 else _sites(table, columns, reading)


def _holds_numbers(table: Table, j: int) -> bool:
    """A column that has a name but no numbers may be a dead site, and must not vanish."""
    if j in table.apart and table.is_text(j):
        cells = find.sample(table.column(j), 400).tolist()
        return 2 * sum(cell.isdigit() for cell in cells) > len(cells)
    if table.column(j).dtype.kind != "f" or not np.isnan(table.column(j)[0]):
        return True
    inner = 0 < j < table.width - 1 and table.lines is None
    return inner or j in table.names or not np.isnan(table.column(j)).all()


def _check_index(table: Table, labels: Sequence[int], other: int, reading: Reading) -> None:
    """Rising numbers beside whole numbers may be a histogram's outcomes, and not an index."""
    for j in labels:
        if not names.says(names.LABEL, table.names.get(j)) and resembles_histogram(
            table.column(j), table.column(other), reading.n
        ):
            raise _which(table, [j, other], reading)


def _sites(table: Table, columns: list[int], reading: Reading) -> list[int]:
    """Those of several columns that are sites. A stray flag that is always 1 would pass for one."""
    rows = np.zeros(len(table), bool)
    find.sample(rows, max(8, min(400, 200_000 // len(columns))))[:] = True
    part = table.rows(rows)
    values = part.block[:, columns].astype(float)
    for k, j in enumerate(columns):
        if j in part.apart:
            values[:, k] = part.numbers([j])[:, 0] if part.is_text(j) else part.column(j)
    if reading.lost is not None:
        values[values == reading.lost] = np.nan
    values[np.isinf(values)] = np.nan
    if family := find.numbered_family(table, columns):
        inside = np.isin(columns, family)
        alike = _mostly(np.isin(values, [*np.unique(values[:, inside]), 0, 1]), values, 0.99)
        for k in np.flatnonzero(alike & ~inside & ~np.isnan(values).all(axis=0))[:1]:
            option = reading.option("column", find.spelled(table, family))
            raise Ambiguity(
                f"{table.source}: {table.title(columns[k])} is not named like the other sites. "
                f"Name the sites, as with {option}, or one column of collective readings.",
                column=find.spelled(table, family),
            )
        return family
    levels = _mostly(values % 0.5 == 0, values, 0.7)
    named = [table.names[j] for j in columns if j in table.names]
    if not named and not levels.any() and (np.ptp(values, axis=0) != 0).all():
        return columns
    kinds = (names.SETTING, names.FLAG, names.WEIGHT, names.OUTCOME)
    other_use = any(len(name) > 1 and names.says(kind, name) for name in named for kind in kinds)
    small = _mostly(np.abs(values) <= (_HIGHEST_LEVEL if named else np.inf), values, 0.7)
    if other_use or not (levels & small & _mostly(_shared(values), values, 0.7)).all():
        raise _which(table, columns, reading)
    return columns


def _mostly(holds: Array, values: Array, share: float) -> Array:
    """For each column, whether something holds for this share of its numbers."""
    known = ~np.isnan(values)
    return np.asarray((holds & known).sum(axis=0) >= share * known.sum(axis=0))


def _shared(values: Array) -> Array:
    """Whether each value is an outcome of a spin-1/2, or lies among those of other columns."""
    tops, bottoms = np.sort(np.fmax.reduce(values)), np.sort(np.fmin.reduce(values))
    tops, bottoms = tops[~np.isnan(tops)], bottoms[~np.isnan(bottoms)]
    if len(tops) < 2 or len(values) < 20:
        return np.ones(values.shape, bool)
    return np.asarray((np.abs(values) <= 1) | ((values <= tops[-2]) & (values >= bottoms[1])))


def _which(table: Table, columns: list[int], reading: Reading) -> Ambiguity:
    """Asks which of these columns holds the readings."""
    counts = [j for j in columns if names.says(names.COUNT, table.names.get(j))]
    words = {j: names.plain(table.names.get(j, "")) for j in columns}
    choices = [f"Name the readings with {reading.flag('column')} (for sites, FIRST:LAST)"]
    if len(columns) == 2 and not any(map(table.is_text, columns)):
        first, second = (table.name(j) for j in sorted(columns, key=counts.__contains__))
        if find.is_whole(table.column(counts[0] if counts else columns[1])):
            both = f"{reading.option('column', first)} {reading.option('weights', second)}"
            choices.append(f"if {second} says how often each row came, give {both}")
        if not counts and all(np.nanmedian(table.column(j)) >= 0 for j in columns):
            pair = reading.option("populations", f"{first},{second}")
            choices.append(f"if they count the atoms up and down, give {pair}")
    ups, downs = ([j for j in columns if word in words[j].split()] for word in ("up", "down"))
    likely = max(
        reversed(columns),
        key=lambda j: (
            words[j].endswith(reading.basis or "z"),
            names.says(names.OUTCOME, words[j]),
            len(set(table.column(j)[:400].tolist())) > 1,
        ),
    )
    answer: dict[str, object] = {"column": table.name(likely)}
    if ups and downs:
        answer = {"populations": (table.name(ups[0]), table.name(downs[0]))}
    return Ambiguity(
        f"{table.source}: {names.listed(map(table.title, columns), 8)} could each hold the "
        f"readings. {'; '.join(choices)}.",
        **answer,
    )
