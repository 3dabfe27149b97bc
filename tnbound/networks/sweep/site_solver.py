"""The compiled eigensolver for one site between two blocks."""

import numpy as np

from tnbound.networks.sweep.environments import extend
from tnbound.networks.sweep.linalg import overlap
from tnbound.support.jit import kernel
from tnbound.support.types import Array

#: How far below its lowest entry the preconditioner has its pole, in units of the coupling energy.
_SHIFT = 0.5


@kernel
def facing_left(block: Array) -> Array:
    """The energies in the first row, then each 2Bᵀ: BLAS is twice as fast without a transpose."""
    result = np.empty_like(block)
    for i in range(block.shape[1]):
        result[0, 0, i] = block[0, i, i]
        for a in range(1, len(block)):
            for j in range(block.shape[1]):
                result[a, i, j] = 2 * np.conj(block[a, i, j])
    return result


@kernel(fastmath=True)
def apply_hamiltonian(
    left: Array, site: Array, facing: Array, psi: Array, work: Array, out: Array
) -> None:
    """H ψ = H_L ψ + ψ H_R + 2 Σ_a A_a ψ B_a, with the site counted to the left.

    ``facing`` is the right block as `facing_left` gives it.

    left ── ψ ── right
      └──── a ────┘
    """
    extend(left, site, psi, work)
    size = psi.shape[2]
    rows, result = psi.reshape(-1, size), out.reshape(-1, size)
    moved = work.reshape(len(work), -1, size)
    for i in range(len(rows)):
        for j in range(size):
            result[i, j] = moved[0, i, j] + rows[i, j] * facing[0, 0, j]
    term = moved[0].reshape(-1)
    for a in range(1, len(facing)):
        np.dot(moved[a], facing[a], moved[0])
        for i in range(len(out)):
            out[i] += term[i]


@kernel
def diagonal(left: Array, site: Array, right: Array) -> Array:
    """The diagonal of H, flat, leaving out the couplings between the three parts."""
    result = np.empty((site.shape[1], left.shape[1], right.shape[1]))
    for p in range(site.shape[1]):
        for i in range(left.shape[1]):
            base = site[0, p, p].real + left[0, i, i].real
            for j in range(right.shape[1]):
                result[p, i, j] = base + right[0, j, j].real
    return result.reshape(-1)


@kernel(fastmath=True, error_model="numpy")
def descend(
    left: Array, site: Array, right: Array, psi: Array, enough: float, most_steps: int
) -> int:
    """Lower ⟨H⟩ of ``psi`` in place, until a step gains less than ``enough``. Returns the steps.

    Conjugate gradients on the unit sphere, with exact line searches and Davidson's diagonal
    preconditioner. It keeps no subspace, so a step costs little beyond its one product with H.
    """
    x = psi.reshape(-1)
    size, facing = len(x), facing_left(right)
    work = np.empty((len(left), *psi.shape), psi.dtype)
    image, step, pushed = np.empty_like(x), np.zeros_like(x), np.empty_like(x)
    scaled = np.zeros_like(x)
    norm = 1 / np.sqrt(overlap(x, x))
    for i in range(size):
        x[i] *= norm
    apply_hamiltonian(left, site, facing, psi, work, image)
    energy = overlap(x, image)
    inverse = diagonal(left, site, right)
    lowest, highest, typical = np.inf, -np.inf, 0.0
    for i in range(size):
        lowest, highest = min(lowest, inverse[i]), max(highest, inverse[i])
        typical += inverse[i] * (np.conj(x[i]) * x[i]).real
    floor = max(abs(typical - energy), typical - lowest) * _SHIFT
    floor += 1e-5 * (highest - lowest) + 1e-100
    for i in range(size):
        inverse[i] = 1 / (inverse[i] - lowest + floor)

    before = np.inf
    for count in range(most_steps):
        slope, stale = 0.0, 0.0
        for i in range(size):
            residual = image[i] - energy * x[i]
            stale += (np.conj(residual) * scaled[i]).real
            scaled[i] = residual * inverse[i]
            slope += (np.conj(residual) * scaled[i]).real
        memory, before = max((slope - stale) / before, 0.0), slope
        along = x[0] * 0
        for i in range(size):
            step[i] = memory * step[i] - scaled[i]
            along += np.conj(x[i]) * step[i]
        length = 0.0
        for i in range(size):
            step[i] -= along * x[i]
            length += (np.conj(step[i]) * step[i]).real
        # What is left of a step along the state itself is rounding.
        if length <= 1e-30 + 1e-8 * abs(along) ** 2:
            return count
        apply_hamiltonian(left, site, facing, step.reshape(psi.shape), work, pushed)
        norm = 1 / np.sqrt(length)
        coupling = overlap(step, image) * norm
        rise = overlap(step, pushed) / length - energy
        angle = np.arctan2(-2 * coupling, rise) / 2
        cos, sin = np.cos(angle), np.sin(angle)
        for i in range(size):
            x[i] = cos * x[i] + sin * norm * step[i]
            image[i] = cos * image[i] + sin * norm * pushed[i]
        gain = -sin * (2 * cos * coupling + sin * rise)
        energy -= gain
        if gain < enough:
            return count + 1
    return most_steps
