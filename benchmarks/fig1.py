"""The exact curves of the paper's Fig. 1, and the k = 2,000 curve beside dense bisection.

The peer follows QUBIT4MATLAB's Fj: for each mean, bisect on λ with a dense diagonalisation at every
step. It gets a real matrix, only the lowest eigenvector, bisection on log λ, and our tolerance. A
sample of its diagonalisations is timed. Their number comes from running the whole bisection with
SciPy's tridiagonal solver standing in, which also checks our curve.
"""

from collections.abc import Callable
from typing import Any

from harness import QUICK, record, timed  # isort: skip

import numpy as np
from scipy.linalg import eigh, eigh_tridiagonal

import tnbound as tb
from tnbound.support.types import Array

SIZES = (2,) if QUICK else (1, 2, 5, 10, 20, 40, 20_000)
PEER_SIZE, TOL = 20 if QUICK else 2000, 1e-6
SAMPLE_LAMS = (1e-3, 0.1, 10.0)

LEVELS = np.arange(PEER_SIZE + 1) - PEER_SIZE / 2
HOPS = np.sqrt(PEER_SIZE / 2 * (PEER_SIZE / 2 + 1) - LEVELS[1:] * LEVELS[:-1]) / 2


def curve(k: int, q: float) -> Any:
    return tb.bound_curve(tb.structure_factor(2 * k, q), tb.Producible(k), rule="worst_block")


def both_sides(k: int, means: Array) -> Array:
    """The proven and the attained side at q = 0, starting from the observables."""
    found = curve(k, 0)
    return np.array([found.lower(means), found.upper(means)])


def figure_rows() -> list[dict[str, Any]]:
    means, waves = np.sin(np.linspace(0, np.pi / 2, 81)) / 2, (0, np.pi / 2, np.pi)
    seconds, lower = timed(lambda: [[curve(k, q).lower(means) for k in SIZES] for q in waves])
    drawn = {"seconds": seconds, "target": 10, "spread_over_q": np.ptp(lower, axis=0).max()}
    seconds, sides = timed(lambda: [both_sides(k, means) for k in SIZES])
    closed = {"seconds": seconds, "widest_bracket": np.ptp(sides, axis=1).max()}
    return [
        {"work": "Fig. 1, the proven curves at three q", "means": len(means), **drawn},
        {"work": "Fig. 1, both sides at q = 0", "means": len(means), **closed},
    ]


def dense_state(lam: float) -> Array:
    matrix = np.diag(LEVELS**2) - lam * np.diag(HOPS, -1)
    return eigh(matrix, subset_by_index=(0, 0), overwrite_a=True, check_finite=False)[1][:, 0]


def tridiagonal_state(lam: float) -> Array:
    return eigh_tridiagonal(LEVELS**2, -lam * HOPS, select="i", select_range=(0, 0))[1][:, 0]


def bisection(mean: float, state: Callable[[float], Array]) -> tuple[float, int]:
    """The variance per spin at this mean, and the diagonalisations that it took."""
    lams, variances, steps = [1e-6, 1e4], [0.0, 0.25], 0
    while variances[1] - variances[0] > 2 * TOL * variances[0]:
        lam = (lams[0] * lams[1]) ** 0.5
        psi, steps = state(lam), steps + 1
        side = int(2 * HOPS @ (psi[1:] * psi[:-1]) / PEER_SIZE > mean)
        lams[side], variances[side] = lam, LEVELS**2 @ psi**2 / PEER_SIZE
    return sum(variances) / 2, steps


def peer_row() -> dict[str, Any]:
    means = np.linspace(0.05, 0.495, 30)
    seconds, sides = timed(lambda: both_sides(PEER_SIZE, means), repeats=3)
    each = timed(lambda: [dense_state(lam) for lam in SAMPLE_LAMS])[0] / len(SAMPLE_LAMS)
    variances, steps = np.transpose([bisection(mean, tridiagonal_state) for mean in means])
    return {
        "work": f"k = {PEER_SIZE}, both sides",
        "means": len(means),
        "seconds": seconds,
        "peer_seconds": each * steps.sum(),
        "peer_sample": f"{len(SAMPLE_LAMS)} of {steps.sum():.0f} diagonalisations",
        "ratio": each * steps.sum() / seconds,
        "target": 1000,
        "relative_difference": float(np.abs(sides / variances - 1).max()),
    }


if __name__ == "__main__":
    both_sides(3, np.array([0.4]))  # loads the compiled kernels
    record("fig1", [*figure_rows(), peer_row()])
