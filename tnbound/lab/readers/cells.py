"""How the lines of a text table split into cells, and how cells spell numbers."""

import codecs
import csv
import math
import re
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import IO

from tnbound.lab.shots import Reading

#: A spreadsheet's error value, such as #DIV/0!, is a cell and not a comment.
_HASH = r"#(?!N/A|[A-Z/0]+[!?])"
COMMENT = re.compile(rf'[ \t"]*({_HASH}|%|//|```)')
_REMARK = re.compile(rf" {_HASH}.*")
_WORDS = {"true": 1.0, "false": 0.0} | dict.fromkeys(
    ("", "nan", "na", "n/a", "#n/a", "null", "none"), math.nan
)
_PLAIN = str.maketrans("−–", "--", "'’ \u00a0\u202f\u2009")
_GROUPED = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+") for mark in ",."}
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


@dataclass(frozen=True)
class Text:
    """A table that is still lines of text."""

    source: str
    open: Callable[[], IO[str]]
    size: int  #: about how many characters it has
    delimiter: str | None = None  #: if the format settles it


@dataclass(frozen=True)
class Dialect:
    """A table's separator and decimal mark."""

    delimiter: str | None  #: None for runs of white space
    decimal: str = "."

    def split(self, line: str) -> list[str]:
        """The trimmed cells of a line; none for a comment."""
        line = line.strip("\r\n\x1a\ufeff")
        if COMMENT.match(line):
            return []
        line = _REMARK.sub("", line) if "#" in line else line
        if line.startswith(("[", "(")) and line.rstrip(", ").endswith(("]", ")")):
            line = line.rstrip(", ").strip("[]()")
        if '"' in line:
            spaced = line if self.delimiter else " ".join(line.split())
            cells = next(
                csv.reader([spaced], delimiter=self.delimiter or " ", skipinitialspace=True)
            )
        else:
            cells = line.split(self.delimiter)
        return [cell.strip() for cell in cells]

    def rows(self, lines: Sequence[str]) -> dict[int, list[str]]:
        """The cells of each line that has any, by its place from 0."""
        return {i: cells for i, line in enumerate(lines) if any(cells := self.split(line))}

    def number(self, cell: str) -> float | None:
        """The value of a cell, NaN if it marks a missing one, or None if it is no number."""
        text = unicodedata.normalize("NFKC", cell).translate(_PLAIN).lower()
        if text in _WORDS:
            return _WORDS[text]
        thousands = "," if self.decimal == "." else "."
        if thousands in text:
            if not _GROUPED[thousands].fullmatch(text.partition(self.decimal)[0]):
                return None
            text = text.replace(thousands, "")
        top, half, rest = text.replace(",", ".").partition("/2")
        try:
            return None if rest or "_" in top else float(top) / (2 if half else 1)
        except ValueError:
            return None


def encoding_of(head: bytes, source: str) -> str:
    """The encoding of a text file that starts with ``head``."""
    for mark, name in _MARKS:
        if head.startswith(mark):
            return name
    if b"\0" in head:
        for name, high in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
            if high.count(0) > 0.8 * len(high) and b"\0\0\0" not in head:
                return name
        raise ValueError(f"{source} is in no format that is known: export it as CSV.")
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        # Digits and separators are the same in every code page; only names could differ.
        return "cp1252"
    return "utf-8-sig"


def filled(cells: Sequence[str]) -> int:
    """The number of cells without the empty ones at the end."""
    return max((j + 1 for j, cell in enumerate(cells) if cell), default=0)


def find_dialect(lines: Sequence[str], text: Text, reading: Reading) -> Dialect:
    """The dialect of a table that starts with these lines."""
    content = [line for line in lines if any(Dialect(None).split(line))]
    # Titles and headers come first, so the later half speaks for the data.
    late = [re.sub(r'"[^"]*"', "0", line).strip(" \r\n") for line in content[len(content) // 2 :]]

    def most(pattern: str) -> bool:
        return 2 * sum(bool(re.search(pattern, line)) for line in late) > len(late)

    marks = ";\t" if most(r"\|\d+[>⟩]") else ";\t|"
    delimiter = text.delimiter or next((mark for mark in marks if most(re.escape(mark))), None)
    if delimiter is None and _are_registers(content):
        return Dialect(",")
    if delimiter is None and most(",") and not _commas_are_decimal(late, content[0], reading):
        delimiter = ","
    cells = [cell.translate(_PLAIN) for line in content for cell in Dialect(delimiter).split(line)]
    numbers = [cell for cell in cells if re.fullmatch(r"[-+]?[\d.,]*\d([eE][-+]?\d+)?", cell)]
    return Dialect(delimiter, _decimal_mark(numbers, delimiter, text.source, reading))


def _are_registers(lines: Sequence[str]) -> bool:
    """Whether lines such as 01 110 are one bit string each. A last 1 may be a count."""
    words = [line.split() for line in lines]
    shapes = {tuple(map(len, row)) for row in words}
    if len(shapes) != 1 or len(words[0]) < 2 or max(map(len, words[0])) == 1:
        return False
    return not set("".join(lines)) - set("01 \r\n") and any(row[-1] != "1" for row in words)


def _commas_are_decimal(lines: Sequence[str], first: str, reading: Reading) -> bool:
    """Whether lines such as 0,25 or "0,25 -1,5" hold fractions and not separate cells."""
    if reading.decimal:
        return reading.decimal == "comma"
    words = [line.translate(str.maketrans("−", "-")).split() for line in lines]
    if not all(re.fullmatch(r"[-+]?\d+(,\d+)?([eE][-+]?\d+)?", w) for row in words for w in row):
        return False
    if all(len(row) > 1 for row in words):
        return True
    text = " ".join(row[0] for row in words)
    bit_strings = all(re.fullmatch(r"\d+,[01]{2,}|[01]{2,},\d+", row[0]) for row in words)
    one_name = "," not in first and first[:1].isalpha()
    long_tails = re.search(r"-0,|,0\d", text) or (one_name and re.search(r",\d*[2-9]", text))
    return bool(long_tails) and not bit_strings


def _decimal_mark(
    numbers: Sequence[str], delimiter: str | None, source: str, reading: Reading
) -> str:
    if reading.decimal:
        return "," if reading.decimal == "comma" else "."
    marked = {mark: [cell for cell in numbers if mark in cell] for mark in ",."}
    for cell in marked[","]:
        if "." in cell:
            return max(",.", key=cell.rindex)
    sure = {mark: sum(not _GROUPED[mark].fullmatch(c) for c in marked[mark]) for mark in ",."}
    if any(sure.values()):
        return max(".,", key=sure.__getitem__)
    # Counts of 250,123 atoms read as 250.123 would show a variance a million times too small.
    doubtful = marked[","] or (marked["."] if delimiter == ";" else [])
    if doubtful:
        raise ValueError(
            f"{source}: {doubtful[0]} may be a fraction or a number of thousands. Give the "
            "decimal mark with --decimal point or --decimal comma."
        )
    return "."
