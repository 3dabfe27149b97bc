"""``tnbound trap``: the modes of an ion chain, and beams that give it cosine couplings."""

import argparse
import math
from typing import Any

import tnbound as tb
from tnbound.cli import options
from tnbound.cli.output import print_json, progress_bars

_LONGEST_LIST = 200


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--n", type=int, required=True, help="the number of ions")
    target = parser.add_mutually_exclusive_group()
    target.add_argument("--q", type=options.angle, help="design J = cos q(i-j), as 2pi/16")
    target.add_argument("--z", type=int, help="the same for q = 2pi/z")
    target.add_argument("--list", action="store_true", help="the z that work, for 2 to n ions")
    parser.add_argument("--transverse", type=float, help="the transverse trap frequency")
    parser.add_argument("--axial", type=float, default=1.0, help="the axial one (default 1)")
    parser.add_argument(
        "--offset",
        type=float,
        default=0.01,
        help="each beam's distance from its mode, as a share of the gap (default 0.01)",
    )
    options.add_rule(parser)
    parser.add_argument("--no-certify", action="store_true", help="skip the depth that survives")
    options.add_json(parser)


def run(args: argparse.Namespace) -> int:
    if args.z is not None and args.z < 1:
        raise ValueError(f"--z must be at least 1, not {args.z}: q is 2pi/z.")
    if args.list and args.n > _LONGEST_LIST:
        raise ValueError(f"--list stops at --n {_LONGEST_LIST}: drop it to see one chain.")
    chain = tb.IonChain(args.n, transverse=args.transverse, axial=args.axial)
    q = args.q if args.z is None else 2 * math.pi / args.z
    if args.list:
        periods = {n: tb.IonChain(n).periods() for n in range(2, args.n + 1)}
        record: dict[str, Any] = {"periods": periods}
        lines = [f"N = {n:<3} {_listed(zs)}" for n, zs in periods.items()]
    else:
        names = ("n", "transverse", "axial", "buckling", "positions", "frequencies", "modes")
        record = {name: getattr(chain, name) for name in names} | {"periods": chain.periods()}
        lines = [f"{chain}, which buckles at transverse = {chain.buckling:.6g}"]
        if q is None:
            lines += [
                "  positions    " + " ".join(f"{u:.4f}" for u in chain.positions),
                "  frequencies  " + " ".join(f"{w:.6g}" for w in chain.frequencies),
                f"  q = 2pi/z works for {_listed(record['periods'])}",
            ]
        else:
            _add_design(args, chain.design(q, offset=args.offset), record, lines)
    if args.json:
        print_json({"format_version": 1, **record})
    else:
        print(*lines, sep="\n")
    return 0


def _listed(periods: list[int]) -> str:
    return f"z = {', '.join(map(str, periods))} and all larger"


def _add_design(
    args: argparse.Namespace, design: Any, record: dict[str, Any], lines: list[str]
) -> None:
    record |= {name: getattr(design, name) for name in ("q", "rabi", "detunings", "couplings")}
    record |= {"driven_modes": design.modes, "error": design.error}
    lines.append(str(design))
    if not args.no_certify:
        with progress_bars():
            best = design.best_quench(rule=args.rule)
        record |= {name: getattr(best, name) for name in ("depth", "field", "time", "rule")}
        lines.append(str(best))
