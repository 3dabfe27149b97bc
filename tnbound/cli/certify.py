"""``tnbound certify``: the depth that exact numbers, quoted figures or shots prove."""

import argparse
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import tnbound as tb
from tnbound.cli import options, shot_files, shots, spectrum
from tnbound.cli.output import print_json, progress_bars, write_outputs

if TYPE_CHECKING:
    from tnbound.model.observables import Observables

#: With any of these, the numbers are not taken as one exact point.
_STATISTICAL = (*shot_files.FLAGS, "confidence", "method", "readout_error", "detection_noise")
_FIGURES = ("contrast", "squeezing_db", "wineland_db", "transverse", "fisher")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_observables(parser, spread=True)
    parser.add_argument(
        "--criterion",
        choices=("variance", "dicke", "fisher", "wineland", "best"),
        help="by default the one that the data feed; best tries each, and shares the confidence",
    )
    point = parser.add_argument_group("a point, taken as exact")
    point.add_argument("--mean", type=options.numbers, help="<M>/N; with several means, as a,b")
    point.add_argument("--variance", type=options.figure, help="Var(O)/N")
    point.add_argument("--width", action="store_true", help="prove the width as well")
    point.add_argument("--parts", action="store_true", help="bound the number of parts as well")
    shot_files.add_files(parser, ("z", "x", "transverse"))
    shots.add_figures(parser, *_FIGURES)
    spectrum.add_arguments(parser)
    shots.add_statistics(parser)
    options.add_rule(parser)
    options.add_solver(parser)
    options.add_effort(parser)
    options.add_json(parser)
    parser.add_argument("--plot", metavar="FILE", help="draw the limits and the measured point")


def run(args: argparse.Namespace) -> int:
    if isinstance(args.mean, list) and len(args.mean) == 1:
        [args.mean] = args.mean
    given = {
        name
        for name in (*_STATISTICAL, *_FIGURES, *spectrum.FLAGS)
        if getattr(args, name) is not None
    }
    plain = (
        args.variance is not None and not args.variance[1] and args.criterion in (None, "variance")
    )
    if not given and (args.mean is None or args.variance is None):
        raise ValueError("Give --mean and --variance, both per spin, or --z-shots and --x-shots.")
    # A report on a variance and a mean has the entries of one on shots, where shots could stand.
    if not given and plain:
        obs = options.observables(args)
        if not args.report or obs.family is None or args.width or args.parts:
            return _exact(args, obs)
    return _at_confidence(args)


def _exact(args: argparse.Namespace, obs: "Observables") -> int:
    names = ["width", "width_ceiling"] * args.width + ["parts", "parts_floor"] * args.parts
    varies = bool(args.fluctuating or args.n_spread)
    with progress_bars():
        point = args.mean, args.variance[0], args.rule, options.solver(args), options.search(args)
        verdict = tb.certify(obs, *point, effort=args.effort, fluctuating=varies)
        more = {name: getattr(verdict, name) for name in names}
    if args.json:
        print_json({k: v for k, v in verdict.record().items() if k != "observables"} | more)
    else:
        print(verdict, *(f"  {name:<8} {value}" for name, value in more.items()), sep="\n")
    with progress_bars():
        write_outputs(
            args,
            report=partial(shots.write_report, verdict),
            plot=lambda path: tb.plot(verdict, path),
        )
    return 0


def _at_confidence(args: argparse.Namespace) -> int:
    if args.width or (args.parts and args.fisher is None and args.spectrum is None):
        raise ValueError("--width and --parts go with a plain --mean and --variance: drop them.")
    with progress_bars():
        data: dict[str, Any] = {basis: shots.source(args, basis) for basis in shots.FIGURES}
        shot_files.check_used(args, data.values())
        obs = shots.observables(args, list(data.values()))
        fisher, notes = spectrum.fisher(args, obs)
        verdict = tb.certify_shots(
            obs,
            data["z"],
            data["x"],
            transverse_shots=data["transverse"],
            fisher=fisher or data["fisher"],
            criterion=args.criterion,
            solver=options.solver(args),
            search=options.search(args),
            effort=args.effort,
            **shots.statistics(args),
        )
    return shots.finish(args, replace(verdict, notes=(*notes, *verdict.notes)))
