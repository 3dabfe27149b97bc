"""``tnbound curve``: F(m) for classes of states, as a table."""

import argparse
from pathlib import Path
from typing import Any

import tnbound as tb
from tnbound.cli import options
from tnbound.cli.output import print_json, progress_bars, write_outputs
from tnbound.support.files import write_csv

_FORMAT_VERSION = 1
_CLASSES = {"producible": "Producible", "wide": "Wide", "separable": "Separable"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_observables(parser)
    group = parser.add_argument_group("classes of states")
    group.add_argument("--states", choices=_CLASSES, default="producible", help="the class of --k")
    one = group.add_mutually_exclusive_group(required=True)
    one.add_argument("--k", type=options.numbers, help="one k or several, as 10,30,60")
    one.add_argument("--distance", type=options.numbers, help="wide classes on a lattice")
    one.add_argument("--blocks", metavar="FILE", help="a JSON list of allowed blocks, sites from 0")
    where = parser.add_mutually_exclusive_group()
    where.add_argument("--mean", type=options.numbers, help="the means per spin, as 0.45,0.47")
    where.add_argument("--points", type=int, default=26, help="or this many across the range")
    options.add_rule(parser)
    options.add_solver(parser)
    options.add_effort(parser)
    options.add_json(parser)
    parser.add_argument("--out", metavar="FILE", help="write the table as CSV")
    parser.add_argument("--plot", metavar="FILE", help="draw the curves")


def run(args: argparse.Namespace) -> int:
    from tnbound.curves.curve_set import CurveSet
    from tnbound.plots.canvas import save_figure
    from tnbound.plots.curves import curves_figure

    obs = options.observables(args)
    means = _means(args, obs)
    curve_set = CurveSet(
        obs, args.rule, options.solver(args), options.search(args), effort=args.effort
    )
    curves = [curve_set.curve(states) for states in _classes(args)]
    with progress_bars():
        tables = [_table(curve, means) for curve in curves]
    if args.json:
        print_json({"format_version": _FORMAT_VERSION, "n": obs.n, "curves": tables})
    else:
        for curve, table in zip(curves, tables, strict=True):
            print(curve)
            if not args.out:
                print(f"  {'mean':>12} {'lower':>15} {'upper':>15}")
                for m, lower, upper in _rows(table):
                    print(f"  {m:>12.12} {lower:15.9g} {upper:15.9g}")
    try:
        write_outputs(
            args,
            out=lambda path: write_csv(path, _csv_rows(tables)),
            plot=lambda path: save_figure(
                curves_figure(curves, means if obs.n_means == 1 else None), path
            ),
        )
    except (ValueError, OSError):
        if args.out and not args.json:
            print(*(",".join(map(str, row)) for row in _csv_rows(tables)), sep="\n")
        raise
    return 0


def _classes(args: argparse.Namespace) -> list[Any]:
    from tnbound.support.parsing import read_json

    if args.blocks:
        return [tb.Blocks(read_json(Path(args.blocks)))]
    if args.distance:
        return [tb.Wide(distance=distance) for distance in args.distance]
    return [getattr(tb, _CLASSES[args.states])(k) for k in args.k]


def _means(args: argparse.Namespace, obs: Any) -> Any:
    import numpy as np

    from tnbound.plots.curves import default_means

    if args.mean is None:
        if not 2 <= args.points <= 100_000:
            raise ValueError(f"--points must be in 2..100000, not {args.points}.")
        return default_means(obs, args.points)
    if obs.n_means == 1:
        return np.array(args.mean)
    if not obs.n_means or len(args.mean) % obs.n_means:
        raise ValueError(f"--mean needs {obs.n_means} numbers for each point, one for each mean.")
    return np.reshape(args.mean, (-1, obs.n_means))


def _table(curve: Any, means: Any) -> dict[str, Any]:
    states = curve.states
    return {
        "states": type(states).__name__.lower(),
        "k": getattr(states, "k", None),
        "distance": getattr(states, "distance", None),
        "rule": curve.rule,
        "mean": means.tolist(),
        "lower": curve.lower(means).tolist(),
        "upper": curve.upper(means).tolist(),
        "method": curve.method,
        "converged": curve.converged,
        "message": curve.message,
    }


def _rows(table: dict[str, Any]) -> list[tuple[str, float, float]]:
    means = [" ".join(map(repr, m)) if isinstance(m, list) else repr(m) for m in table["mean"]]
    return list(zip(means, table["lower"], table["upper"], strict=True))


def _csv_rows(tables: list[dict[str, Any]]) -> list[list[object]]:
    labels = "states", "k", "distance", "rule", "converged"
    rows: list[list[object]] = [["mean", "lower", "upper", *labels, "format_version"]]
    for table in tables:
        rows += (
            [*row, *(table[label] for label in labels), _FORMAT_VERSION] for row in _rows(table)
        )
    return rows
