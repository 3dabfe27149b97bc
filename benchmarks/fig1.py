"""The exact curves of the paper's Fig. 1, and the k = 2,000 curve beside dense bisection.

The peer follows QUBIT4MATLAB's Fj: for each mean, bisect on λ with a dense diagonalisation at every
step. It gets a real matrix, only the lowest eigenvector, bisection on log λ, and our tolerance. A
sample of its diagonalisations is timed. Their number comes from running the whole bisection with
SciPy's tridiagonal solver standing in, which also checks our curve.
"""

from collections.abc import Callable
from typing import Any

from harness import record, timed  # isort: skip

import numpy as np
from scipy.linalg import eigh, eigh_tridiagonal

import tnbound as tb
from tnbound.support.types import Array

SIZES = (1, 2, 5, 10, 20, 40, 20_000)
PEER_SIZE, TOL = 2000, 1e-6
SAMPLE_LAMS = (1e-3, 0.1, 10.0)

LEVELS = np.arange(PEER_SIZE + 1) - PEER_SIZE / 2
HOPS = np.sqrt(PEER_SIZE / 2 * (PEER_SIZE / 2 + 1) - LEVELS[1:] * LEVELS[:-1]) / 2


def curve(k: int, q: float, means: Array) -> Array:
    """The proven and the attained side, starting from the observables."""
    found = tb.bound_curve(tb.structure_factor(2 * k, q), tb.Producible(k), rule="worst_block")
    return np.array([found.lower(means), found.upper(means)])


def figure_row() -> dict[str, Any]:
    means = np.sin(np.linspace(0, np.pi / 2, 81)) / 2
    seconds, sides = timed(
        lambda: np.array([[curve(k, q, means) for k in SIZES] for q in (0, np.pi / 2, np.pi)])
    )
    return {
        "work": "Fig. 1, both sides, three q",
        "means": len(means),
        "seconds": seconds,
        "target": 10,
        "widest": float(np.ptp(sides, axis=2).max()),
        "spread_over_q": float(np.ptp(sides, axis=0).max()),
    }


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
    seconds, sides = timed(lambda: curve(PEER_SIZE, 0, means), repeats=3)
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
    curve(3, 0, np.array([0.4]))  # loads the compiled kernels
    record("fig1", [figure_row(), peer_row()])
