"""``tnbound count``: the blocks that differ under rotation and reflection of the phases."""

import argparse

import tnbound as tb
from tnbound.cli import options
from tnbound.cli.output import print_json

_LONGEST_TABLE = 2000


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--n", type=int, required=True, help="the number of spins")
    parser.add_argument("--k", type=int, help="the size of the block (default: each from 0 to n)")
    phases = parser.add_mutually_exclusive_group(required=True)
    phases.add_argument("--zeta", type=int, help="the number of phases modulo pi")
    phases.add_argument("--q", type=options.angle, help="or the wave number, as 2pi/16")
    options.add_json(parser)


def run(args: argparse.Namespace) -> int:
    zeta = _phase_classes(args.q) if args.zeta is None else args.zeta
    if args.k is None and args.n > _LONGEST_TABLE:
        raise ValueError(f"The table of every size stops at --n {_LONGEST_TABLE}: give one --k.")
    sizes = [0, *range(1, args.n + 1)] if args.k is None else [args.k]
    counts = [tb.count_blocks(k, args.n, zeta) for k in sizes]
    if args.json:
        found = {"counts": counts} if args.k is None else {"k": args.k, "count": counts[0]}
        print_json({"format_version": 1, "n": args.n, "zeta": zeta, **found})
        return 0
    print(f"Distinct blocks of k spins out of {args.n}, in {zeta} phase classes")
    for k, count in zip(sizes, counts, strict=True):
        print(f"  k = {k:<{len(str(sizes[-1]))}}  {count}")
    return 0


def _phase_classes(q: float) -> int:
    from tnbound.model.builders import rational_turn

    turn = rational_turn(q)
    if turn is None:
        raise ValueError(
            f"The phases of q = {q:g} never repeat: write q as a fraction of pi, such as 2pi/16, "
            "or give --zeta."
        )
    return (2 * turn).denominator
