"""The rows and columns of any format, before anything is decided about their roles."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from tnbound.lab.readers.cells import Dialect
from tnbound.lab.shots import INCOMPLETE
from tnbound.support.types import Array

#: The `Table.order` of bit strings that do not tell which end is the first site.
UNKNOWN = "unknown"


@dataclass(frozen=True, eq=False)
class Table:
    """Rows and columns, both counted from 0."""

    source: str
    block: Array  #: rows × columns of numbers, with a filler in the columns that stand `apart`
    #: Columns of text (as objects), and of numbers that would make the whole block large. Those
    #: past the block's width are other arrays of the file, with one value for each row.
    apart: Mapping[int, Array] = field(default_factory=dict)
    names: Mapping[int, str] = field(default_factory=dict)
    headers: Sequence[Sequence[str]] = ()  #: other rows by which a column may be named
    lines: Array | None = None  #: each row's line in a text or a sheet
    faults: Mapping[tuple[int, int], str] = field(default_factory=dict)  #: text among numbers
    decimal: str = "."
    notes: tuple[str, ...] = ()
    # What follows is only for formats that state it.
    order: str | None = None  #: "qiskit", "pulser" or `UNKNOWN`, if every column is a site
    qubits: Sequence[int] | None = None  #: the number of each site, once they are in that order
    lattice: tuple[int, ...] | None = None  #: the sides of a lattice whose sites are the columns
    counts: Array | None = None  #: how often each row came
    dropped: Mapping[str, int] = field(default_factory=dict)  #: shots left out, by reason
    missing: str = INCOMPLETE  #: what a NaN means

    def __len__(self) -> int:
        return len(self.block)

    @property
    def width(self) -> int:
        """The number of its own columns."""
        return int(self.block.shape[1])

    @property
    def columns(self) -> list[int]:
        """Its own columns, and the arrays beside it."""
        return [*range(self.width), *(j for j in self.apart if j >= self.width)]

    def name(self, j: int) -> str:
        """A column's name, or its number from 1: what an option would call it."""
        name = self.names.get(j, "")
        unique = sum(other == name for other in self.names.values()) == 1
        return name if name and unique and not name.isdigit() else str(j + 1)

    def title(self, j: int) -> str:
        """A column, for messages."""
        name = self.names.get(j)
        if j >= self.width:
            return f"the array {name!r}"
        return f"column {j + 1}" + (f" ({name[:40]})" if name else "")

    def place(self, row: int, j: int | None = None) -> str:
        """Where a row or a cell is, for messages."""
        where = f"shot {row + 1}" if self.lines is None else f"line {self.lines[row]}"
        return f"{self.source}, {where}" + ("" if j is None else f", column {j + 1}")

    def is_text(self, j: int) -> bool:
        """Whether a column holds text. Bit strings do."""
        return j in self.apart and self.apart[j].dtype == object

    def column(self, j: int) -> Array:
        """A column as it stands: text, or numbers with NaN for each fault."""
        return self.apart[j] if j in self.apart else self.block[:, j]

    def numbers(self, columns: Sequence[int]) -> Array:
        """These columns as rows × columns of numbers. A cell that is no number is refused."""
        wanted = set(columns)
        for (row, j), cell in self.faults.items():
            if j in wanted:
                raise self._no_number(row, j, cell)
        if not wanted.isdisjoint(self.apart):
            return np.stack([self._parsed(j) for j in columns], axis=1)
        if list(columns) == list(range(columns[0], columns[-1] + 1)):
            return self.block[:, columns[0] : columns[-1] + 1]
        return self.block[:, columns]

    def rows(self, keep: Array) -> "Table":
        """The rows for which ``keep`` is true."""
        moved = np.cumsum(keep) - 1
        return replace(
            self,
            block=self.block[keep],
            apart={j: column[keep] for j, column in self.apart.items()},
            lines=None if self.lines is None else self.lines[keep],
            faults={(int(moved[i]), j): cell for (i, j), cell in self.faults.items() if keep[i]},
            counts=None if self.counts is None else self.counts[keep],
        )

    def _parsed(self, j: int) -> Array:
        if not self.is_text(j):
            return self.column(j)
        cells, dialect = self.apart[j].tolist(), Dialect(None, self.decimal)
        values = {cell: dialect.number(cell) for cell in dict.fromkeys(cells)}
        for cell, value in values.items():
            if value is None:
                raise self._no_number(cells.index(cell), j, cell)
        return np.array([values[cell] for cell in cells], float)

    def _no_number(self, row: int, j: int, cell: str) -> ValueError:
        return ValueError(
            f"{self.place(row, j)}: {cell[:40]!r} is not a number. Mend it, or remove the row if "
            "it is no shot."
        )
