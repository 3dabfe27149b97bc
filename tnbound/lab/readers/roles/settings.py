"""Rows that were measured in different ways: choosing among them, and noticing a mixture."""

import re
from collections.abc import Collection, Sequence
from contextlib import suppress

import numpy as np

from tnbound.lab.readers import names
from tnbound.lab.readers.cells import Dialect
from tnbound.lab.readers.roles.columns import find_column, named_column
from tnbound.lab.readers.table import Table
from tnbound.lab.shots import Ambiguity, Reading
from tnbound.support.angles import parse_angle
from tnbound.support.types import Array

#: The value in ``where`` that pools a column's rows on purpose.
ALL = "all"
_AXES = re.compile(r"[-+]?[sj]?[xyz][xyzi ,]*", re.IGNORECASE)
_CLOCK = re.compile(r".*(\d:\d\d|\d[-/.]\d\d?[-/.]\d).*")
_MOST_GROUPS = 64


def groups(table: Table, j: int) -> tuple[list[str], Array]:
    """A column's values as an option would give them, and each row's place in that list."""
    if table.is_text(j):
        places: dict[str, int] = {}
        seen = [places.setdefault(cell, len(places)) for cell in table.column(j).tolist()]
        return list(places), np.array(seen)
    values, codes = np.unique(table.column(j), return_inverse=True)
    digits = 7 if values.dtype == np.float32 else 12
    return ["" if v != v else f"{v:.{digits}g}" for v in values.tolist()], codes


def is_basis(table: Table, j: int) -> bool:
    """Whether a column holds the letters of axes."""
    return table.is_text(j) and all(map(_AXES.fullmatch, filter(None, table.column(j)[:400])))


def selected(table: Table, reading: Reading) -> tuple[Array, list[int]]:
    """Which rows ``where`` keeps, and the columns that it names."""
    keep, taken, flag = np.ones(len(table), bool), [], reading.flag("where")
    for name, wanted in reading.where.items():
        if table.order and not table.names:
            raise ValueError(f"{table.source} has no columns but its sites: drop {flag}.")
        # With a letter beside each outcome, "basis" means all of those columns.
        letters = [j for j in table.apart if is_basis(table, j)]
        every = letters and names.plain(name) == "basis" and find_column(table, name) is None
        for j in letters if every else [named_column(table, name, flag)]:
            values, codes = groups(table, j)
            hits = _matching(values, wanted, Dialect(None, table.decimal))
            pooled = not hits and wanted in (ALL, "*")
            if pooled and j in letters and len(values) > 1 and reading.basis != "transverse":
                raise ValueError(f"{table.source}: bases cannot be pooled. Give {flag} one.")
            rows = keep if pooled else keep & np.isin(codes, hits)
            if not rows.any():
                left = names.listed(repr(values[code]) for code in np.unique(codes[keep]))
                raise ValueError(
                    f"{table.source} has no row with {name}={wanted}: {table.title(j)} holds "
                    f"{left}. Give {flag} one of those."
                )
            keep = rows
            taken.append(j)
    return keep, taken


def _matching(values: Sequence[str], wanted: str, dialect: Dialect) -> list[int]:
    def number(text: str) -> float:
        with suppress(ValueError):
            return parse_angle(text)
        value = dialect.number(text)
        return np.nan if value is None else value

    def word(text: str) -> str:
        text = text.strip().casefold()
        return text[0] if re.fullmatch(r"([xyz])\1+", text) else text

    hits = [i for i, value in enumerate(values) if word(value) == word(wanted)]
    if hits or np.isnan(target := number(wanted)):
        return hits
    return [
        i for i, value in enumerate(values) if abs(number(value) - target) <= 1e-7 * abs(target)
    ]


def check_one_setting(
    table: Table, totals: Array, others: Sequence[int], labels: Collection[int], reading: Reading
) -> None:
    """Refuse rows of several settings. ``totals`` has one number for the readings of each row."""
    letters = [j for j in others if is_basis(table, j)]
    for j in [*letters, *(j for j in others if j not in letters)]:
        if j in labels and len(np.unique(table.column(j)[:2000])) > 2000 / 3:
            continue
        values, codes = groups(table, j)
        if j in letters and len({value.casefold() for value in values}) == 1:
            continue
        if len(values) > 1 and (j in letters or _is_setting(table, j, values, codes, totals)):
            name = table.names.get(j)
            if reading.basis == "transverse" and names.says(names.DIRECTION, name):
                continue
            raise _which(table, j, values, letters, reading)


def _is_setting(table: Table, j: int, values: list[str], codes: Array, totals: Array) -> bool:
    name, sizes = table.names.get(j), np.bincount(codes)
    if names.says(names.SETTING, name) or (names.says(names.FLAG, name) and len(values) <= 3):
        return True
    if 3 * len(values) > len(codes):
        return False
    means = np.bincount(codes, totals) / sizes
    swings = np.abs(totals - means[codes])
    if swings.max() <= 1e-9 * np.abs(totals).max() and np.ptp(totals):
        return False  # It is worked out from the readings, as a total or the other population is.
    # A count of atoms has few values too, but its extremes are rare.
    even = len(values) <= 3 or (len(values) <= _MOST_GROUPS and 10 * sizes.min() >= sizes.max())
    if even and (_differs(totals, codes, sizes) or _differs(swings, codes, sizes)):
        return True
    clock = _CLOCK.fullmatch(values[-1]) or (
        not table.is_text(j) and float(table.column(j)[0]) > 1e8
    )
    if clock or (names.says(names.LABEL, name) and not names.says(names.TIME, name)):
        return False
    return table.is_text(j) or _is_planned(codes, sizes)


def _differs(values: Array, codes: Array, sizes: Array) -> bool:
    """Whether a group's mean is far from that of the rest, and by more than chance."""
    gaps = np.abs(np.bincount(codes, values) / sizes - values.mean()) / (1 - sizes / len(codes))
    chance = 5 * np.sqrt(1 / sizes + 1 / (len(codes) - sizes))
    return bool(((gaps > np.maximum(chance, 0.5) * values.std()) & (sizes >= 5)).any())


def _is_planned(codes: Array, sizes: Array) -> bool:
    """Whether values come in blocks, in turn or equally often, as no measured ones do."""
    by_chance = len(codes) - sizes @ sizes / len(codes)
    blocks = by_chance >= 6 and 4 * np.count_nonzero(np.diff(codes)) <= by_chance
    in_turn = len(codes) >= 12 and np.array_equal(codes[len(sizes) :], codes[: -len(sizes)])
    return bool(blocks or in_turn or (len(sizes) > 2 and sizes.min() == sizes.max() >= 5))


def _which(
    table: Table, j: int, values: list[str], letters: list[int], reading: Reading
) -> Ambiguity:
    name = "basis" if j in letters and len(letters) > 1 else table.name(j)
    first = next((v for v in values if set(v.lower()) == {reading.basis or "z"}), values[0])
    others = ""
    if j not in letters:
        scan = f", find the best with tnbound scan --over {name}" if reading.basis == "z" else ""
        others = f"{scan}, or pool them with {reading.option('where', {name: ALL})}"
    return Ambiguity(
        f"{table.source} mixes rows of different settings: {table.title(j)} holds "
        f"{names.listed((value or '(blank)' for value in values), 8)}. Choose one, as with "
        f"{reading.option('where', {name: first})}{others}.",
        where={**reading.where, name: first},
    )
