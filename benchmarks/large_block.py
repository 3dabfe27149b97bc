"""The bracket of one large block at q = 2.4 and λ = 4: its ratio, time and memory.

The target is (lower + λN/2) / (upper + λN/2) ≥ 0.999, at N = 1,000 in about a minute and 1 GB.
"""

import argparse
from functools import partial

from harness import QUICK, peak_megabytes, record, timed

import tnbound as tb

Q, LAM = 2.4, 4.0


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--n", type=int, nargs="+", default=[8] if QUICK else [200, 1000], help="the block sizes"
    )
    sizes = sorted(parser.parse_args().n)
    tb.block_bound(
        tb.structure_factor(n=min(32, *sizes), q=Q), LAM
    )  # compiles, or loads the compiled kernels
    rows = []
    for n in sizes:
        seconds, bound = timed(partial(tb.block_bound, tb.structure_factor(n=n, q=Q), LAM))
        ratio = (bound.lower + LAM * n / 2) / (bound.upper + LAM * n / 2)
        rows.append(
            {
                "n": n,
                "ratio": f"{ratio:.6f}",
                "target_met": ratio >= 0.999,
                "converged": bound.converged,
                "solves": len(bound.steps),
                "seconds": seconds,
                "peak_megabytes": peak_megabytes(),
            }
        )
    record("large_block", rows)


if __name__ == "__main__":
    main()
