"""Coupling matrices J of H = Σ_{i<j} J_ij σz_i σz_j + B Σ σx_i."""

from typing import Any

import numpy as np

from tnbound.model.observables import checked_positions
from tnbound.support.checks import finite_array, finite_number, whole_number
from tnbound.support.types import Array, MatrixLike, RealLike

#: J is held as a dense matrix.
MAX_SPINS = 5000


def cosine_couplings(n: int, q: float, strength: float = 1.0) -> Array:
    """J_ij = strength · cos q(i − j), which squeezes the structure factor at q.

    The diagonal is zero.

    Examples:
        >>> print(tb.cosine_couplings(3, np.pi)[0])
        [ 0. -1.  1.]
    """
    sites = np.arange(checked_size(n))
    row = finite_number("strength", strength) * np.cos(finite_number("q", q) * sites)
    row[0] = 0
    return row[np.abs(sites[:, None] - sites)]


def power_law_couplings(
    n: int, alpha: float, strength: float = 1.0, *, positions: RealLike | MatrixLike | None = None
) -> Array:
    """J_ij = strength / |r_i − r_j|^alpha, with r_j = j unless ``positions`` has a row for each.

    The diagonal is zero.

    Examples:
        >>> print(tb.power_law_couplings(3, alpha=2)[0])
        [0.   1.   0.25]
    """
    n, alpha = checked_size(n), finite_number("alpha", alpha)
    if alpha < 0:
        raise ValueError(f"alpha must be at least 0, not {alpha:g}: J falls as 1 / distance^alpha.")
    points = checked_positions(np.arange(n) if positions is None else positions, n)
    assert points is not None
    squares = sum((axis[:, None] - axis) ** 2 for axis in points.T) + np.eye(n)
    if not squares.all():
        raise ValueError("Two sites share a position, where J is infinite: move one of them.")
    return finite_number("strength", strength) * (squares ** (-alpha / 2) - np.eye(n))


def checked_size(n: Any) -> int:
    """A number of spins whose couplings fit in memory."""
    size = whole_number("n", n)
    if size > MAX_SPINS:
        raise ValueError(f"n = {size} is above the limit of {MAX_SPINS} coupled spins. Use fewer.")
    return size


def checked_couplings(couplings: Any) -> Array:
    """A fresh symmetric matrix. Its diagonal, which only shifts the energy, is set to zero."""
    matrix = finite_array("J", couplings.toarray() if hasattr(couplings, "toarray") else couplings)
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or not matrix.size:
        raise ValueError(
            f"J must be a square matrix, not of shape {matrix.shape}: give one row and one column "
            "for each spin."
        )
    checked_size(len(matrix))
    np.fill_diagonal(matrix, 0)
    skew = np.abs(matrix - matrix.T)
    if skew.max() > 1e-10 * np.abs(matrix).max():
        i, j = np.unravel_index(skew.argmax(), skew.shape)
        raise ValueError(
            f"J must be symmetric, but J[{i}, {j}] = {matrix[i, j]:.12g} and J[{j}, {i}] = "
            f"{matrix[j, i]:.12g}. If you filled one triangle, pass J + J.T."
        )
    return (matrix + matrix.T) / 2
