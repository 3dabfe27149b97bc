"""``tnbound certify``: the depth that a point proves."""

import argparse
from typing import Any

import tnbound as tb
from tnbound.cli import options, shots
from tnbound.cli.output import print_json, progress_bars


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_observables(parser)
    point = parser.add_argument_group("a point, taken as exact")
    point.add_argument("--mean", type=options.numbers, help="<M>/N; with several means, as a,b")
    point.add_argument("--variance", type=float, help="Var(O)/N")
    point.add_argument("--width", action="store_true", help="prove the width as well")
    point.add_argument("--parts", action="store_true", help="bound the number of parts as well")
    shots.add_arguments(parser)
    options.add_rule(parser)
    options.add_solver(parser)
    options.add_json(parser)
    parser.add_argument("--plot", metavar="FILE", help="draw the curves and the measured point")


def run(args: argparse.Namespace) -> int:
    if isinstance(args.mean, list) and len(args.mean) == 1:
        [args.mean] = args.mean
    if shots.wanted(args):
        if args.width or args.parts:
            raise ValueError(
                "--width and --parts go with a plain --mean and --variance: drop them."
            )
        return shots.run(args)
    if args.mean is None or args.variance is None:
        raise ValueError("Give --mean and --variance, both per spin, or --z-shots and --x-shots.")
    obs = options.observables(args)
    if args.plot:
        from tnbound.plots.canvas import check_figure_path

        check_figure_path(args.plot)
    names = ["width", "width_ceiling"] * args.width + ["parts", "parts_floor"] * args.parts
    with progress_bars():
        method = args.rule, options.solver(args), options.search(args)
        verdict = tb.certify(obs, args.mean, args.variance, *method)
        more = {name: getattr(verdict, name) for name in names}
    if args.json:
        print_json(_record(verdict, obs.n) | more)
    else:
        print(verdict, *(f"  {name:<8} {value}" for name, value in more.items()), sep="\n")
    if args.plot:
        with progress_bars():
            tb.plot(verdict, args.plot)
    return 0


def _record(verdict: Any, n: int) -> dict[str, Any]:
    from tnbound.model.records import states_record

    names = "depth", "ceiling", "mean", "variance", "rule", "method", "converged", "message"
    witness = verdict.witness
    return {
        "format_version": 1,
        "n": n,
        **{name: getattr(verdict, name) for name in names},
        "witness": witness and vars(witness) | {"states": states_record(witness.states)},
    }
