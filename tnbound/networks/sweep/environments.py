"""Compiled contractions for H = Σ_a A_a² + Σ_j h_j, where each A_a is a sum over sites.

A *block* is a run of sites in a truncated basis, and a *site* is one site in its own. Both are
stored as a stack (1 + axes, size, size): first the part of H that lies inside, then each A_a.
A block's basis diagonalises its H. Tensors are ordered (site, left, right).
"""

import numpy as np

from tnbound.networks.sweep.linalg import adjoint, eigenrows
from tnbound.support.jit import kernel
from tnbound.support.types import Array

#: Up to this site dimension, loops that skip zeros beat a matrix product.
SMALL_SITE = 4


@kernel(fastmath=True)
def act_on_site(matrix: Array, scale: float, source: Array, out: Array) -> None:
    """out += scale · matrix · source, for arrays of shape (site, rest)."""
    levels, size = source.shape
    if levels > SMALL_SITE:
        moved = np.dot(matrix, source)
        for p in range(levels):
            for i in range(size):
                out[p, i] += scale * moved[p, i]
        return
    for p in range(levels):
        for q in range(levels):
            entry = scale * matrix[p, q]
            if entry != 0:
                for i in range(size):
                    out[p, i] += entry * source[q, i]


@kernel(fastmath=True)
def extend(block: Array, site: Array, psi: Array, out: Array) -> None:
    """Apply H and each A_a of the block joined with the site. ``out`` is (1 + axes, *psi.shape).

    block ── ψ ──
      └─ a ─ site
    """
    levels, left, right = psi.shape
    flat, moved = psi.reshape(levels, -1), out.reshape(len(out), levels, -1)
    for p in range(levels):
        for i in range(left):
            energy = block[0, i, i]
            for j in range(right):
                out[0, p, i, j] = energy * psi[p, i, j]
    act_on_site(site[0], 1.0, flat, moved[0])
    for a in range(1, len(block)):
        for p in range(levels):
            np.dot(block[a], psi[p], out[a, p])
        act_on_site(site[a], 2.0, moved[a], moved[0])
        act_on_site(site[a], 1.0, flat, moved[a])


@kernel
def absorb(block: Array, site: Array, isometry: Array) -> tuple[Array, Array, Array, float]:
    """The block grown by one site, in the span of ``isometry``, with its H diagonal.

    Returns the block, the isometry in its basis, the adjoint of that rotation, and the energy
    taken off H so that its lowest level is 0.
    """
    levels, left, kept = isometry.shape
    moved = np.empty((len(block), levels, left, kept), isometry.dtype)
    extend(block, site, isometry, moved)
    columns, images = isometry.reshape(-1, kept), moved.reshape(len(block), -1, kept)
    bra = adjoint(columns)
    energies, back = eigenrows(np.dot(bra, images[0]))
    lowest = energies[np.argmin(energies)]
    rotation = adjoint(back)
    grown = np.zeros((len(block), kept, kept), isometry.dtype)
    for i in range(kept):
        grown[0, i, i] = energies[i] - lowest
    for a in range(1, len(block)):
        np.dot(back, np.dot(np.dot(bra, images[a]), rotation), grown[a])
    return grown, np.dot(columns, rotation).reshape(isometry.shape), back, lowest


@kernel
def attach(centre: Array, isometry: Array) -> Array:
    """The tensor (site, left, right) of a bond matrix and an isometry (site, right, bond)."""
    psi = np.empty((len(isometry), len(centre), isometry.shape[1]), centre.dtype)
    for p in range(len(isometry)):
        np.dot(centre, isometry[p].T, psi[p])
    return psi
