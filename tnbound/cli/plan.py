"""``tnbound plan``: the depth to be expected against the number of shots."""

import argparse

import tnbound as tb
from tnbound.cli import options, shots
from tnbound.cli.output import progress_bars


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_observables(parser)
    parser.add_argument("--mean", type=float, help="<M>/N, in place of --contrast")
    parser.add_argument("--variance", type=float, help="Var(O)/N, in place of --squeezing-db")
    shots.add_figures(parser, "contrast", "squeezing_db", "wineland_db")
    parser.add_argument("--shots", type=options.numbers, help="the numbers to try, as 100,1000")
    shots.add_statistics(parser, measured=False)
    options.add_json(parser)
    parser.add_argument("--plot", metavar="FILE", help="draw the depth against the shots")


def run(args: argparse.Namespace) -> int:
    from tnbound.lab.plan import SHOTS, plan

    z, x = shots.source(args, "z"), shots.source(args, "x")
    if not isinstance(z, tb.Quoted) or not isinstance(x, tb.Quoted) or z.error or x.error:
        raise ValueError("Give the state's --contrast and --squeezing-db, with no error bars.")
    with progress_bars():
        result = plan(
            options.observables(args), z, x, shots=args.shots or SHOTS, **shots.statistics(args)
        )
    return shots.finish(args, result)
