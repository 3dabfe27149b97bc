"""The eigensolver for the nodes of one level, each between its three branches."""

import numpy as np

from tnbound.networks.sweep.branches import Branches, on_a, on_b, on_e, pair_energies
from tnbound.support.types import Array

#: How far below its lowest entry the preconditioner has its pole, in units of the coupling energy.
_POLE = 0.5
#: The least such distance, over the spread of the diagonal. It keeps a product state from a pole.
_LEAST_POLE = 1e-5


class NodeHamiltonian:
    """H = H_a + H_b + H_e + 2 Σ_k (A_k B_k + A_k E_k + B_k E_k), on flat tensors.

    a ── ψ ── b
         │
         e
    """

    def __init__(self, a: Branches, b: Branches, e: Branches) -> None:
        diagonal = pair_energies(a, b) + e.energies[:, :, None, None, None, :]
        self._shape, self.diagonal = diagonal.shape, diagonal.reshape(len(a), -1)
        self._a, self._twice_a, self._b = a.axes, 2 * a.axes, b.axes
        self._twice_e = np.ascontiguousarray(2 * e.axes.swapaxes(-1, -2))

    def __call__(self, flat: Array) -> Array:
        tensor, image = flat.reshape(self._shape), self.diagonal * flat
        moved = on_b(self._b, tensor)
        for term in on_a(self._twice_a, moved):
            image += term.reshape(flat.shape)
        moved += on_a(self._a, tensor)
        for term in on_e(moved, self._twice_e):
            image += term.reshape(flat.shape)
        return image


class RootHamiltonian:
    """H = H_a + H_b + 2 Σ_k A_k B_k, on a flat matrix between the two halves of the chain."""

    def __init__(self, halves: Branches) -> None:
        diagonal = halves.energies[0][:, :, None] + halves.energies[1][:, None, :]
        self._shape, self.diagonal = diagonal.shape, diagonal.reshape(1, -1)
        self._twice_a = 2 * halves.axes[:, 0]
        self._b = np.ascontiguousarray(halves.axes[:, 1].swapaxes(-1, -2))

    def __call__(self, flat: Array) -> Array:
        terms = self._twice_a @ flat.reshape(self._shape)[::-1] @ self._b
        return self.diagonal * flat + terms.sum(axis=0).reshape(1, -1)


def overlap(bra: Array, ket: Array) -> Array:
    """Re ⟨bra|ket⟩ for each row, as a column."""
    return np.vecdot(bra, ket).real[:, None]


def normalised(h: NodeHamiltonian | RootHamiltonian, flat: Array) -> Array:
    """Each row with the norm 1, or the lowest basis state where nothing is left of the row.

    The branches of a node move at the same time, and in a weak field may both leave its old state.
    """
    squares = overlap(flat, flat)
    lost = np.flatnonzero(squares[:, 0] < np.finfo(flat.dtype).tiny ** 0.5)
    squares[lost] = 1
    flat = flat / np.sqrt(squares)
    flat[lost, h.diagonal[lost].argmin(axis=1)] = 1
    return flat


def descend(
    h: NodeHamiltonian | RootHamiltonian, tensor: Array, enough: float, most_steps: int
) -> Array:
    """The tensor with ⟨H⟩ lowered, until a step gains less than ``enough`` for the average node.

    Conjugate gradients on the unit sphere (Polak and Ribière's), with exact line searches and
    Davidson's diagonal preconditioner. It keeps no subspace, so a step costs little beyond its one
    product with H. No gain is a difference of energies, so single precision serves.
    """
    x = normalised(h, tensor.reshape(len(tensor), -1))
    tiny, epsilon = np.finfo(x.dtype).tiny ** 0.8, np.finfo(x.dtype).eps
    residual = h(x)
    energy, typical = overlap(x, residual), overlap(x, h.diagonal * x)
    residual -= energy * x
    pole = _POLE * np.maximum(np.abs(typical - energy), typical)
    inverse = -1 / (h.diagonal + (pole + _LEAST_POLE * h.diagonal.max() + tiny))
    step = downhill = inverse * residual
    slope = overlap(residual, downhill)
    for _ in range(most_steps):
        along = np.vecdot(x, step)[:, None]
        step = step - along * x
        length = overlap(step, step)
        image = h(step)
        image -= energy * step
        # What is left of a step along the state itself is rounding.
        norm = (length > epsilon**2 + epsilon * np.abs(along) ** 2) / np.sqrt(length + tiny)
        coupling, rise = overlap(step, residual) * norm, overlap(step, image) * norm**2
        angle = np.arctan2(-2 * coupling, rise) / 2
        cos, sin = np.cos(angle), np.sin(angle)
        gain = -sin * (2 * cos * coupling + sin * rise)
        x *= cos
        x += sin * norm * step
        if gain.mean() < enough:
            break
        energy -= gain
        image *= sin * norm
        residual *= cos
        residual += image
        residual += np.multiply(gain, x, out=image)
        stale, before = overlap(residual, downhill), slope
        downhill = inverse * residual
        slope = overlap(residual, downhill)
        step *= np.maximum((slope - stale) / (before - tiny), 0)
        step += downhill
    return x.reshape(tensor.shape)
