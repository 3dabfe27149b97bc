"""What the first lines of a text table tell: its titles, its header and its kinds of cells."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tnbound.lab.readers import names
from tnbound.lab.readers.bit_strings import is_spelled, may_be_bits
from tnbound.lab.readers.cells import Dialect, Text, filled, find_dialect
from tnbound.lab.readers.roles.columns import counts_up
from tnbound.lab.shots import Reading
from tnbound.support.types import Array

_UNIT = re.compile(
    r"[(\[].*[)\]]|[-–—%#°]?|[kmnuµμ]?([svwk]|hz)|rad|deg|a\.?u\.?|arb.*|atoms|ions|shots|events"
    r"|counts|times|bits?|int\d*|float\d*|str|units?|none|[hħ](bar)?",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class TextForm:
    """How to read the rest of a table. Lines and columns count from 0."""

    dialect: Dialect
    start: int  #: the first line of data
    width: int
    names: Sequence[str]  #: the header, or nothing
    headers: Sequence[Sequence[str]]  #: every row above the data that has a cell for each column
    texts: Sequence[int]  #: the columns of words or bit strings
    wide: Sequence[int]  #: the columns of numbers that need more than two bytes, if they are few


def find_layout(lines: Sequence[str], text: Text, reading: Reading) -> TextForm:
    """The layout of a table that starts with these lines."""
    source = text.source
    if not any(any(Dialect(None).split(line)) for line in lines):
        raise ValueError(f"{source} holds no shots: it has only empty lines and comments.")
    dialect = find_dialect(lines, text, reading)
    rows = dialect.rows(lines)
    if not rows:
        raise ValueError(f"{source} holds no shots: it has only empty cells.")
    late = list(rows.values())[len(rows) // 2 :]
    usual = Counter(map(len, late)).most_common(1)[0][0]
    width = max(filled(cells) for cells in late if len(cells) == usual)
    width = max(width, *(filled(cells) for cells in rows.values() if len(cells) == usual))
    values = {cell: _value(cell, dialect) for cell in {""}.union(*rows.values())}
    numbers = {i: [values[cell] for cell in _fitted(cells, width)] for i, cells in rows.items()}
    tail = list(numbers.values())[len(rows) // 2 :]
    words = [j for j in range(width) if 2 * sum(row[j] is None for row in tail) > len(tail)]
    if len(words) == width and len(rows) > 1:
        raise ValueError(
            f"{source}, line {list(rows)[-1] + 1}, column 1: {late[-1][0][:40]!r} is not a number "
            "or a bit string, nor are most cells. Write the outcomes as numbers."
        )
    body = _body(rows, numbers, words, width, source, reading)
    header, headers = _headers(lines[: body[0]], dialect, width)
    columns = zip(*(_fitted(rows[i], width) for i in body), strict=True)
    texts = [j for j, cells in enumerate(columns) if j in words or _is_text(cells, values)]
    sample = np.array([numbers[i] for i in body], float)
    large = (np.abs(sample) > 100) | (np.abs(np.nan_to_num(sample, posinf=0, neginf=0)) % 0.5 > 0)
    wide = [j for j in np.flatnonzero(large.any(axis=0)).tolist() if j not in texts]
    return TextForm(dialect, body[0], width, header, headers, texts, wide * (2 * len(wide) < width))


def _value(cell: str, dialect: Dialect) -> float | None:
    """A cell's number. An outcome in any notation marks a row of data as well as a number does."""
    return 0.0 if is_spelled(cell) else dialect.number(cell)


def _is_text(cells: Sequence[str], values: dict[str, float | None]) -> bool:
    """Whether a column holds bit strings, or words in the few cells that are not empty."""
    written = [cell for cell in cells if cell]
    if max(map(len, written), default=0) > 1 and may_be_bits(written):
        return True
    return 2 * sum(values[cell] is None for cell in written) > len(written)


