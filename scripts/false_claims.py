"""How often each method claims too great a depth for states on or near their curve.

Prints the table of docs/shots.md. A trial counts as false when its bounds fall below the curve of
the state's own class, which every claim of a greater depth implies.
"""

import argparse
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

import tnbound as tb
from tnbound.lab.statistics.confidence import METHODS, ConfidenceRegion
from tnbound.lab.statistics.samples import mean_sample, variance_sample
from tnbound.model.spins import spin_matrix
from tnbound.support.types import Array

#: Gives O and M for so many shots.
Draw = Callable[[np.random.Generator, int], tuple[Array, Array]]
CONFIDENCE = 0.95


@dataclass(frozen=True)
class Case:
    """A k-producible state of n spins-1/2."""

    name: str
    n: int
    k: int
    draw: Draw
    q: float = 0.0
    collective: bool = False


def product(name: str, n: int, up: float, q: float = 0.0) -> Case:
    """Every spin in the x-z plane, found up along z with the probability ``up``."""
    weights = np.exp(1j * q * np.arange(1, n + 1))
    along_x = min(1.0, 0.5 + np.sqrt(up * (1 - up)))

    def draw(rng: np.random.Generator, shots: int) -> tuple[Array, Array]:
        if q:
            o = ((rng.random((shots, n)) < up) - 0.5) @ weights
        else:
            o = rng.binomial(n, up, shots) - n / 2
        return o, rng.binomial(n, along_x, shots) - n / 2

    return Case(name, n, 1, draw, q, collective=n > 100)


def blocks(name: str, n: int, k: int, lam: float, stray: float = 0.0) -> Case:
    """Blocks in the ground state of Sz² − λSx; with the probability ``stray``, all spins up."""
    sz, sx = spin_matrix("z", k / 2), spin_matrix("x", k / 2)
    state = np.linalg.eigh(sz @ sz - lam * sx)[1][:, 0]
    x_values, x_basis = np.linalg.eigh(sx)

    def draw(rng: np.random.Generator, shots: int) -> tuple[Array, Array]:
        o = rng.multinomial(n // k, state**2, shots) @ np.diag(sz)
        m = rng.multinomial(n // k, (state @ x_basis) ** 2, shots) @ x_values.round(9)
        o = np.where(rng.random(shots) < stray, n / 2, o)
        return o, np.where(rng.random(shots) < stray, rng.binomial(n, 0.5, shots) - n / 2, m)

    return Case(name, n, k, draw, collective=n > 100)


CASES = (
    product("coherent", 2, 0.5),
    product("coherent, q = 2π/16", 15, 0.5, 2 * np.pi / 16),
    product("coherent, collective", 1000, 0.5),
    product("tilted, 3% up (skewed)", 4, 0.03),
    blocks("pairs (rare z values)", 4, 2, 0.15),
    blocks("blocks of 4, collective", 400, 4, 1.0),
    blocks("blocks of 10", 20, 10, 0.05),
    blocks("pairs, 0.2% all up (heavy tail)", 40, 2, 1.0, 0.002),
)


def false_rates(case: Case, shots: int, trials: int) -> dict[str, float]:
    """The share of trials with a false claim, for each method and for the plain estimate."""
    obs = tb.structure_factor(case.n, case.q)
    sites, rng = obs.family, np.random.default_rng([case.n, shots])
    points: dict[str, list[tuple[float, float]]] = {name: [] for name in (*METHODS, "plain")}
    for _ in range(trials):
        o, m = case.draw(rng, shots)
        z, x = variance_sample(o, sites, case.collective), mean_sample(m)
        points["plain"].append((abs(x.average) / case.n, z.variance / case.n))
        for method in METHODS:
            if method != "normal" or min(z.variance, x.variance) > 1e-12:
                region = ConfidenceRegion(sites, z, x, CONFIDENCE, method)
                points[method].append((region.mean_lower, region.variance_upper(case.k)))
    rates = {}
    for name, found in points.items():
        means, variances = np.reshape(found, (-1, 2)).T
        rates[name] = float(np.sum(variances < aligned_curve(case.k, means))) / trials
    return rates


def aligned_curve(k: int, means: Array) -> Array:
    """F(m) for k = 1 at any q, and for even k at q = 0, by chords through attained points."""
    if k == 1:
        return means**2
    sz, sx = spin_matrix("z", k / 2), spin_matrix("x", k / 2)
    lams = np.append(0, np.geomspace(1e-4, 1e5, 2000))[:, None, None]
    states = np.linalg.eigh(sz @ sz - lams * sx)[1][:, :, 0]
    curve = (np.einsum("li,ij,lj->l", states, a, states) / k for a in (sx, sz @ sz))
    return np.interp(means, *curve)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("figures"), help="a folder for the table")
    parser.add_argument("--quick", action="store_true", help="20 trials and not 1,000")
    args = parser.parse_args()
    counts, trials = (20, 100, 1000, 10_000), 20 if args.quick else 1000
    lines = [
        "| State | N | k | " + " | ".join(f"{shots:,} shots" for shots in counts) + " |",
        "|---|--:|--:|" + "---|" * len(counts),
    ]
    print(*lines, sep="\n")
    worst = 0.0
    for case in CASES:
        rates = [false_rates(case, shots, trials) for shots in counts]
        cells = [" / ".join(f"{100 * rate:.3g}" for rate in cell.values()) for cell in rates]
        lines.append(f"| {case.name} | {case.n} | {case.k} | {' | '.join(cells)} |")
        print(lines[-1], flush=True)
        worst = max(worst, *(cell[name] for cell in rates for name in METHODS[:2]))
    print(f"Per cent of {trials} trials: {' / '.join(METHODS)} / plain estimate.")
    args.out.mkdir(parents=True, exist_ok=True)
    (args.out / "false_claims.md").write_text("\n".join(lines) + "\n", encoding="utf-8")
    if not args.quick and worst > 1 - CONFIDENCE:
        raise SystemExit(f"A method that assumes no distribution failed {worst:.1%} of the time.")


if __name__ == "__main__":
    main()
