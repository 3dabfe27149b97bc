"""Shots written as one string each: 0101, 0x5, 01 01, (0, 1, 0, 1) or grgr."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from tnbound.lab.readers.atoms import atoms_table
from tnbound.lab.readers.table import UNKNOWN, Table
from tnbound.lab.shots import CHUNK, Reading, check_size
from tnbound.support.types import Array

_QUOTES = "'=\"|>⟩ "
_PREFIXED = re.compile(r"0x[0-9a-fA-F]+|0b[01]+")
_LISTED = re.compile(r"[(\[] *\d( *[, ] *\d)*,? *[)\]]")
_ATOMS = re.compile(r"[rge]{2,}")
_DIGITS = re.compile(r"\d+([ _]\d+)*")
_BITS = re.compile(r"[01]+([ _][01]+)*")
_ROUNDED = re.compile(r"1([.,][01]+)?E\+\d\d+", re.IGNORECASE)


def is_spelled(cell: str) -> bool:
    """Whether a cell is an outcome in a notation that no number has."""
    cell = cell.strip()
    if cell != cell.strip(_QUOTES) or " " in cell or "_" in cell:
        return bool(_BITS.fullmatch(cell.strip(_QUOTES)) or _LISTED.fullmatch(cell))
    return any(form.fullmatch(cell) for form in (_PREFIXED, _LISTED, _ATOMS))


def may_be_bits(cells: Sequence[str]) -> bool:
    """Whether a sample of a column must be kept as text, in case it holds bit strings."""
    cells = [cell for cell in cells if cell]
    like = [c for c in cells if _BITS.fullmatch(c) or is_spelled(c) or _ROUNDED.fullmatch(c)]
    return len(like) >= 0.8 * len(cells) and any(len(cell) > 1 for cell in like)


def bit_length(table: Table, j: int, reading: Reading) -> int | None:
    """The length to which column j's bit strings must be filled: 0 for none, None for no bits."""
    if not table.is_text(j):
        return None
    cells = [cell for cell in table.column(j)[:400].tolist() if cell]
    if 2 * sum(map(is_spelled, cells)) > len(cells):
        return 0
    if any(map(_ROUNDED.fullmatch, cells)) and not reading.scale:
        raise ValueError(
            f"{table.source}: a spreadsheet has rounded long bit strings to numbers such as "
            "1.01E+11, and their last bits are gone. Export the original again, with the column "
            "as text."
        )
    strings = [cell for cell in cells if cell.isascii() and cell.isdigit()]
    if not strings or len(strings) < 0.8 * len(cells):
        return None
    lengths = Counter(map(len, strings))
    zeros_kept = any(len(cell) > 1 and cell[0] == "0" for cell in strings)
    if len(lengths) == 1 and reading.n in lengths:
        return 0
    if not may_be_bits(cells):
        # Levels of larger spins, unless they count up as 001, 002, …
        return 0 if zeros_kept and table.width == 1 else None
    if zeros_kept or (reading.n is None and len(lengths) == 1 and not reading.scale):
        return 0
    if reading.scale:
        return None
    if reading.n is None:
        raise ValueError(
            f"{table.source}: the bit strings have {min(lengths)} to {max(lengths)} bits, as when "
            "a spreadsheet drops leading zeros. Give the number of sites with --n to restore them."
        )
    if max(lengths) > 16 and not any("1" in cell[15:] for cell in strings):
        raise ValueError(
            f"{table.source}: the bit strings have lost their leading zeros and all bits after "
            "the 15th, as in a spreadsheet. Export the original again, with the column as text."
        )
    return reading.n if max(lengths) <= reading.n else 0


