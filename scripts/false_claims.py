"""How often each method claims too great a depth, for states that are chosen to mislead it.

Prints the table of docs/benchmarks/statistics.md. A trial counts as false when it rules out the
state's own class, which every claim of a greater depth implies.
"""

import argparse
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

import tnbound as tb
from tnbound.curves.curve_set import CurveSet
from tnbound.lab.claims import Claims
from tnbound.lab.experiment import Experiment
from tnbound.lab.inputs import prepared
from tnbound.model.spins import spin_matrix
from tnbound.support.types import Array

#: Gives the z and the x shots, so many of each.
Draw = Callable[[np.random.Generator, int], tuple[Any, Any]]
CONFIDENCE = 0.95
METHODS = ("joint", "capped", "distribution-free", "normal")
COLUMNS = (*METHODS, "plain")


@dataclass(frozen=True)
class Case:
    """A k-producible state of n spins-1/2."""

    name: str
    n: int
    k: int
    draw: Draw
    q: float = 0.0
    known: dict[str, Any] = field(default_factory=dict)  #: of a number of atoms that varies


def block(k: int, lam: float, shift: float = 0.0) -> tuple[Array, Array, Array]:
    """The ground state of (Sz − shift)² − λSx: the levels, and their chances along z and x."""
    sz, sx = spin_matrix("z", k / 2), spin_matrix("x", k / 2)
    state = np.linalg.eigh(np.diag((np.diag(sz) - shift) ** 2) - lam * sx)[1][:, 0]
    return np.diag(sz)[::-1], state[::-1] ** 2, (state @ np.linalg.eigh(sx)[1]) ** 2


def blocks(count: int, k: int, lam: float, shift: float = 0.0) -> Draw:
    """Collective readings of so many equal blocks."""
    levels, along_z, along_x = block(k, lam, shift)
    return lambda rng, shots: (
        rng.multinomial(count, along_z, shots) @ levels,
        rng.multinomial(count, along_x, shots) @ levels,
    )


def polarised(n: int, sign: int, axis: str) -> Draw:
    """All spins along ±z or ±x."""

    def draw(rng: np.random.Generator, shots: int) -> tuple[Array, Array]:
        sharp, wide = np.full(shots, sign * n / 2), rng.binomial(n, 0.5, shots) - n / 2
        return (sharp, wide) if axis == "z" else (wide, sharp)

    return draw


def tilted(n: int, up: float) -> Draw:
    """Every spin in the xz plane, found up along z with this chance."""
    chances = up, 0.5 + np.sqrt(up * (1 - up))
    return lambda rng, shots: tuple(rng.binomial(n, chance, shots) - n / 2 for chance in chances)


def mixture(first: Draw, second: Draw, chance: float) -> Draw:
    """Each shot comes from ``second`` with this chance."""

    def draw(rng: np.random.Generator, shots: int) -> tuple[Array, ...]:
        pairs = zip(first(rng, shots), second(rng, shots), strict=True)
        return tuple(np.where(rng.random(shots) < chance, b, a) for a, b in pairs)

    return draw


