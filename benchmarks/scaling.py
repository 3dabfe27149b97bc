"""How DMRG scales with N and the bond, and a study with its workers, on any machine or cluster.

`sbatch benchmarks/scaling.sbatch` runs all three on a SLURM node.
"""

import argparse
import tempfile
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from typing import Any

from harness import QUICK, THREADS, peak_megabytes, record, timed

import tnbound as tb
from tnbound.support.threads import usable_cores

Q = 2.4
USUAL = {"n": [50, 100, 200, 400, 800], "bond": [16, 32, 64, 128]}


def sweeps(n: int, bond: int) -> dict[str, Any]:
    """The time of one sweep at the full bond, which a tolerance out of reach makes DMRG grow to."""
    tb.ground_state(tb.structure_factor(16, Q), 1.0, solver=tb.DMRG())
    solver = tb.DMRG(1e-13, max_bond=bond)
    seconds, found = timed(lambda: tb.ground_state(tb.structure_factor(n, Q), 1.0, solver=solver))
    reached = max(sweep.bond for sweep in found.history)
    return {
        "n": n,
        "bond": reached,
        "seconds_per_sweep": found.history[-1].seconds,
        "sweeps": len(found.history),
        "seconds": seconds,
        "error_per_spin": found.error / n,
        "megabytes": peak_megabytes(),
    }


def by_size(cases: list[tuple[int, int]]) -> list[dict[str, Any]]:
    """A process for each case, so that each has its own peak of memory."""
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        return [pool.submit(sweeps, *case).result() for case in cases]


def by_workers(counts: list[int], n: int, cluster: Any) -> list[dict[str, Any]]:
    """The same grid for each count, with four chains for each worker of the largest."""
    lams = {"start": 1, "stop": 4, "num": 6, "log": True}
    grid = {"n": n, "q": Q, "lam": lams, "solver": "dmrg", "seed": range(4 * max(counts))}
    study = tb.Study("ground_state", grid, cluster=cluster)
    tb.ground_state(tb.structure_factor(16, Q), 1.0, solver=tb.DMRG())
    rows: list[dict[str, Any]] = []
    for count in counts:
        # In the working folder, which the nodes of a cluster share.
        with tempfile.TemporaryDirectory(dir=".") as out:
            seconds, status = timed(partial(study.run, out, workers=count, threads=int(THREADS)))
        first = rows[0]["seconds"] if rows else seconds
        times = {"seconds": seconds, "speed_up": first / seconds}
        busy = status.seconds / (count * seconds)
        rows.append({"workers": count, "tasks": status.finished, **times, "share_busy": busy})
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("axis", choices=("n", "bond", "workers"), help="what to vary")
    parser.add_argument("values", nargs="*", type=int, help="the values that it takes")
    parser.add_argument("--n", type=int, default=100, help="where it is not varied (default 100)")
    parser.add_argument("--bond", type=int, default=32, help="while n is varied (default 32)")
    parser.add_argument("--cluster", metavar="FILE", help="a study whose [cluster] starts workers")
    args = parser.parse_args()
    if args.axis == "workers":
        cores = max(usable_cores() // int(THREADS), 1)
        counts = args.values or [2**i for i in range(cores.bit_length())]
        rows = by_workers(counts, args.n, args.cluster and tb.Study.read(args.cluster).cluster)
    else:
        values = [8] if QUICK else args.values or USUAL[args.axis]
        rows = by_size([(v, args.bond) if args.axis == "n" else (args.n, v) for v in values])
    record(f"scaling_{args.axis}", rows)


if __name__ == "__main__":
    main()
