"""A 30-point curve for one block (N = 64, q = 2.4), beside the paper's recipe on quimb.

The recipe is Mengi's loop with γ = −8 over the whole box of s, with quimb's DMRG2 for each solve.
Both sides aim at 1e-6 per spin. In full the recipe would take hours, so a sample is timed:

- The loop runs on our DMRG for SHOWN solves at the largest λ, where the landscape is steepest
  and it needs the fewest. That it has not ended shows that every point needs at least as many.
- quimb, with the sites sorted for it, solves at SAMPLE of those shifts for each of three λ. It is
  timed as in dmrg_peers.py.

So the speed-up is a lower bound: the paper lets the loop run to 1,500 solves. The target is 100.
"""

from functools import partial
from itertools import product
from typing import Any

from harness import QUICK, record, timed  # isort: skip

import numpy as np
from dmrg_peers import GROWING, MOST_SECONDS, quickest, quimb_sweeps

import tnbound as tb
from tnbound.blocks.bound import BlockProblem
from tnbound.search.mengi import climb_ladder
from tnbound.search.over_shifts import shift_trail
from tnbound.search.shift_region import paper_region
from tnbound.search.trail import Goal

N, Q, TOL = 6 if QUICK else 64, 2.4, 1e-6
LAMS = np.geomspace(0.5, 20, 30)[::-1]
SHOWN, SAMPLE = (4, 1) if QUICK else (300, 3)


def our_curve(obs: Any, proven: bool) -> list[Any]:
    problem = BlockProblem(obs)
    return [problem.bracket(lam) if proven else problem.attain(lam, TOL * N) for lam in LAMS]


def recipe_shifts(obs: Any) -> list[complex]:
    """The shifts at which the recipe solves, up to SHOWN of them."""
    region = paper_region(obs.family)
    trail = shift_trail(tb.DMRG(tol=TOL).bind(obs), region, LAMS[0], prove=False, tol=None)
    climb_ladder(trail, region.box, Goal(TOL * N, SHOWN), [-8.0], descend=False)
    return [region.shift(sample.point) for sample in trail.samples]


def quimb_seconds(obs: Any, shifts: list[complex]) -> float:
    """The mean time of one solve, over shifts from all stages of the loop."""
    ordered, times = tb.weighted_spins(obs.reduction.block.weights), []
    sample = shifts[len(shifts) // (2 * SAMPLE) :: len(shifts) // SAMPLE]
    for lam, s in product(LAMS[[4, 14, 24]], sample):
        goal = tb.ground_state(ordered, lam, s, tb.DMRG(TOL / 10)).energy + TOL * obs.n
        settings = [(partial(quimb_sweeps, s=s), bonds) for bonds in GROWING]
        times.append(min(quickest(goal, settings, ordered, lam, MOST_SECONDS)[0], MOST_SECONDS))
    return float(np.mean(times))


def main() -> None:
    obs, small = (tb.structure_factor(n=n, q=Q) for n in (N, min(N, 24)))
    tb.block_bound(small, 4.0)  # compiles, or loads the compiled kernels
    list(quimb_sweeps(small, 8.0, iter([8, 64])))
    shifts = recipe_shifts(obs)
    per_solve = quimb_seconds(obs, shifts)
    recipe = per_solve * len(shifts) * len(LAMS)
    rows: list[dict[str, Any]] = [
        {
            "work": "recipe on quimb",
            "seconds_per_solve": per_solve,
            "solves_at_least": len(shifts) * len(LAMS),
            "seconds_at_least": recipe,
        }
    ]
    for name, proven in (("attained curve", False), ("attained and proven curve", True)):
        seconds, bounds = timed(partial(our_curve, obs, proven))
        rows.append(
            {
                "work": name,
                "solves": sum(len(bound.steps) for bound in bounds),
                "converged": all(bound.converged for bound in bounds),
                "seconds": seconds,
                "speedup_at_least": recipe / seconds,
            }
        )
    record("block_curve", rows)


if __name__ == "__main__":
    main()
