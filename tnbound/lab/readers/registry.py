"""One entry to every reader. The content of a file decides its format, not its name."""

import hashlib
import os
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from numpy.typing import ArrayLike

from tnbound.lab.readers import hdf5, json_files, matlab, numpy_files, parquet, workbook
from tnbound.lab.readers.compressed import unpacked
from tnbound.lab.readers.keys import chosen_key, with_neighbours
from tnbound.lab.readers.memory import array_table
from tnbound.lab.readers.protocol import Entry, Reader
from tnbound.lab.readers.roles.assign import shots_of
from tnbound.lab.readers.table import Table
from tnbound.lab.readers.text import reader as text
from tnbound.lab.shots import SCALES, Reading, Shots, column_pair
from tnbound.support.checks import finite_number, one_of, whole_number
from tnbound.support.types import PathLike

#: The first that recognises a file reads it.
READERS: tuple[Reader, ...] = (workbook, numpy_files, hdf5, matlab, parquet, json_files, text)
MAX_FILE_BYTES = 8_000_000_000
_REFUSED = {
    rb"\x80[\x02-\x05]": "a pickle, which is never loaded: save it with numpy.save",
    rb"\xd0\xcf\x11\xe0": "an .xls or encrypted workbook: save it as a plain .xlsx or as CSV",
}


class Contents(NamedTuple):
    """What a file or an object in memory holds."""

    source: str
    format: str
    entries: Mapping[str, Entry]
    path: Path | None = None

    def table(self, reading: Reading) -> tuple[Table, Reading]:
        """The table that the options name, and the options that are left for reading it."""
        key, reading = chosen_key(self.entries, self.source, reading)
        loaded = self.entries[key].load(f"{self.source}:{key}" if key else self.source)
        if not isinstance(loaded, Table):
            return text.text_table(loaded, reading), reading
        if not len(loaded) or not loaded.width:
            raise ValueError(f"{loaded.source} holds no shots: it is empty.")
        return with_neighbours(loaded, key, self.entries), reading

    def shots(self, table: Table, reading: Reading) -> Shots:
        """The shots of that table, with the options that found nothing to act on."""
        shots = shots_of(table, reading)
        idle = {
            "header": reading.header and table.lines is None,
            "decimal": reading.decimal == "comma" and table.lines is None,
            "bit_order": reading.bit_order and shots.sites is None,
            "keep_lost": reading.keep_lost and shots.sites is None,
            "scale": reading.populations and reading.scale in ("normalised", "fraction"),
        }
        checksum = None if self.path is None else _checksum(self.path)
        names = tuple(name for name, unused in idle.items() if unused)
        return replace(shots, scale=shots.scale or reading.scale, sha256=checksum, idle=names)


