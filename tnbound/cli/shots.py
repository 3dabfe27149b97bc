"""``tnbound certify`` on shot files and quoted figures."""

import argparse
import json
import re
from pathlib import Path
from typing import Any

import tnbound as tb
from tnbound.cli import options, shot_files
from tnbound.cli.output import print_json, progress_bars
from tnbound.support.files import replacing

_FLAGS = (
    *shot_files.FLAGS,
    *("contrast", "squeezing_db", "wineland_db", "confidence", "method", "report"),
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """The flags for shot files, quoted figures and statistics."""
    shot_files.add_files(parser)
    group = parser.add_argument_group("quoted figures, with an optional error as in 0.95+-0.01")
    add_contrast(group)
    group.add_argument(
        "--squeezing-db", type=_figure, help="10 log10 of the variance over N/4; squeezed is < 0"
    )
    group.add_argument(
        "--wineland-db", type=_figure, help="10 log10 of Wineland's parameter; squeezed is < 0"
    )
    add_statistics(parser)


def add_contrast(group: Any) -> None:
    """--contrast."""
    group.add_argument("--contrast", type=_figure, help="the mean over its greatest value")


def add_statistics(parser: argparse.ArgumentParser) -> None:
    """--confidence, --method and --report."""
    group = parser.add_argument_group("statistics (see docs/shots.md)")
    group.add_argument("--confidence", type=float, help="the confidence level (default 0.95)")
    group.add_argument(
        "--method",
        choices=("capped", "distribution-free", "normal"),
        help="how shots give confidence bounds (default capped)",
    )
    group.add_argument("--report", metavar="FILE", help="write a report for tnbound verify")


def wanted(args: argparse.Namespace) -> bool:
    """Whether any flag of this module was given."""
    return any(getattr(args, name) is not None for name in _FLAGS)


def run(args: argparse.Namespace) -> int:
    """Certify, and print or write what was asked for."""
    check_outputs(args)
    with progress_bars():
        z = source(args, "z", ("variance", "squeezing_db", "wineland_db"))
        x = source(args, "x", ("mean", "contrast"))
        widths = [shots.sites for shots in (z, x) if getattr(shots, "sites", None)]
        obs = options.observables(args, widths[0] if widths else None)
        methods = {"solver": options.solver(args), "search": options.search(args)}
        verdict = tb.certify_shots(obs, z, x, **statistics(args), **methods)
    return finish(args, verdict)


def statistics(args: argparse.Namespace) -> dict[str, Any]:
    """The keyword arguments that --confidence, --method and --rule stand for."""
    given = {name: getattr(args, name) for name in ("confidence", "method", "rule")}
    return {name: value for name, value in given.items() if value is not None}


def check_outputs(args: argparse.Namespace) -> None:
    """Fail before the work if --plot or --report cannot be written, or would replace an input."""
    if args.plot:
        from tnbound.plots.canvas import check_figure_path

        check_figure_path(args.plot)
    if args.report:
        target = Path(args.report).resolve()
        if target.is_dir() or not target.parent.is_dir():
            raise ValueError(f"Cannot write {args.report}: name a file in a folder that exists.")
        if target in [Path(path).resolve() for path in (args.z_shots, args.x_shots) if path]:
            raise ValueError(f"--report would replace the shots in {args.report}: rename it.")


def finish(args: argparse.Namespace, result: Any) -> int:
    """Print a verdict or a scan, and write its report and figure."""
    if args.json:
        print_json(result.record())
    else:
        print(result)
    if args.report:
        with replacing(args.report) as scratch:
            scratch.write_text(json.dumps(result.record(), indent=2) + "\n", encoding="utf-8")
    if args.plot:
        tb.plot(result, args.plot)
    return 0


def source(args: argparse.Namespace, basis: str, names: tuple[str, ...]) -> Any:
    """The shots of a basis, or the one quoted figure among ``names`` that stands in for them."""
    if basis == "x" and args.x_shots is None and (args.x_column or args.x_key):
        args.x_shots = args.z_shots
    what = "variance" if basis == "z" else "mean"
    sources = (f"{basis}_shots", *names)
    given = [name for name in sources if getattr(args, name) is not None]
    if len(given) != 1:
        flags = ", ".join("--" + name.replace("_", "-") for name in given or sources)
        raise ValueError(f"Give exactly one source for the {what}, among {flags}.")
    if given[0] not in names:
        return shot_files.read(args, basis)
    figure = getattr(args, given[0])
    value, error = figure if isinstance(figure, tuple) else (figure, 0.0)
    return tb.Quoted(**{given[0]: value}, error=error)


def _figure(text: str) -> tuple[float, float]:
    """An argparse type for 0.95, 0.95+-0.01, 0.95±0.01 or 0.95(1)."""
    compact = text.replace(" ", "").replace("−", "-")
    short = re.fullmatch(r"([-+]?\d*\.?(\d*))\((\d+)\)", compact)
    try:
        if short:
            return float(short[1]), int(short[3]) / 10 ** len(short[2])
        value, *error = re.split(r"\+/?-|±", compact, maxsplit=1)
        return float(value), float(error[0]) if error else 0.0
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"write {text!r} as in 0.95, 0.95+-0.01 or 0.95(1)"
        ) from None
