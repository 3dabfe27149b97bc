"""Excel's .xlsx workbooks, through openpyxl. A sheet is read as the text table that it shows."""

import io
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from functools import partial
from itertools import islice
from typing import Any

from tnbound.lab.readers.cells import Text
from tnbound.lab.readers.compressed import check_unpacked
from tnbound.lab.readers.protocol import Entry, File, damage
from tnbound.lab.shots import Reading
from tnbound.support.extras import require

NAME = "Excel workbook"
#: A sheet with no cell in so many rows is taken for empty.
_BLANK_ROWS = 1000


def recognises(file: File) -> bool:
    """Whether it is an archive with a workbook in it."""
    if not file.head.startswith(b"PK\x03\x04"):
        return False
    with damage(file.name), zipfile.ZipFile(file.path) as archive:
        return "xl/workbook.xml" in archive.namelist()


def entries(file: File, reading: Reading) -> dict[str, Entry]:
    """The sheets that are not empty."""
    with zipfile.ZipFile(file.path) as archive:
        check_unpacked(file.name, sum(member.file_size for member in archive.infolist()))
    with _opened(file) as book:
        return {
            sheet.title: Entry(partial(_text, file, sheet.title))
            for sheet in book.worksheets
            if any(line.strip() for line in islice(_lines(sheet), _BLANK_ROWS))
        }


@contextmanager
def _opened(file: File) -> Iterator[Any]:
    """Formulas are never worked out: a cell has the value that was saved with it."""
    openpyxl = require("openpyxl", "formats")
    with damage(file.name), open(file.path, "rb") as stream, warnings.catch_warnings():
        # It warns of styles and extensions that it does not keep.
        warnings.simplefilter("ignore", UserWarning)
        with closing(openpyxl.load_workbook(stream, read_only=True, data_only=True)) as book:
            yield book


def _text(file: File, title: str, source: str) -> Text:
    lines, size = [], 0
    with _opened(file) as book:
        for line in _lines(book[title]):
            lines.append(line)
            size += len(line) + 1
            check_unpacked(file.name, size)
    tabs = max(line.count("\t") for line in lines)
    check_unpacked(file.name, tabs * len(lines))
    text = "".join(line + "\t" * (tabs - line.count("\t")) + "\n" for line in lines)
    return Text(source, partial(io.StringIO, text), len(text), delimiter="\t")


def _lines(sheet: Any) -> Iterator[str]:
    # The size that a sheet declares may be wrong, and would cut it short.
    sheet.reset_dimensions()
    for row in sheet.iter_rows(values_only=True):
        cells = ("" if cell is None else " ".join(str(cell).split()) for cell in row)
        yield "\t".join(cells).replace('"', "'").rstrip("\t")
