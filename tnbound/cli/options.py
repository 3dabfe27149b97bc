"""Flags that several commands share. Nothing heavy is imported until a command runs."""

import argparse
import re
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import tnbound as tb
from tnbound.support.angles import parse_angle

if TYPE_CHECKING:
    from tnbound.model.observables import Observables
    from tnbound.search.protocol import Search
    from tnbound.solvers.protocol import Solver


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


def figure(text: str) -> tuple[float, float]:
    """An argparse type for a value and its error: 0.95, 95%, 0.95+-0.01, 0.95±0.01 or 0.95(1)."""
    compact = text.replace(" ", "").replace("−", "-")
    value, *error = re.split(r"\+/?-|±", compact.removesuffix("%"), maxsplit=1)
    # In 95+-1% and 95%+-1% both are per cent. In 0.95+-1% the error might be a relative one.
    unit = 100 if compact.endswith("%") else 1
    value = value.removesuffix("%") if unit == 100 else value
    short = re.fullmatch(r"([-+]?\d*\.?(\d*))\((\d+(\.\d+)?)\)(e[-+]?\d+)?", value, re.IGNORECASE)
    try:
        if short and not error:
            power, digits = float("1" + (short[5] or "")), 0 if short[4] else len(short[2])
            return float(short[1]) * power / unit, float(short[3]) / 10**digits * power / unit
        if error and unit == 100 and compact.count("%") == 1 and abs(float(value)) <= 1:
            raise ValueError
        return float(value) / unit, float(error[0]) / unit if error else 0.0
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"write {text!r} as in 0.95, 95%, 0.95+-0.01, 95+-1% or 0.95(1)"
        ) from None


def share(text: str) -> float:
    """An argparse type for 0.95 or 95%."""
    value, error = figure(text)
    if error:
        raise argparse.ArgumentTypeError(f"write {text!r} with no error bar")
    return value


def count(text: str) -> int:
    """An argparse type for 500000 or 5e5."""
    try:
        return int(text)
    except ValueError:
        with suppress(ValueError):
            if float(text).is_integer():
                return int(float(text))
    raise argparse.ArgumentTypeError(f"write {text!r} as a whole number, such as 500000 or 5e5")


class _VaryingCount(argparse.Action):
    """Keeps the 2300 of 2300+-100 as ``n``, and the 100 as ``n_spread``."""

    def __call__(self, parser: Any, args: argparse.Namespace, text: Any, flag: Any = None) -> None:
        try:
            mean, spread = figure(text)
            if "%" in text or not 0 <= spread < mean or not mean.is_integer():
                raise argparse.ArgumentTypeError
        except argparse.ArgumentTypeError:
            cure = "a whole number above 0, as 2300 or 5e5, or with a smaller spread, as 2300+-100"
            raise argparse.ArgumentError(self, f"write {text!r} as {cure}") from None
        args.n, args.n_spread = int(mean), spread or None


def add_observables(parser: argparse.ArgumentParser, spread: bool = False) -> None:
    """--n, --q, --spin and their alternatives. With ``spread``, N may vary from shot to shot."""
    group = parser.add_argument_group("observables")
    parser.set_defaults(n_spread=None)
    if spread:
        varying = "the number of spins, or as 2300+-100 its mean and spread from shot to shot"
        group.add_argument("--n", action=_VaryingCount, help=varying)
    else:
        group.add_argument("--n", type=count, help="the number of spins")
    group.add_argument("--q", type=angles, help="the wave number, as 2.4 or 2pi/16 (default 0)")
    group.add_argument("--spin", type=fraction, default=0.5, help="the spin S (default 1/2)")
    group.add_argument("--axes", default="zx", help="the spin axes of O and M (default zx)")
    group.add_argument(
        "--lattice", metavar="AxB", help="a square or cubic lattice, as 4x4, with --q as pi,pi/2"
    )
    group.add_argument("--observables", metavar="FILE", help="any operators, as a JSON file")
    group.add_argument(
        "--profile",
        choices=("standing-wave", "gaussian-beam", "gaussian-cloud"),
        help="unequal weights: in a cavity, or a beam on a chain or on a cloud",
    )
    group.add_argument("--waist", type=float, help="the beam's, in sites or in the cloud's widths")
    group.add_argument(
        "--site-weights", metavar="FILE", help="a column of weights, or of weights and their counts"
    )
    group.add_argument(
        "--fields",
        choices=("weights", "even"),
        help="whether the mean has those weights too (default: only in a standing wave)",
    )


def beyond_chain(args: argparse.Namespace) -> set[str]:
    """The flags that were given and describe more than a chain of equal spins."""
    names = "lattice", "observables", "profile", "waist", "site_weights", "fields"
    return {name for name in names if getattr(args, name)} | (
        {"axes"} if args.axes != "zx" else set()
    )


def observables(args: argparse.Namespace, n: int | None = None) -> "Observables":
    """The observables that the flags name. ``n`` is used when --n was not given."""
    from tnbound.cli.observables import from_flags

    return from_flags(args, n)


def add_rule(parser: argparse.ArgumentParser) -> None:
    """--rule."""
    parser.add_argument(
        "--rule",
        choices=("worst_block", "partition"),
        help="how blocks combine (default: partition, where N is fixed)",
    )


def add_solver(parser: argparse.ArgumentParser) -> None:
    """--solver, --search and their options."""
    group = parser.add_argument_group("method (chosen automatically by default)")
    group.add_argument("--solver", choices=("exact", "dmrg", "quimb", "sdp-spin", "sdp-pauli"))
    group.add_argument("--search", choices=("mengi", "chords"), help="the search over s")
    group.add_argument("--tol", type=float, help="DMRG's tolerance per spin")
    group.add_argument("--max-bond", type=count, help="DMRG's largest bond dimension")
    add_threads(parser)


def add_threads(parser: argparse.ArgumentParser) -> None:
    """--threads, which `main` applies to the whole command."""
    parser.add_argument(
        "--threads", type=count, help="the most cores to use (default: all that the process may)"
    )


def add_effort(parser: argparse.ArgumentParser) -> None:
    """--effort."""
    parser.add_argument(
        "--effort", type=float, default=1.0, help="a factor on the time that proofs may take"
    )


def solver(args: argparse.Namespace) -> "Solver | None":
    """The solver that the flags name, or None to let the library choose."""
    from tnbound.solvers.names import named_solver

    return named_solver(args.solver or "auto", tol=args.tol, max_bond=args.max_bond)


def search(args: argparse.Namespace) -> "Search | None":
    """The search that the flags name, or None to let the library choose."""
    if args.search is None:
        return None
    return tb.Mengi() if args.search == "mengi" else tb.Chords()


def add_json(parser: argparse.ArgumentParser) -> None:
    """--json."""
    parser.add_argument("--json", action="store_true", help="print JSON instead of a summary")
