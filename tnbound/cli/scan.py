"""``tnbound scan``: the q, or the setting, at which shots show the greatest depth."""

import argparse
import math
from typing import Any

import tnbound as tb
from tnbound.cli import options, shot_files, shots
from tnbound.cli.output import progress_bars


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--over", metavar="COLUMN", help="scan the values of this column, and not q"
    )
    parser.add_argument(
        "--points", type=options.count, help="how many q, from 0 to pi (default about N)"
    )
    options.add_observables(parser, spread=True)
    shot_files.add_files(parser)
    shots.add_figures(parser, "contrast")
    shots.add_statistics(parser)
    options.add_rule(parser)
    options.add_json(parser)
    parser.add_argument("--plot", metavar="FILE", help="draw the variance and the depth")
    parser.epilog = "Without --over, --q lists the wave numbers to try, as in 0,pi/8,pi/4."


def run(args: argparse.Namespace) -> int:
    if args.points is not None and (args.q or args.over):
        raise ValueError("--points makes its own list of q: drop it, or --q and --over.")
    if args.z_shots is None or (args.contrast is None) == (shot_files.path(args, "x") is None):
        raise ValueError(
            "Give --z-shots, and exactly one source for the mean: --x-shots or --contrast."
        )
    with progress_bars():
        scan = _over_settings(args) if args.over else _over_q(args)
    return shots.finish(args, scan)


def _over_q(args: argparse.Namespace) -> Any:
    from tnbound.lab.scan import MAX_POINTS

    q, given = args.q, shots.statistics(args)
    others = set(given) - {"confidence", "method", "rule"} | options.beyond_chain(args)
    if others:
        raise ValueError(
            f"A scan over q is for a plain chain: drop --{min(others).replace('_', '-')}."
        )
    if args.points is not None:
        if not 2 <= args.points <= MAX_POINTS:
            raise ValueError(f"--points must be from 2 to {MAX_POINTS}, not {args.points}.")
        q = [math.pi * j / (args.points - 1) for j in range(args.points)]
    z, x = shot_files.read(args, "z"), shots.source(args, "x")
    assert x is not None
    shot_files.check_used(args, (z, x))
    if z.sites and args.n not in (None, z.sites):
        raise ValueError(f"--n is {args.n} but {z.source} has {z.sites} sites: drop --n.")
    return tb.scan_q(z, x, q=q, spin=args.spin, **given)


def _over_settings(args: argparse.Namespace) -> Any:
    from tnbound.lab.settings import scan_settings, shots_by_setting

    z = shots_by_setting(args.z_shots, shot_files.reading(args, "z"), args.over)
    path, reading = shot_files.path(args, "x"), shot_files.reading(args, "x")
    x = (
        shots_by_setting(path, reading, args.over, False)
        if path and args.over not in reading.where
        else {}
    )
    # A mean that was measured at one setting, or at none, serves them all.
    common = None if len(x) > 1 else next(iter(x.values()), None) or shots.source(args, "x")
    shot_files.check_used(args, (*z.values(), *x.values(), common))
    obs = shots.observables(args, [*z.values()])
    if common is not None:
        obs = obs.with_notes(f"The mean is taken to be the same at every {args.over}.")

    def certify(value: str, tries: int) -> Any:
        if common is None and value not in x:
            raise ValueError(
                f"There are no x shots with {args.over}={value}: choose them with --x-where."
            )
        return tb.certify_shots(
            obs, z[value], x.get(value) or common, tries=tries, **shots.statistics(args)
        )

    return scan_settings(args.over, list(z), certify)
