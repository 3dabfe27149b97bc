"""Redraw the paper's Fig. 2: 15 spins quenched under cos(π(i − j)/8), certified by both rules."""

import argparse
from pathlib import Path

import numpy as np

import tnbound as tb


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("figures"), help="the folder to write to")
    parser.add_argument("--quick", action="store_true", help="5 spins and fewer times")
    args = parser.parse_args()
    args.out.mkdir(parents=True, exist_ok=True)

    # The paper leaves its field unstated. B = −5J gives its curve.
    n, field, times = 15, -5.0, np.linspace(0, 0.2, 201)
    if args.quick:
        n, field, times = 5, -2.0, np.linspace(0, 0.4, 5)
    q = 2 * np.pi / (n + 1)
    run = tb.quench(tb.cosine_couplings(n, q), field, times, tb.structure_factor(n, q))
    print(run)
    for rule, name in (
        ("worst_block", "paper_fig2.png"),
        ("partition", "paper_fig2_partition.png"),
    ):
        depths = run.certify(rule)
        tb.plot(depths, args.out / name)
        print(f"{depths}\n  drawn in {args.out / name}", flush=True)


if __name__ == "__main__":
    main()
