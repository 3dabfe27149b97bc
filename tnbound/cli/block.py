"""``tnbound block``: the bracket on G(λ) of one block, with its sweeps and its search."""

import argparse
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import tnbound as tb
from tnbound.cli import options
from tnbound.cli.output import print_json, progress_bars, write_outputs

#: The most rows of each table in the summary. --json has them all.
_ROWS = 24


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_observables(parser)
    parser.add_argument(
        "--lam", type=_numbers, required=True, help="λ, or one for each mean, as in 1,0.5"
    )
    options.add_solver(parser)
    options.add_effort(parser)
    options.add_json(parser)
    parser.add_argument("--plot", metavar="FILE", help="draw the sweeps and the search")


def run(args: argparse.Namespace) -> int:
    obs = options.observables(args)
    lam = args.lam[0] if len(args.lam) == 1 else args.lam
    with progress_bars():
        bound = tb.block_bound(
            obs, lam, options.solver(args), options.search(args), effort=args.effort
        )
    if args.json:
        print_json(_record(obs.n, bound))
    else:
        print("\n\n".join([*_tables(bound), repr(bound)]))
    write_outputs(args, plot=lambda path: tb.plot(bound, path))
    return 0


def _numbers(text: str) -> list[float]:
    return [options.fraction(part) for part in text.split(",")]


def _record(n: int, bound: Any) -> dict[str, Any]:
    names = ("lam", "lower", "upper", "s", "mean", "variance", "converged", "message", "proof")
    return {
        "format_version": 1,
        "n": n,
        **{name: getattr(bound, name) for name in names},
        "solver": bound.solver and repr(bound.solver),
        "search": bound.search and repr(bound.search),
        "steps": [asdict(step) for step in bound.steps],
        "history": [asdict(sweep) for sweep in bound.history],
    }


def _tables(bound: Any) -> list[str]:
    import numpy as np

    sweeps = [
        f"{w.energy:18.10f} {w.change:10.1e} {w.bond:5d} {w.discarded:10.1e} {w.seconds:8.3f}"
        for w in bound.history
    ]
    steps = [
        f"{step.energy:18.10f} {step.upper:18.10f} {step.floor:18.10f}  "
        + ", ".join(f"{s:+.5f}" for s in np.atleast_1d(step.s))
        for step in bound.steps
    ]
    tables = [
        (
            f"sweep {'energy':>18} {'change':>10} {'bond':>5} {'discarded':>10} {'seconds':>8}",
            sweeps,
        ),
        (f"solve {'energy':>18} {'best so far':>18} {'search floor':>18}  s", steps),
    ]
    return ["\n".join([header, *_numbered(rows)]) for header, rows in tables if rows]


def _numbered(rows: Sequence[str]) -> list[str]:
    lines = [f"{count:5d} {row}" for count, row in enumerate(rows, 1)]
    if len(lines) <= _ROWS:
        return lines
    return [*lines[: _ROWS - 8], f"{'…':>5} ({len(lines) - _ROWS} more)", *lines[-8:]]
