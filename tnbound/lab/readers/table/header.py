"""What the first lines of a text table tell: titles, header, index and the kind of shots."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tnbound.lab.readers import columns as choice
from tnbound.lab.readers.table.cells import Dialect, filled, find_dialect
from tnbound.lab.shots import Reading
from tnbound.support.types import Array


@dataclass(frozen=True)
class Layout:
    """How to read the rest of a table. Lines and columns count from 0."""

    dialect: Dialect
    start: int  #: the first line of data
    width: int
    names: Sequence[str]  #: the header, or nothing
    columns: Sequence[int]  #: those that hold the shots
    index: Sequence[int]  #: a numeric index, read only so that a row such as "Total" is noticed
    count: int | None  #: the column that says how often each row came
    bits: int | None  #: the length of the bit strings, if the one column holds them
    padded: bool  #: whether the bit strings lost their leading zeros
    notes: tuple[str, ...]


def find_layout(lines: Sequence[str], source: str, reading: Reading) -> Layout:
    """The layout of a table that starts with these lines."""
    dialect = find_dialect(lines, source, reading)
    rows = dialect.rows(lines)
    if not rows:
        raise ValueError(f"{source} holds no shots: it has only empty lines and comments.")
    late = list(rows.values())[len(rows) // 2 :]
    usual = Counter(map(len, late)).most_common(1)[0][0]
    width = max(filled(cells) for cells in late if len(cells) == usual)
    if any(len(cells) == usual and all(cells) for cells in rows.values()):
        width = usual
    numbers = {i: [dialect.number(c) for c in _fitted(cells, width)] for i, cells in rows.items()}
    tail = list(numbers.values())[len(rows) // 2 :]
    texts = [j for j in range(width) if 2 * sum(row[j] is None for row in tail) > len(tail)]
    if len(texts) == width and len(rows) > 1:
        raise ValueError(
            f"{source}, line {list(rows)[-1] + 1}, column 1: {late[-1][0][:40]!r} is not a number "
            "or a bit string, nor are most cells. Write the outcomes as numbers."
        )
    body = _body(rows, numbers, texts, width, source, reading)
    above = [rows[i] for i in rows if i < body[0]]
    titles = [_fitted(cells, width) for cells in above if filled(cells) in (width, width - 1)]
    # R leaves the index column without a name; numpy.savetxt writes the header as a comment.
    titles += [["", *cells] for cells in above[-1:] if len(cells) == width - 1 > 1]
    comments = [dialect.split(line.lstrip("#%/ ")) for line in lines[: body[0]] if "#" in line[:1]]
    headers = [cells for cells in comments if len(cells) == width] + titles
    names = titles[-1] if titles and filled(titles[-1]) == width else []
    sample = np.array([numbers[i] for i in body], float)
    labels = choice.label_columns(names, sample, texts)
    columns, count, notes = _columns(headers, names, labels, sample, source, reading)
    strings = [_fitted(rows[i], width)[columns[0]] for i in body] if len(columns) == 1 else []
    bits, padded = _bit_strings(strings, source, reading)
    if padded:
        notes.append(f"{source}: bit strings were filled to {bits} bits with leading zeros.")
    index = [0] if 0 in labels and 0 not in columns and choice.is_index(sample[:, 0]) else []
    return Layout(dialect, body[0], width, names, columns, index, count, bits, padded, tuple(notes))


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
    if np.isnan(top[0]) and choice.is_index(rest[:, 0]):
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


def _columns(
    headers: Sequence[Sequence[str]],
    names: Sequence[str],
    labels: Sequence[int],
    sample: Array,
    source: str,
    reading: Reading,
) -> tuple[list[int], int | None, list[str]]:
    """The columns of shots, the column of counts, and notes on those left out."""
    width = sample.shape[1]
    if reading.column is not None or reading.populations:
        columns = choice.chosen_columns(reading, headers, width, source)
        if 0 not in labels or not str(reading.column).partition(":")[0].strip().isdigit():
            return columns, None, []
        if 0 in columns:
            raise ValueError(
                f"{source}: column 1 labels the shots. Column numbers count it, so give "
                f"{reading.flag('column')} a number from 2, or a name."
            )
        return columns, None, [f"{source}: column numbers count the index as column 1."]
    columns = [j for j in range(width) if j not in labels]
    count = choice.count_column(names, columns)
    columns = [j for j in columns if j != count]
    columns = choice.site_columns(names, columns, source, reading)
    notes = [f"{source}: column {j + 1} labels the shots and is not a site." for j in labels]
    return columns, count, notes


def _bit_strings(cells: Sequence[str], source: str, reading: Reading) -> tuple[int | None, bool]:
    """The length of the column's bit strings (None if it holds numbers), and whether to pad."""
    cells = [cell.strip("'=\"") for cell in cells]
    if any(re.fullmatch(r"1[.,][01]+E\+\d\d+", cell) for cell in cells) and not reading.scale:
        raise ValueError(
            f"{source}: a spreadsheet has rounded long bit strings to numbers such as 1.01E+11, "
            "and their last bits are gone. Export the original again, with the column as text."
        )
    strings = [cell for cell in cells if re.fullmatch(r"[01]+", cell)]
    if not strings or len(strings) < 0.8 * len(cells):
        return None, False
    lengths = Counter(map(len, strings))
    usual = lengths.most_common(1)[0][0]
    zeros_kept = any(len(cell) > 1 and cell[0] == "0" for cell in strings)
    if zeros_kept or (len(lengths) == 1 and usual == reading.n):
        return usual, False
    if reading.scale or (reading.n is None and max(lengths) == 1):
        return None, False
    if reading.n is None and len(lengths) == 1:
        return usual, False
    if reading.n is None:
        raise ValueError(
            f"{source}: the bit strings have {min(lengths)} to {max(lengths)} bits, as when a "
            "spreadsheet drops leading zeros. Give the number of sites with --n to restore them."
        )
    if max(lengths) > 16 and not any("1" in cell[15:] for cell in strings):
        raise ValueError(
            f"{source}: the bit strings have lost their leading zeros and all bits after the "
            "15th, as in a spreadsheet. Export the original again, with the column as text."
        )
    return (reading.n, True) if max(lengths) <= reading.n else (max(lengths), False)
