"""How results look in a notebook."""

import re
from html import escape

_CELL = '<{0} style="text-align:left"{2}>{1}</{0}>'


class Summary:
    """Shows a result's ``repr`` as a small table, so that the two never say different things.

    The first line is the caption. Each later line is a row, with a new cell after each run of two
    or more spaces.
    """

    def _repr_html_(self) -> str:
        caption, *lines = repr(self).splitlines()
        rows = [re.split(r"\s{2,}", line.strip()) for line in lines if line.strip()]
        width = max(map(len, rows), default=1)
        body = "".join(f"<tr>{_cells(row, width)}</tr>" for row in rows)
        return f"<p><strong>{escape(caption)}</strong></p><table>{body}</table>"


def _cells(row: list[str], width: int) -> str:
    """The last cell takes up the columns that the row leaves empty."""
    spans = [""] * (len(row) - 1) + [f' colspan="{width - len(row) + 1}"']
    tags = ["th" if len(row) > 1 else "td"] + ["td"] * (len(row) - 1)
    return "".join(map(_CELL.format, tags, map(escape, row), spans))
