"""The flags that name shot files, and say how to read them."""

import argparse
from collections.abc import Sequence
from pathlib import Path
from typing import Any

_BASES = {
    "z": "the shots for the variance",
    "x": "the shots for the mean",
    "transverse": "shots along random directions in the xy plane",
}
_FILE_FLAGS = ("scale", "header", "decimal", "bit_order", "lost", "keep_lost", "populations")
FLAGS = (
    *(f"{basis}_{name}" for basis in "zx" for name in ("shots", "column", "key")),
    *_FILE_FLAGS,
)


def add_files(parser: argparse.ArgumentParser, bases: Sequence[str] = ("z", "x")) -> None:
    """--z-shots, --x-shots and how to read them."""
    group = parser.add_argument_group("shots (see docs/shot-files.md)")
    for basis in bases:
        group.add_argument(f"--{basis}-shots", metavar="FILE", help=_BASES[basis])
        group.add_argument(
            f"--{basis}-column", metavar="COLUMN", help="a name, a number from 1, or FIRST:LAST"
        )
        group.add_argument(f"--{basis}-key", metavar="NAME", help="an array in .npz, HDF5 or JSON")
    group.add_argument(
        "--scale",
        type=lambda text: text.lower().replace("ized", "ised"),
        choices=("spin", "normalised", "counts"),
        help="whether values run over -N/2..N/2, -1..1 or 0..N",
    )
    group.add_argument("--header", choices=("yes", "no"), help="whether a table has a header row")
    group.add_argument("--decimal", choices=("point", "comma"), help="a table's decimal mark")
    group.add_argument(
        "--bit-order", choices=("qiskit", "pulser"), help="the first site is the last or first bit"
    )
    group.add_argument("--lost", type=float, metavar="VALUE", help="the value of a lost atom")
    group.add_argument(
        "--keep-lost", action="store_true", default=None, help="keep the shots that lack atoms"
    )
    group.add_argument(
        "--populations", metavar="UP,DOWN", help="the two columns that count atoms up and down"
    )


def read(args: argparse.Namespace, basis: str) -> Any:
    """The shots that the flags name for the basis "z" or "x"."""
    from tnbound.lab.readers.registry import column_pair, read_file
    from tnbound.lab.shots import Reading

    given = {name: getattr(args, name) for name in _FILE_FLAGS}
    given["header"] = None if args.header is None else args.header == "yes"
    given |= {"keep_lost": bool(args.keep_lost), "populations": column_pair(args.populations)}
    path, column, key = (getattr(args, f"{basis}_{name}") for name in ("shots", "column", "key"))
    if path is None:
        raise ValueError(f"Give --{basis}-shots FILE.")
    return read_file(Path(path), Reading(column=column, key=key, n=args.n, basis=basis, **given))
