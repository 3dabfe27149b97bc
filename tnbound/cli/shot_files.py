"""The flags that name shot files, and say how to read them. Each is honoured or refused."""

import argparse
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from tnbound.lab.shots import Reading, Shots

_BASES = {
    "z": "the shots for the variance",
    "x": "the shots for the mean",
    "transverse": "shots along random directions in the xy plane",
}
#: Each basis has its own of these, and all share the rest.
_OWN = ("column", "key", "where", "weights")
_SHARED = ("scale", "header", "decimal", "bit_order", "lost", "keep_lost", "populations", "weights")
FLAGS = (*(f"{basis}_{name}" for basis in _BASES for name in ("shots", *_OWN)), *_SHARED)


def add_files(parser: argparse.ArgumentParser, bases: Sequence[str] = ("z", "x")) -> None:
    """--z-shots, --x-shots and how to read them."""
    group = parser.add_argument_group("shot files (tnbound inspect FILE helps to choose these)")
    parser.set_defaults(**dict.fromkeys(FLAGS))
    for basis in bases:
        group.add_argument(f"--{basis}-shots", metavar="FILE", help=_BASES[basis])
        group.add_argument(
            f"--{basis}-column", metavar="COLUMN", help="a name, a number from 1, or FIRST:LAST"
        )
        group.add_argument(f"--{basis}-key", metavar="NAME", help="an array, a sheet or a task")
        group.add_argument(
            f"--{basis}-where",
            metavar="COLUMN=VALUE",
            action="append",
            help="only these rows; may be repeated",
        )
        group.add_argument(f"--{basis}-weights", metavar="COLUMN", help="--weights for this basis")
    group.add_argument(
        "--weights", metavar="COLUMN", help="the column that says how often a row came, or none"
    )
    group.add_argument(
        "--scale",
        type=lambda text: text.lower().replace("ized", "ised"),
        choices=("spin", "normalised", "counts", "fraction"),
        help="whether values run over -N/2..N/2, -1..1, 0..N or 0..1",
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


def path(args: argparse.Namespace, basis: str) -> str | None:
    """The file of a basis: its own, or that of z if an option picks its shots out of that."""
    own: str | None = getattr(args, f"{basis}_shots")
    given = [name for name in _OWN if getattr(args, f"{basis}_{name}") is not None]
    if own is None and given and (args.z_shots is None or given == ["weights"]):
        raise ValueError(f"--{basis}-{given[0]} needs a file: give --{basis}-shots, or drop it.")
    return args.z_shots if own is None and given else own


def reading(args: argparse.Namespace, basis: str) -> "Reading":
    """The options for one basis."""
    from tnbound.lab.shots import Reading, column_pair

    column, key, where, weights = (getattr(args, f"{basis}_{name}") for name in _OWN)
    return Reading(
        column=column,
        key=key,
        where=_conditions(where or (), basis),
        weights=weights or args.weights,
        populations=column_pair(args.populations) if column is None else None,
        n=args.n,
        scale=args.scale,
        header=None if args.header is None else args.header == "yes",
        decimal=args.decimal,
        bit_order=args.bit_order,
        lost=args.lost,
        keep_lost=bool(args.keep_lost),
        basis=basis,
    )


def read(args: argparse.Namespace, basis: str) -> "Shots":
    """The shots that the flags name for one basis."""
    from tnbound.lab.readers import registry

    if (file := path(args, basis)) is None:
        raise ValueError(f"Give --{basis}-shots FILE.")
    return registry.read(file, reading(args, basis))


def check_used(args: argparse.Namespace, data: Iterable[object]) -> None:
    """Refuse a shared option that none of the shots among ``data`` had a use for."""
    from tnbound.lab.shots import Shots

    files = [shots for shots in data if isinstance(shots, Shots)]
    for name in _SHARED:
        idle = (
            shots.atoms is None if name == "populations" else name in shots.idle for shots in files
        )
        if getattr(args, name) is not None and all(idle):
            where = " or ".join(dict.fromkeys(shots.source for shots in files)) or "quoted figures"
            raise ValueError(f"--{name.replace('_', '-')} does not apply to {where}: drop it.")


def _conditions(given: Iterable[str], basis: str) -> dict[str, str]:
    found: dict[str, str] = {}
    for text in given:
        several = all("=" in part for part in text.split(","))
        for part in text.split(",") if several else [text]:
            name, equals, value = (word.strip() for word in part.partition("="))
            if not equals or not name or name in found:
                raise ValueError(
                    f"Write --{basis}-where as COLUMN=VALUE, once for a column, not {part!r}."
                )
            found[name] = value.removeprefix("=")
    return found
