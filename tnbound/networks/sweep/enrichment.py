"""The compiled choice of a block's basis: what the state needs, and what H will ask of it next."""

import numpy as np

from tnbound.networks.sweep.environments import extend
from tnbound.networks.sweep.linalg import adjoint, orthonormal_rows, overlap
from tnbound.support.jit import kernel
from tnbound.support.types import Array


@kernel(fastmath=True, error_model="numpy")
def pivoted_factor(gram: Array, most: int) -> Array:
    """Up to ``most`` rows R with R†R ≈ ``gram``, by Cholesky steps on the largest pivots."""
    size = len(gram)
    rows = np.empty((most, size), gram.dtype)
    remaining = np.empty(size)
    for i in range(size):
        remaining[i] = gram[i, i].real
    for k in range(most):
        pivot, largest = -1, 1e-40
        for i in range(size):
            # Less than this share of a column is rounding.
            if remaining[i] > largest and remaining[i] > 4e-16 * gram[i, i].real:
                pivot, largest = i, remaining[i]
        if pivot < 0:
            return rows[:k]
        scale = 1 / np.sqrt(largest)
        for i in range(size):
            rows[k, i] = gram[pivot, i] * scale
        for m in range(k):
            weight = np.conj(rows[m, pivot]) * scale
            for i in range(size):
                rows[k, i] -= weight * rows[m, i]
        for i in range(size):
            remaining[i] -= (np.conj(rows[k, i]) * rows[k, i]).real
        remaining[pivot] = 0
    return rows


@kernel(fastmath=True, error_model="numpy")
def enriched_basis(block: Array, site: Array, psi: Array, mixing: float, bond: int) -> Array:
    """An isometry onto the ``bond`` dominant directions of ρ + mixing · Σ_a A_a ρ A_a.

    A pivoted factor and one power step find them several times faster than an eigensolver.
    """
    levels, left, right = psi.shape
    count, size = len(block), levels * left
    moved = np.empty((count, levels, left, right), psi.dtype)
    extend(block, site, psi, moved)
    images, state = moved.reshape(count, size, right), psi.reshape(size, right)
    pushed = moved[1:].reshape(-1)
    scale = np.sqrt(mixing / max(overlap(pushed, pushed), 1e-200))
    columns = np.empty((size, count * right), psi.dtype)
    for i in range(size):
        for j in range(right):
            columns[i, j] = state[i, j]
        for a in range(1, count):
            for j in range(right):
                columns[i, a * right + j] = scale * images[a, i, j]
    rows = adjoint(columns)
    factor = pivoted_factor(np.dot(rows, columns), min(bond, size))
    return adjoint(orthonormal_rows(np.dot(factor, rows))).reshape(levels, left, -1)
