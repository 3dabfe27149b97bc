"""Text tables and files of bit strings, read a piece at a time."""

from collections.abc import Sequence
from functools import partial
from itertools import chain
from typing import IO

import numpy as np

from tnbound.lab.readers import names
from tnbound.lab.readers.cells import COMMENT, Text, encoding_of
from tnbound.lab.readers.protocol import Entry, File
from tnbound.lab.readers.table import Table
from tnbound.lab.readers.text.header import TextForm, find_layout
from tnbound.lab.readers.text.pieces import Piece, read_piece
from tnbound.lab.shots import Reading, check_size, compact
from tnbound.support.progress import report
from tnbound.support.types import Array

NAME = "text table"
_PIECE = 2**21
_SAMPLE_LINES = 400
_LONGEST_LINE = 2**26


def recognises(file: File) -> bool:
    """Whatever no other reader knows is tried as text."""
    return True


def entries(file: File, reading: Reading) -> dict[str, Entry]:
    """Its one table."""
    encoding = encoding_of(file.head, file.name)
    size = file.path.stat().st_size // {"utf-16": 2, "utf-32": 4}.get(encoding[:6], 1)
    opener = partial(open, file.path, encoding=encoding, errors="replace")
    return {"": Entry(lambda source: Text(source, opener, size))}


def text_table(text: Text, reading: Reading) -> Table:
    """The rows and columns of a text."""
    source, blocks, aparts, numbers, faults = text.source, [], [], [], {}
    with text.open() as stream:
        head = _first_lines(stream, source)
        layout = find_layout(head, text, reading)
        above, head, done, rows = head[: layout.start], head[layout.start :], layout.start, 0
        expected = text.size * len(head) / sum(map(len, head))
        cells = layout.dialect.split(head[0])
        bits = sum(len(cells[j]) for j in layout.texts if cells[j : j + 1] and cells[j].isdigit())
        check_size(source, (expected, max(layout.width, bits)))
        for lines in chain([head], iter(lambda: stream.readlines(_PIECE), [])):
            piece = read_piece(lines, done + 1, layout, source)
            _check_remarks(lines, piece, above, done + 1, source)
            block, apart = _stored(piece, layout)
            blocks.append(block)
            aparts.append(apart)
            numbers.append(np.asarray(piece.places, np.int32) + (done + 1))
            faults.update({(rows + i, j): cell for (i, j), cell in piece.faults.items()})
            done, rows = done + len(lines), rows + len(block)
            check_size(source, (done, layout.width))
            report("reading", done, max(done, round(expected)), source)
    return Table(
        source,
        np.concatenate(blocks),
        {j: np.concatenate([apart[j] for apart in aparts]) for j in aparts[0]},
        {j: name for j, name in enumerate(layout.names) if name},
        layout.headers,
        np.concatenate(numbers),
        faults,
        layout.dialect.decimal,
    )


def _first_lines(stream: IO[str], source: str) -> list[str]:
    """Enough lines to tell the layout. Comments above a table may be many, and do not count."""
    head: list[str] = []
    rows = size = 0
    while rows < _SAMPLE_LINES and (rows < 20 or size < _PIECE) and len(head) < _PIECE:
        if not (line := stream.readline(_LONGEST_LINE)):
            break
        if len(line) == _LONGEST_LINE:
            raise ValueError(f"{source} has a line past the limit of 64 MB: one shot a line.")
        head.append(line)
        rows, size = rows + bool(line.strip() and not COMMENT.match(line)), size + len(line)
    return head


def _stored(piece: Piece, layout: TextForm) -> tuple[Array, dict[int, Array]]:
    """The piece's part of the table's block, and of the columns that stand apart."""
    if not layout.texts and not layout.wide:
        return compact(piece.numbers), {}
    numeric = np.delete(np.arange(layout.width), list(layout.texts))
    wide = np.isin(numeric, layout.wide)
    small = compact(piece.numbers[:, ~wide]) if not wide.all() else np.empty((1, 0), np.int8)
    block = np.zeros((len(piece.numbers), layout.width), small.dtype)
    block[:, numeric[~wide]] = small
    apart = dict(zip(layout.wide, piece.numbers[:, wide].T.astype(float), strict=True))
    return block, apart | dict(zip(layout.texts, piece.texts.T, strict=True))


def _check_remarks(
    lines: Sequence[str], piece: Piece, above: Sequence[str], first: int, source: str
) -> None:
    """A comment such as "# basis X" among the rows starts the shots of another setting."""
    if len(piece.places) == len(lines):
        return
    for i in np.delete(np.arange(len(lines)), np.asarray(piece.places, int)).tolist():
        remark = lines[i].strip()
        if names.says(names.SETTING, remark[:200]) and remark not in map(str.strip, above):
            raise ValueError(
                f"{source}, line {first + i}: {remark[:40]!r} starts the rows of another setting. "
                "Put each setting in its own file, or remove the line if nothing changes there."
            )
