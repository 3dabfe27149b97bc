"""``tnbound scan``: the q at which site-resolved shots show the greatest depth."""

import argparse
import math

import tnbound as tb
from tnbound.cli import options, shot_files, shots
from tnbound.cli.output import progress_bars


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """The shot files, the values of q and the outputs."""
    shot_files.add_files(parser)
    shots.add_contrast(parser)
    parser.add_argument("--n", type=int, help="the number of sites, where the files do not tell")
    parser.add_argument("--spin", type=options.fraction, default=0.5, help="default 1/2")
    grid = parser.add_mutually_exclusive_group()
    grid.add_argument("--q", type=options.angles, help="the wave numbers, as in 0,pi/8,pi/4")
    grid.add_argument("--points", type=int, help="how many, evenly from 0 to pi (default about N)")
    shots.add_statistics(parser)
    options.add_rule(parser)
    options.add_json(parser)
    parser.add_argument("--plot", metavar="FILE", help="draw the variance and the depth against q")


def run(args: argparse.Namespace) -> int:
    """Scan, and print or write what was asked for."""
    from tnbound.lab.scan import MAX_POINTS

    shots.check_outputs(args)
    q = args.q
    if args.points is not None:
        if not 2 <= args.points <= MAX_POINTS:
            raise ValueError(f"--points must be from 2 to {MAX_POINTS}, not {args.points}.")
        q = [math.pi * j / (args.points - 1) for j in range(args.points)]
    with progress_bars():
        z, x = shot_files.read(args, "z"), shots.source(args, "x", ("contrast",))
        if z.sites and args.n not in (None, z.sites):
            raise ValueError(f"--n is {args.n} but {z.source} has {z.sites} sites: drop --n.")
        scan = tb.scan_q(z, x, q=q, spin=args.spin, **shots.statistics(args))
    return shots.finish(args, scan)
