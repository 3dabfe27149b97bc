"""One entry to every reader. The content of a file decides its format, not its name."""

import hashlib
import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from tnbound.lab.outcomes import SCALES
from tnbound.lab.readers.arrays import array_shots, read_hdf5, read_npy, read_npz
from tnbound.lab.readers.json_files import json_shots, read_json
from tnbound.lab.readers.table.reader import encoding_of, read_table
from tnbound.lab.shots import Reading, Shots
from tnbound.support.checks import finite_number, one_of, whole_number

MAX_FILE_BYTES = 8_000_000_000
_HDF5 = b"\x89HDF\r\n\x1a\n"


def read_shots(
    path: str | os.PathLike[str],
    *,
    column: int | str | None = None,
    key: str | None = None,
    n: int | None = None,
    scale: str | None = None,
    header: bool | None = None,
    decimal: str | None = None,
    bit_order: str | None = None,
    lost: float | None = None,
    keep_lost: bool = False,
    populations: str | Sequence[int | str] | None = None,
) -> Shots:
    """Read the shots of one basis from a table, bit strings, .npy, .npz, HDF5 or JSON.

    The result has ``values`` (shots × sites, or one reading for each shot), ``dropped`` (how
    many shots were left out, by reason) and ``notes``.

    Args:
        path: the file.
        column: one column of collective readings, by name or by number from 1, or the columns
            of the sites as ``"FIRST:LAST"``.
        key: one of several arrays in a .npz, HDF5 or JSON file.
        n: the number of sites, for bit strings without their leading zeros.
        scale: ``"spin"`` (−S … S), ``"normalised"`` (−1 … 1) or ``"counts"`` (0 … 2S).
        header: whether a table's first row of numbers is a header.
        decimal: ``"point"`` or ``"comma"``, where a table does not tell.
        bit_order: ``"qiskit"`` if the first site comes last, ``"pulser"`` if it comes first.
        lost: a value that marks a lost atom, besides NaN and an empty cell.
        keep_lost: keep the shots that lack atoms, with NaN at those sites.
        populations: the two columns that count the atoms up and down, as ``"N_up,N_down"``.
    """
    if not isinstance(path, str | os.PathLike):
        raise ValueError("read_shots takes a file name. Give arrays straight to certify_shots.")
    reading = Reading(
        column=column,
        key=None if key is None else str(key),
        n=None if n is None else whole_number("n", n),
        scale=one_of("scale", scale, (None, *SCALES)),
        header=None if one_of("header", header, (None, True, False)) is None else bool(header),
        decimal=one_of("decimal", decimal, (None, "point", "comma")),
        bit_order=one_of("bit_order", bit_order, (None, "qiskit", "pulser")),
        lost=None if lost is None else finite_number("lost", lost),
        keep_lost=bool(keep_lost),
        populations=column_pair(populations),
    )
    return read_file(Path(path), reading)


def read_file(path: Path, reading: Reading) -> Shots:
    """The shots of a file, with its checksum."""
    if not path.is_file():
        raise ValueError(f"There is no file {path}: check its name and folder.")
    if path.stat().st_size > MAX_FILE_BYTES:
        raise ValueError(f"{path} is past the limit of 8 GB for a file of shots. Use a part of it.")
    with open(path, "rb") as stream:
        shots = _by_format(path, stream.read(4096 + len(_HDF5)), reading)
        stream.seek(0)
        checksum = hashlib.file_digest(stream, "sha256").hexdigest()
    if reading.bit_order == "qiskit" and shots.sites:
        columns = (shots.columns or range(shots.sites))[::-1]
        shots = replace(shots, values=shots.values[:, ::-1], columns=columns)
    ordered = shots.ordered or reading.bit_order is not None
    return replace(shots, scale=shots.scale or reading.scale, ordered=ordered, sha256=checksum)


def column_pair(names: str | Sequence[int | str] | None) -> tuple[str, str] | None:
    """The two columns that ``populations`` names."""
    if names is None:
        return None
    up, down = names.split(",") if isinstance(names, str) else names
    return str(up), str(down)


def as_shots(data: Any, basis: str, n: int | None = None, keep_lost: bool = False) -> Shots:
    """Shots from what a reader returned, a file name, a dictionary of counts or an array."""
    reading = Reading(n=n, basis=basis, keep_lost=keep_lost)
    if isinstance(data, Shots):
        return data
    if isinstance(data, str | os.PathLike):
        return read_file(Path(data), reading)
    convert = json_shots if isinstance(data, Mapping) else array_shots
    return convert(data, f"{basis}_shots", reading)


def _by_format(path: Path, head: bytes, reading: Reading) -> Shots:
    if head.startswith(b"\x93NUMPY"):
        return read_npy(path, reading)
    if re.match(rb"\x80[\x02-\x05]", head) or path.suffix.lower() in (".pkl", ".pickle"):
        raise ValueError(f"{path} is a pickle, which is never loaded: save it with numpy.save.")
    # An HDF5 file may start with a user block, as MATLAB's do.
    hdf5 = any(head.startswith(_HDF5, start) for start in (0, 512, 1024, 2048, 4096))
    if hdf5 or head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return (read_hdf5 if hdf5 else read_npz)(path, reading)
    encoding = encoding_of(head, str(path))
    start = head.decode(encoding, "ignore").lstrip()
    if start.startswith("{") or path.suffix.lower() == ".json":
        return read_json(path, encoding, reading)
    return read_table(path, encoding, reading)