def comb(n: int, k: int, step: int) -> Draw:
    """Squeezed blocks, beside ``step`` spins that all point up or all down in each shot."""
    rest, ends = (
        blocks((n - step) // k, k, 1.0),
        mixture(*(polarised(step, s, "z") for s in (1, -1)), 0.5),
    )
    return lambda rng, shots: tuple(np.add(rest(rng, shots), ends(rng, shots)))


def coherent_sites(n: int, loss: float = 0.0) -> Draw:
    """Site-resolved shots of all spins along x, each lost with the chance ``loss``."""

    def draw(rng: np.random.Generator, shots: int) -> tuple[Array, ...]:
        found = rng.integers(0, 2, (shots, n)) - 0.5, np.full((shots, n), 0.5)
        return tuple(np.where(rng.random((shots, n)) < loss, np.nan, spins) for spins in found)

    return draw


def counted(k: int, fewest: int, most: int) -> Draw:
    """The atoms up and down, for a number of blocks that varies."""
    levels, *chances = block(k, 1.0)

    def draw(rng: np.random.Generator, shots: int) -> tuple[Any, ...]:
        found = []
        for chance in chances:
            counts = rng.integers(fewest, most + 1, shots)
            up = rng.multinomial(counts, chance) @ (levels + k / 2)
            found.append(tb.read_shots({"up": up, "down": k * counts - up}, populations="up,down"))
        return tuple(found)

    return draw


SQUEEZED = blocks(100, 10, 1.0)
CASES = (
    Case("coherent", 1000, 1, polarised(1000, 1, "x")),
    Case("coherent, q = 2π/16", 15, 1, coherent_sites(15), 2 * np.pi / 16),
    Case("tilted, 3% up (skewed)", 4, 1, tilted(4, 0.03)),
    Case("pairs, rare z values", 4, 2, blocks(2, 2, 0.15)),
    Case("blocks of 10", 1000, 10, SQUEEZED),
    Case("blocks of 10, low contrast", 20, 10, blocks(2, 10, 0.05)),
    Case("odd blocks", 300, 3, blocks(100, 3, 0.3, 0.5)),
    Case("0.2% all up along z", 1000, 10, mixture(SQUEEZED, polarised(1000, 1, "z"), 0.002)),
    Case("0.2% reversed along x", 1000, 10, mixture(SQUEEZED, polarised(1000, -1, "x"), 0.002)),
    Case("bright and squeezed", 1000, 10, mixture(blocks(100, 10, 0.5), blocks(100, 10, 3.0), 0.5)),
    Case("a comb", 1000, 10, comb(1000, 10, 20)),
    Case(
        "N = 10 or 20, not counted",
        15,
        10,
        mixture(blocks(1, 10, 1.0), blocks(2, 10, 1.0), 0.5),
        known={"n_spread": 5.0},
    ),
    Case("N from 900 to 1,100, counted", 1000, 10, counted(10, 90, 110)),
    Case("2% of the atoms lost", 30, 1, coherent_sites(30, 0.02)),
)


def false_rates(case: Case, shots: int, trials: int) -> dict[str, float]:
    """The share of trials with a false claim, for each method that takes these data.

    "plain" takes the estimates as exact, and shows that a state is near enough to its curve.
    """
    obs, rng = tb.structure_factor(case.n, case.q), np.random.default_rng([case.n, shots])
    false: Counter[str] = Counter()
    curves = bets = None
    for _ in range(trials):
        z, x = case.draw(rng, shots)
        lost = isinstance(z, np.ndarray) and bool(np.isnan(z).any())
        try:
            scale = "spin" if isinstance(z, np.ndarray) else None
            data = prepared({"z": z, "x": x}, obs.family, scale, lost)
            experiment = Experiment(obs.family, data, **case.known)
            curves = curves or CurveSet(obs, fluctuating=experiment.atoms is not None)
        except ValueError:  # A refusal claims nothing.
            continue
        for method in METHODS[bool(case.q) :]:
            try:
                claims = Claims(curves, experiment.region("variance", CONFIDENCE, method, 1, None))
            except ValueError:
                continue
            if claims.joint is None:
                wrong = claims.worst(case.k).excludes(tb.Producible(case.k)) is not None
            else:
                bets = bets or claims.joint.bets  # They do not depend on the outcomes.
                wrong = replace(claims.joint, bets=bets).rejects(case.k)
            false[method] += wrong
            if method == "capped":
                false["plain"] += claims.plain().excludes(tb.Producible(case.k)) is not None
    return {method: count / trials for method, count in false.items()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=200)
    counts, trials, worst = (20, 100, 1000, 10_000), parser.parse_args().trials, 0.0
    print("| State | N | k | " + " | ".join(f"{shots:,} shots" for shots in counts) + " |")
    print("|---|--:|--:|" + "---|" * len(counts))
    for case in CASES:
        rates = [false_rates(case, shots, trials) for shots in counts]
        cells = [
            " / ".join(f"{100 * cell[m]:.2g}" if m in cell else "–" for m in COLUMNS)
            for cell in rates
        ]
        print(f"| {case.name} | {case.n} | {case.k} | {' | '.join(cells)} |", flush=True)
        worst = max(worst, *(cell.get(method, 0) for cell in rates for method in METHODS[:3]))
    print(f"Per cent of {trials} trials: {' / '.join(COLUMNS)}.")
    if worst > 1 - CONFIDENCE:
        raise SystemExit(f"A method that assumes no distribution failed {worst:.1%} of the time.")


if __name__ == "__main__":
    main()
