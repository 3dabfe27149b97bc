"""Does DMRG's `converged` tell the truth? A seeded survey against exact energies.

It is weighted towards what misleads a sweep: few phases, weak fields and a loose tol.
"""

import argparse
from typing import NamedTuple

import numpy as np

import tnbound as tb
from tnbound.solvers.exact.solver import proof_cost


class Row(NamedTuple):
    """One run."""

    seed: int
    problem: str
    converged: bool
    missed: float  #: the true error, over the tolerance


def draw(rng: np.random.Generator) -> tuple[tb.Observables, str]:
    """Mostly chains of few phases, and some with every site its own."""
    kind = rng.choice(["phases", "chain", "weights"], p=[0.7, 0.15, 0.15])
    if kind == "phases":
        z, n = rng.choice([3, 4, 5, 6, 7, 8, 10, 12]), round(np.exp(rng.uniform(2, 5)))
        return tb.structure_factor(n, 2 * np.pi / z), f"N = {n}, q = 2π/{z}"
    n = int(rng.integers(8, 19))
    if kind == "chain":
        q = round(rng.uniform(0.1, 3), 2)
        return tb.structure_factor(n, q), f"N = {n}, q = {q}"
    weights = rng.uniform(0.2, 1.2, n) * np.exp(2j * rng.random(n) * rng.integers(2))
    spins = rng.choice([0.5, 1, 1.5], n, p=[0.8, 0.15, 0.05])
    return tb.weighted_spins(weights, rng.uniform(0.3, 1.5, n), spins), f"{n} random sites"


def survey_run(seed: int, seconds: float) -> Row:
    """A problem whose exact solve takes about ``seconds`` at most."""
    rng = np.random.default_rng(seed)
    obs, name = draw(rng)
    while proof_cost(obs) > seconds:
        obs, name = draw(rng)
    lam = float(f"{10 ** rng.uniform(-2, -0.5 if rng.random() < 0.75 else 1):.2g}")
    tol = 10.0 ** -rng.choice([2, 3, 3, 4, 4, 5, 6, 6, 8])
    s = complex(*rng.normal(size=2).round(2)) * (rng.random() < 0.3)
    found = tb.ground_state(obs, lam, s, tb.DMRG(tol))
    exact = tb.ground_state(obs, lam, s, tb.Exact())
    missed = (found.energy - exact.energy) / (tol * obs.n)
    return Row(seed, f"{name}, lam = {lam}, s = {s}, tol = {tol:g}", found.converged, missed)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=2000)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--seconds", type=float, default=0.5, help="of the dearest exact solve")
    args, rows = parser.parse_args(), []
    for seed in range(args.first, args.first + args.runs):
        rows.append(row := survey_run(seed, args.seconds))
        if not row.converged or row.missed > 1:
            print(row, flush=True)
    claimed = [row.missed for row in rows if row.converged]
    misses = sum(missed > 1 for missed in claimed)
    print(f"{len(claimed)} of {len(rows)} runs converged, and {misses} of those missed tol.")
    print(f"The largest error among them is {max(claimed):.2f} times tol.")
    raise SystemExit(bool(misses))


if __name__ == "__main__":
    main()
