"""The flags for quoted figures and statistics, which `certify`, `scan` and `plan` share."""

import argparse
import json
from functools import partial
from typing import TYPE_CHECKING, Any

import tnbound as tb
from tnbound.cli import options, shot_files
from tnbound.cli.output import print_json, write_outputs
from tnbound.support.files import write_text

if TYPE_CHECKING:
    from tnbound.lab.quoted import Quoted
    from tnbound.lab.shots import Shots
    from tnbound.model.observables import Observables

#: The flags that may stand in for the shots of each basis.
FIGURES = {
    "z": ("variance", "squeezing_db", "wineland_db"),
    "x": ("mean", "contrast"),
    "transverse": ("transverse",),
    "fisher": ("fisher",),
}
_HELP = {
    "contrast": "the mean over its greatest value",
    "squeezing_db": "10 log10 of the variance over N/4; squeezed is < 0",
    "wineland_db": "10 log10 of Wineland's parameter; squeezed is < 0",
    "transverse": "<Jx^2 + Jy^2>/(J(J + 1)), for Dicke's criterion",
    "fisher": "the quantum Fisher information per spin; a coherent state has 1",
}
_STATISTICS = ("confidence", "method", "rule", "readout_error", "detection_noise", "fluctuating")


def add_figures(parser: argparse.ArgumentParser, *names: str) -> None:
    """--contrast and its like."""
    group = parser.add_argument_group("quoted figures, with an optional error as in 0.95+-0.01")
    for name in names:
        group.add_argument("--" + name.replace("_", "-"), type=options.figure, help=_HELP[name])


def add_statistics(parser: argparse.ArgumentParser, measured: bool = True) -> None:
    """--confidence and --method; for ``measured`` data, also what is known of the experiment."""
    group = parser.add_argument_group("statistics")
    group.add_argument(
        "--confidence", type=options.share, help="the confidence level (default 0.95)"
    )
    group.add_argument(
        "--method",
        choices=("auto", "joint", "capped", "distribution-free", "normal"),
        help="how shots are tested (default auto: joint or capped, which hold for any state)",
    )
    if not measured:
        return
    group.add_argument(
        "--fluctuating", action="store_true", default=None, help="N varies, and --n is its mean"
    )
    group.add_argument(
        "--readout-error",
        metavar="P01,P10",
        type=lambda text: [options.figure(part) for part in text.split(",")],
        help="the chances of reading a site's 0 as 1 and its 1 as 0, for an inferred depth",
    )
    group.add_argument(
        "--detection-noise",
        metavar="SD",
        type=options.figure,
        help="the noise on a collective reading, on its scale, for an inferred depth",
    )
    group.add_argument("--report", metavar="FILE", help="write a report for tnbound verify")


def statistics(args: argparse.Namespace) -> dict[str, Any]:
    """The keyword arguments of `certify_shots` that these flags stand for."""
    given = {name: getattr(args, name, None) for name in (*_STATISTICS, "n_spread")}
    return {name: value for name, value in given.items() if value is not None}


def source(args: argparse.Namespace, basis: str) -> "Shots | Quoted | None":
    """The shots of a basis, or the one quoted figure that stands in for them."""
    given = [name for name in FIGURES[basis] if getattr(args, name, None) is not None]
    filed = hasattr(args, f"{basis}_shots") and shot_files.path(args, basis) is not None
    if len(given) + filed > 1:
        flags = ", ".join(
            "--" + name.replace("_", "-") for name in [f"{basis}_shots"] * filed + given
        )
        what = {"z": "variance", "x": "mean"}.get(basis, "transverse spin")
        raise ValueError(f"Give exactly one source for the {what}, among {flags}.")
    if not given:
        return shot_files.read(args, basis) if filed else None
    figure = getattr(args, given[0])
    value, error = figure if isinstance(figure, tuple) else (figure, 0.0)
    return tb.Quoted(**{given[0]: value}, error=error)


def observables(args: argparse.Namespace, data: list[Any]) -> "Observables":
    """Those of the flags, with N and a lattice from the shots where the flags do not tell."""
    files = [shots for shots in data if isinstance(shots, tb.Shots)]
    for shots in files:
        sides = shots.lattice and "x".join(map(str, shots.lattice))
        if sides and args.lattice and args.lattice.lower() != sides:
            raise ValueError(f"{shots.source} holds a {sides} lattice: give --lattice {sides}.")
        if sides and not args.observables and any(args.q or ()):
            args.lattice = sides
    sizes = [shots.sites for shots in files if shots.sites]
    counted = [shots.atoms.mean() for shots in files if shots.atoms is not None]
    return options.observables(
        args, sizes[0] if sizes else round(sum(counted) / len(counted)) if counted else None
    )


def finish(args: argparse.Namespace, result: Any) -> int:
    """Print a result that has a ``record``, and then write its report and its figure."""
    if args.json:
        print_json(result.record())
    else:
        print(result)
    write_outputs(
        args, report=partial(write_report, result), plot=lambda path: tb.plot(result, path)
    )
    return 0


def write_report(result: Any, path: str) -> None:
    """Write a result's ``record``."""
    write_text(path, json.dumps(result.record(), indent=2) + "\n")