def strings_table(
    strings: Sequence[str], source: str, width: int | None, place: Callable[[int], str]
) -> Table:
    """A column for each site. ``width`` is for hexadecimal, and ``place(i)`` finds string i."""
    first = strings[0].strip(_QUOTES)
    if _ATOMS.fullmatch(first):
        letters = _rows(strings, place, "egr")
        return atoms_table(letters > 0, letters == 2, source)
    order = UNKNOWN
    if _PREFIXED.fullmatch(first):
        strings, order = _unprefixed(strings, source, width, place), "qiskit"
    elif _LISTED.fullmatch(first):
        strings, order = [re.sub(r"[][(), ]", "", string) for string in strings], "pulser"
    elif not strings[0].isdigit():
        # Only Qiskit puts spaces between registers.
        order = "qiskit" if re.search(r"\d\d \d|\d \d\d", first) or first.count(" ") == 1 else order
        strings = [s.strip(_QUOTES).replace(" ", "").replace("_", "") for s in strings]
    return Table(source, _rows(strings, place, "0123456789"), order=order)


def counts_table(counts: dict[str, object], source: str, width: int | None) -> Table:
    """The table of a dictionary from outcomes to how often they came."""
    table = strings_table(list(counts), source, width, lambda i: f"{source}, key {i + 1}")
    return replace(table, counts=whole_counts(list(counts.values()), source))


def is_outcome(key: str) -> bool:
    """Whether a dictionary's key is an outcome."""
    return bool(_DIGITS.fullmatch(key.strip())) or is_spelled(key)


def whole_counts(counts: Sequence[object] | Array, source: str) -> Array:
    """Numbers of shots, which must be whole."""
    try:
        times = np.array(counts, float)
    except (TypeError, ValueError, OverflowError):
        raise ValueError(f"{source}: each count must be one whole number.") from None
    wrong = times[~(np.isfinite(times) & (times >= 0) & (times == np.rint(times)))]
    if times.ndim != 1 or len(wrong):
        raise ValueError(
            f"{source}: each count must be a whole number of shots, not {[*wrong, 'a list'][0]}. "
            "Probabilities and error-mitigated counts carry no confidence: give the raw counts."
        )
    check_size(source, (times.sum(),))
    return times.astype(np.int64)


def _unprefixed(
    strings: Sequence[str], source: str, width: int | None, place: Callable[[int], str]
) -> list[str]:
    if width is None and strings[0].startswith("0b") and len(set(map(len, strings))) == 1:
        width = len(strings[0]) - 2
    if not isinstance(width, int):
        raise ValueError(f"{source}: outcomes such as {strings[0]} do not tell N. Give --n.")
    check_size(source, (len(strings), width))
    bits = []
    for i, string in enumerate(strings):
        if not _PREFIXED.fullmatch(string) or int(string, 0) >> width:
            raise ValueError(f"{place(i)}: {string[:40]!r} is no outcome of {width} bits. Check N.")
        bits.append(f"{int(string, 0):0{width}b}")
    return bits


def _rows(strings: Sequence[str], place: Callable[[int], str], alphabet: str) -> Array:
    """Each character's place in the alphabet."""
    lengths = np.fromiter(map(len, strings), np.int64, len(strings))
    width = int(np.median(lengths[:401]))
    for i in np.flatnonzero(lengths != width)[:1]:
        raise ValueError(
            f"{place(i)}: {strings[i][:40]!r} has {lengths[i]} characters, not {width} bits. "
            "Mend or remove it."
        )
    check_size(place(0), (len(strings), width))
    codes = bytes(alphabet.find(chr(byte)) % 256 for byte in range(256))
    rows, step = np.empty((len(strings), width), np.int8), max(1, CHUNK // max(width, 1))
    for start in range(0, len(strings), step):
        text = "".join(strings[start : start + step]).encode("ascii", "replace").translate(codes)
        rows.reshape(-1)[start * width : (start + step) * width] = np.frombuffer(text, np.int8)
    if rows.size and rows.min() < 0:
        i, j = np.argwhere(rows < 0)[0]
        raise ValueError(f"{place(i)}, column {j + 1}: {strings[i][j]!r} is not a bit. Mend it.")
    return rows
