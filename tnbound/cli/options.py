"""Flags that several commands share. Nothing heavy is imported until a command runs."""

import argparse
from typing import Any

import tnbound as tb
from tnbound.support.angles import parse_angle


def angle(text: str) -> float:
    """An argparse type for 2.4, 2pi/16 or -pi/2."""
    try:
        return parse_angle(text)
    except ValueError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def fraction(text: str) -> float:
    """An argparse type for 0.5 or 1/2."""
    top, _, bottom = text.partition("/")
    try:
        return float(top) / float(bottom or 1)
    except (ValueError, ZeroDivisionError):
        raise argparse.ArgumentTypeError(f"write {text!r} as in 0.5 or 1/2") from None


def numbers(text: str) -> list[float]:
    """An argparse type for 10,30,60."""
    try:
        return [float(part) for part in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(f"write {text!r} as a number, or as 1,2,3") from None


def angles(text: str) -> list[float]:
    """An argparse type for the components of a wave vector."""
    return [angle(part) for part in text.split(",")]


def add_observables(parser: argparse.ArgumentParser) -> None:
    """--n, --q, --spin and their alternatives."""
    group = parser.add_argument_group("observables")
    group.add_argument("--n", type=int, help="the number of spins")
    group.add_argument("--q", type=angles, help="the wave number, as 2.4 or 2pi/16 (default 0)")
    group.add_argument("--spin", type=fraction, default=0.5, help="the spin S (default 1/2)")
    group.add_argument("--axes", default="zx", help="the spin axes of O and M (default zx)")
    group.add_argument(
        "--lattice", metavar="AxB", help="a square or cubic lattice, as 4x4, with --q as pi,pi/2"
    )
    group.add_argument(
        "--observables", metavar="FILE", help="any operators, as a JSON file (see docs/formats.md)"
    )


def observables(args: argparse.Namespace, n: int | None = None) -> Any:
    """The observables that the flags name. ``n`` is used when --n was not given."""
    from tnbound.cli.observables import from_flags

    return from_flags(args, n)


def add_rule(parser: argparse.ArgumentParser) -> None:
    """--rule."""
    parser.add_argument(
        "--rule",
        choices=("worst_block", "partition"),
        help="how blocks combine (default: the strongest that is affordable)",
    )


def add_solver(parser: argparse.ArgumentParser) -> None:
    """--solver, --search and their options."""
    group = parser.add_argument_group("method (chosen automatically by default)")
    group.add_argument("--solver", choices=("exact", "dmrg", "quimb", "sdp-spin", "sdp-pauli"))
    group.add_argument("--search", choices=("mengi", "chords"), help="the search over s")
    group.add_argument("--tol", type=float, help="DMRG's tolerance per spin")
    group.add_argument("--max-bond", type=int, help="DMRG's largest bond dimension")


def solver(args: argparse.Namespace) -> Any:
    """The solver that the flags name, or None to let the library choose."""
    given = {"tol": args.tol, "max_bond": args.max_bond}
    options = {name: value for name, value in given.items() if value is not None}
    if args.solver == "quimb":
        return tb.DMRG(engine="quimb", **options)
    if args.solver == "dmrg" or (args.solver is None and options):
        return tb.DMRG(**options)
    if options:
        raise ValueError(
            f"--tol and --max-bond belong to DMRG: drop them or --solver {args.solver}."
        )
    if args.solver is None:
        return None
    return tb.Exact() if args.solver == "exact" else tb.MomentSDP(form=args.solver[4:])


def search(args: argparse.Namespace) -> Any:
    """The search that the flags name, or None to let the library choose."""
    if args.search is None:
        return None
    return tb.Mengi() if args.search == "mengi" else tb.Chords()


def add_json(parser: argparse.ArgumentParser) -> None:
    """--json."""
    parser.add_argument("--json", action="store_true", help="print JSON instead of a summary")