def _headers(
    lines: Sequence[str], dialect: Dialect, width: int
) -> tuple[list[str], list[list[str]]]:
    """The names of the columns, and all rows that could be names, from the lines above the data."""
    above = list(dialect.rows(lines).values())
    titles = [_fitted(cells, width) for cells in above if filled(cells) in (width, width - 1)]
    # R leaves the index column without a name; numpy.savetxt writes the header as a comment.
    titles += [["", *cells] for cells in above[-1:] if len(cells) == width - 1 > 1]
    comments = [dialect.split(line.lstrip("#%/ ")) for line in lines if line[:1] in "#%"]
    comments = [cells for cells in comments if len(cells) == width]
    full = [cells for cells in titles if filled(cells) == width]
    named = [cells for cells in full if not all(map(_UNIT.fullmatch, cells))] or full
    named = named or [cells for cells in comments[-1:] if _are_names(cells, dialect)]
    return (named[-1] if named else []), comments + titles


def _are_names(cells: Sequence[str], dialect: Dialect) -> bool:
    """Whether a comment with a word for each column is a header, and not a remark."""
    if any(dialect.number(cell) is not None for cell in cells):
        return False
    numbered = sum(bool(re.search(r"\d", cell)) for cell in cells) > 1
    known = any(names.says(kind, cell) for cell in cells for kind in (names.OUTCOME, names.COUNT))
    return numbered or (known and len(cells) <= 4) or bool(dialect.delimiter and len(cells) > 2)


def _fitted(cells: Sequence[str], width: int) -> list[str]:
    return [*cells, *[""] * (width - len(cells))][:width]


def _body(
    rows: dict[int, list[str]],
    numbers: dict[int, list[float | None]],
    texts: Sequence[int],
    width: int,
    source: str,
    reading: Reading,
) -> list[int]:
    """The lines of data. A row that is mostly numbers counts, so that its bad cell is reported."""
    numeric = [j for j in range(width) if j not in texts]

    def is_data(i: int) -> bool:
        cells = [numbers[i][j] for j in numeric]
        found = sum(x is not None and not math.isnan(x) for x in cells)
        if None not in cells:
            return found > 0 or len(rows[i]) >= width > len(texts) == 0
        damaged_bits = (
            width == 1 and re.fullmatch(r"[01]*.[01]*", rows[i][0]) and len(rows[i][0]) > 2
        )
        return bool(damaged_bits) or (2 * found >= len(cells) and filled(rows[i]) >= width)

    order = list(rows)
    first = next((k for k, i in enumerate(order) if is_data(i)), len(order))
    # Lines such as "N,127" may stand above a header of the same width.
    clean = next((k for k in range(first, len(order)) if None not in numbers[order[k]]), first)
    first = max([first, *(k + 1 for k in range(first, clean) if not is_data(order[k]))])
    body = order[first:]
    named = first > 0 and filled(rows[order[first - 1]]) == width
    if len(body) > 1 and reading.header is not False:
        top = np.array(numbers[body[0]], float)
        rest = np.array([numbers[i] for i in body[1:]], float)
        if not named and (reading.header or _numbers_the_sites(top, rest)):
            body = body[1:]
        elif reading.header is None and not named and _stands_out(rows[body[0]], top, rest):
            raise ValueError(
                f"{source}, line {body[0] + 1}: these numbers lie far from all that follow, so "
                "they may be a numeric header. Say which with --header yes or --header no."
            )
    if not body:
        raise ValueError(f"{source} holds no shots: it has no row of numbers.")
    return body


def _numbers_the_sites(top: Array, rest: Array) -> bool:
    """Whether the first row is 0, 1, 2, … or 1, 2, 3, …, reaching past every value below it."""
    if np.isnan(top[0]) and counts_up(rest[:, 0]):
        return bool(len(top) > 1 and top[1] in (0, 1) and (np.diff(top[1:]) == 1).all())
    counts = top[0] in (0, 1) and top[-1] > 1 and (np.diff(top) == 1).all()
    return bool(counts and not (rest[:, -1] >= top[-1]).any())


def _stands_out(cells: Sequence[str], top: Array, rest: Array) -> bool:
    """Whether a value of the first row is far outside everything below it."""
    if len(rest) < 4:
        return False
    low, high = np.fmin.reduce(rest), np.fmax.reduce(rest)
    far = np.fmax(top - high, low - top) > 3 * (high - low)
    # A lone 1 above a column of zeros is an outcome, and so is a bit string.
    outcome = (np.abs(top) <= 1) & (2 * top == np.rint(2 * top))
    outcome |= [bool(re.fullmatch(r"[01]+", cell)) for cell in _fitted(cells, len(top))]
    return bool((far & ~outcome).any())