def read_shots(
    path: PathLike | ArrayLike | Mapping[Any, Any],
    *,
    column: int | str | None = None,
    key: int | str | None = None,
    where: Mapping[int | str, float | str] | Mapping[str, float | str] | None = None,
    weights: int | str | None = None,
    populations: str | Sequence[int | str] | None = None,
    n: int | None = None,
    scale: str | None = None,
    header: bool | None = None,
    decimal: str | None = None,
    bit_order: str | None = None,
    lost: float | None = None,
    keep_lost: bool = False,
) -> Shots:
    """Read the shots of one basis. What can be read in two ways is refused, with the choices.

    Args:
        path: a text table, .xlsx, Parquet, .npy, .npz, HDF5, .mat or JSON file, which may be
            compressed; or a data frame, an array or a dictionary of counts.
        column: one column of collective readings, by name or by number from 1, or the columns
            of the sites as ``"FIRST:LAST"``.
        key: one of several arrays, sheets or tasks.
        where: the value that a column must have in the rows that are read, as in
            ``{"basis": "Z"}``. The value ``"all"`` pools a column's settings on purpose.
        weights: the column that says how often each row came, or ``"none"``.
        populations: the two columns that count the atoms up and down, as ``"N_up,N_down"``.
        n: the number of sites, for bit strings without their leading zeros.
        scale: ``"spin"`` (−S … S), ``"normalised"`` (−1 … 1), ``"fraction"`` (0 … 1) or
            ``"counts"`` (0 … 2S).
        header: whether a table's first row of numbers is a header.
        decimal: ``"point"`` or ``"comma"``, where a table does not tell.
        bit_order: ``"qiskit"`` if the first site comes last, ``"pulser"`` if it comes first.
        lost: a value that marks a lost atom, besides NaN and an empty cell.
        keep_lost: keep the shots that lack atoms, with NaN at those sites.

    Examples:
        >>> run = {"basis": ["Z", "X", "Z"], "bits": ["011", "111", "100"]}
        >>> tb.read_shots(run, where={"basis": "Z"}).values.tolist()
        [[0, 1, 1], [1, 0, 0]]
    """
    if where is not None and not isinstance(where, Mapping):
        raise ValueError(f'where must be a dictionary such as {{"basis": "Z"}}, not {where!r}.')
    if column is not None and populations is not None:
        raise ValueError("column and populations both name the readings: drop one.")
    reading = Reading(
        column=column,
        key=None if key is None else str(key),
        where={str(name): str(value) for name, value in (where or {}).items()},
        weights=None if weights is None else str(weights),
        populations=column_pair(populations),
        n=None if n is None else whole_number("n", n),
        scale=one_of("scale", scale, (None, *SCALES)),
        header=None if one_of("header", header, (None, True, False)) is None else bool(header),
        decimal=one_of("decimal", decimal, (None, "point", "comma")),
        bit_order=one_of("bit_order", bit_order, (None, "qiskit", "pulser")),
        lost=None if lost is None else finite_number("lost", lost),
        keep_lost=bool(one_of("keep_lost", keep_lost, (True, False))),
    )
    shots = read(path, reading)
    for name in shots.idle:
        raise ValueError(f"{name}= does not apply to {shots}: drop it.")
    if shots.sites and reading.n not in (None, shots.sites):
        raise ValueError(f"n is {n} but {shots.source} has {shots.sites} sites: drop n.")
    return shots


def as_shots(data: Any, basis: str, n: int | None = None, keep_lost: bool = False) -> Shots:
    """Shots from what `read_shots` returned, or from anything that it takes."""
    if isinstance(data, Shots):
        return data
    return read(data, Reading(n=n, basis=basis, keep_lost=keep_lost))


def read(data: Any, reading: Reading) -> Shots:
    """The shots of a file or of an object in memory."""
    with opened(data, reading) as contents:
        table, reading = contents.table(reading)
    return contents.shots(table, reading)


@contextmanager
def opened(data: Any, reading: Reading) -> Iterator[Contents]:
    """The contents of a file or of an object in memory, to be loaded before this ends."""
    if not isinstance(data, str | os.PathLike):
        source = f"{reading.basis}_shots" if reading.basis else "the data"
        nested = isinstance(data, list) and data and isinstance(data[0], Mapping)
        if nested or isinstance(data, Mapping):
            yield Contents(source, "dictionary", json_files.found_in(data, reading))
        else:
            entry = Entry(lambda name: array_table(data, name, reading.n))
            yield Contents(source, "array", {"": entry})
        return
    path = Path(data)
    if not path.is_file():
        raise ValueError(f"There is no file {path}: check its name and folder.")
    if path.stat().st_size > MAX_FILE_BYTES:
        raise ValueError(f"{path} is past the limit of 8 GB for a file of shots. Use a part of it.")
    with unpacked(path) as file:
        head = b"\x80\x02" if file.path.suffix.lower() in (".pkl", ".pickle") else file.head
        for mark, what in _REFUSED.items():
            if re.match(mark, head):
                raise ValueError(f"{path} is {what}.")
        reader = next(reader for reader in READERS if reader.recognises(file))
        yield Contents(str(path), reader.NAME, reader.entries(file, reading), path)


def _checksum(path: Path) -> str:
    with open(path, "rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()
