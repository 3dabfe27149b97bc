"""The paper's check of Mengi's loop, γ = −8 against γ = −10, beside the proven bracket.

The block is the chain of 15 at q = 2π/16. As in the paper, the loop covers the whole box of s and
stops at a gap of 1e-8 or after 1,500 solves. Each λ gives one point of F, at the mean of its state.
"""

import argparse
from pathlib import Path
from typing import Any

import numpy as np

import tnbound as tb
from tnbound.plots.canvas import new_figure, save_figure
from tnbound.search.mengi import climb_ladder
from tnbound.search.over_shifts import shift_trail
from tnbound.search.shift_region import paper_region
from tnbound.search.trail import Goal

GAMMAS = (-8.0, -10.0)
GOAL = Goal(tol=1e-8, limit=1500)
#: Differences below this are rounding, and are drawn at it.
SMALLEST = 1e-14


def paper_loop(obs: Any, lam: float, gamma: float) -> tuple[float, float]:
    """The least energy that the loop saw, and its floor."""
    region = paper_region(obs.family)
    trail = shift_trail(tb.Exact().bind(obs), region, lam, prove=False, tol=1e-12)
    floor = climb_ladder(trail, region.box, GOAL, [gamma], descend=False).floor
    return min(sample.energy for sample in trail.samples), floor


def figure(n: int, points: int) -> Any:
    obs = tb.structure_factor(n=n, q=2 * np.pi / (n + 1))
    lams = np.geomspace(0.02, 50, points)
    bounds = [tb.block_bound(obs, lam) for lam in lams]
    means = np.array([bound.mean for bound in bounds]) / n
    lower, upper = np.array([(bound.lower, bound.upper) for bound in bounds]).T / n
    loops = {g: np.array([paper_loop(obs, lam, g) for lam in lams]).T / n for g in GAMMAS}

    canvas = new_figure(10.5, 4.4)
    curve, errors = canvas.subplots(1, 2, sharex=True)
    curve.plot(means, lams * means + lower, "k-", label="proven lower bound")
    for (gamma, (value, floor)), mark, colour in zip(
        loops.items(), "+x", ("C0", "C1"), strict=True
    ):
        name = f"γ = −{-gamma:g}"
        curve.plot(means, lams * means + value, mark, color=colour, label=f"Mengi, {name}")
        errors.plot(means, value - floor, f"{mark}:", color=colour, label=f"gap left at {name}")
    difference = np.abs(loops[GAMMAS[0]][0] - loops[GAMMAS[1]][0])
    errors.plot(means, np.maximum(difference, SMALLEST), "o-", color="C3", label="|F(−8) − F(−10)|")
    errors.plot(means, np.maximum(upper - lower, SMALLEST), "ks-", label="proven bracket's width")
    curve.set(xlabel="⟨Sx⟩ / N", ylabel="F", title=f"k = {n}, q = 2π/{n + 1}")
    errors.set(xlabel="⟨Sx⟩ / N", ylabel="difference in F", yscale="log")
    errors.set_title(f"Up to {GOAL.limit:,} solves for each γ (zero is drawn at {SMALLEST:g})")
    curve.legend()
    errors.legend(fontsize="small")
    return canvas


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("figures"), help="the folder to write to")
    parser.add_argument("--quick", action="store_true", help="a chain of 7, and fewer points")
    args = parser.parse_args()
    args.out.mkdir(parents=True, exist_ok=True)
    path = args.out / "paper_gamma.png"
    save_figure(figure(7, 5) if args.quick else figure(15, 16), path)
    print(path)


if __name__ == "__main__":
    main()
