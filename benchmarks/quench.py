"""TEBD on 100 spins, and against TeNPy's TDVP and quimb's swap gates at equal error.

Targets: N = 100 at q = 2.4 to 1e-4 within 5 minutes and 2 GB, and 5 times the better peer.
"""

import argparse
import itertools
from collections.abc import Callable
from functools import partial
from typing import Any

import harness
import numpy as np

import tnbound as tb

TOL = 1e-4
#: Five distinct phases, so that exact evolution of merged spins gives the truth. No contestant
#: merges.
N, Q, FIELD, TIME = 6 if harness.QUICK else 60, 4 * np.pi / 5, -10.0, 0.04
#: For each peer, its quickest settings that meet TOL, and the grid that --scan searches.
TDVP = (1, 16, 2), ((1, 2, 3), (12, 14, 16, 20), (1, 2, 3))  # steps, bond, growing sweeps
#: TEBD's true error is a tenth of TOL. These are TDVP's quickest settings found within twice that.
TDVP_AT_EQUAL_ERROR = (1, 20, 3)
SWAPS = (2, 4, 1e-8), ((1, 2, 3, 12, 24), (2, 4), (1e-7, 1e-8, 1e-9))  # steps, order, cutoff


def hundred_spins(field: float) -> dict[str, Any]:
    """Up to the best squeezing, a quarter period of the spin wave at q, with error control."""
    times = np.pi / (4 * np.sqrt(abs(field) * (abs(field) + 50))) * np.arange(1, 9) / 8
    n = 6 if harness.QUICK else 100
    couplings, obs = tb.cosine_couplings(n, 2.4), tb.structure_factor(n, 2.4)
    seconds, run = harness.timed(
        lambda: tb.quench(couplings, field, times, obs, method=tb.TEBD(TOL))
    )
    return {
        "case": f"N={n} q=2.4 B={field:g}",
        "seconds": seconds,
        "megabytes": harness.peak_megabytes(),
        "converged": run.converged,
        "estimated_error": float(run.error.max()),
        "bond": int(run.bond.max()),
        "variance": float(run.variance[-1]),
    }


def ours(method: Any) -> tuple[float, float]:
    """The mean and variance. For TEBD the time includes its companion runs."""
    run = tb.quench(
        tb.cosine_couplings(N, Q), FIELD, TIME, tb.structure_factor(N, Q), method=method
    )
    return run.mean[0], run.variance[0]


def against_peers(scan: bool) -> list[dict[str, Any]]:
    """TEBD finds its own settings and errors; the peers are handed theirs, and estimate none."""
    from quench_peers import quimb_swaps, tenpy_tdvp

    truth = np.array(ours(tb.ExactEvolution()))

    def row(name: str, work: Callable[[], Any], repeats: int) -> dict[str, Any]:
        seconds, values = harness.timed(work, repeats)
        return {"case": name, "seconds": seconds, "error": float(np.abs(values - truth).max())}

    rows = [row(f"N={N} tnbound", partial(ours, tb.TEBD(TOL, merge=False)), 3)]
    for peer, (best, grid), repeats in ((tenpy_tdvp, TDVP, 3), (quimb_swaps, SWAPS, 1)):
        peer(4, Q, FIELD, TIME, *best)  # Imports and compilation are not timed.
        tried = [
            row(f"N={N} {peer.__name__}{s}", partial(peer, N, Q, FIELD, TIME, *s), repeats)
            for s in (itertools.product(*grid) if scan else [best])
        ]
        rows.append(min(tried, key=lambda r: (r["error"] > TOL, r["seconds"])))
    matched = partial(tenpy_tdvp, N, Q, FIELD, TIME, *TDVP_AT_EQUAL_ERROR)
    rows.append(row(f"N={N} tenpy_tdvp{TDVP_AT_EQUAL_ERROR}", matched, 3))
    return [r | {"ratio": r["seconds"] / rows[0]["seconds"]} for r in rows]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=("hundred", "peers"))
    parser.add_argument("--field", type=float, default=-10.0, help="B for the 100 spins")
    parser.add_argument("--scan", action="store_true", help="search the peers' settings (hours)")
    args = parser.parse_args()
    rows = [] if args.only == "peers" else [hundred_spins(args.field)]
    harness.record("quench", rows + ([] if args.only == "hundred" else against_peers(args.scan)))


if __name__ == "__main__":
    main()
