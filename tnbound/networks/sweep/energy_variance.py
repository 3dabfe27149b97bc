"""The energy variance of a left-canonical state, without H² and without cancellation.

Let P_j project on the basis kept at bond j. These projectors are nested, from 1 down to |ψ⟩⟨ψ|, so

    ⟨H²⟩ − ⟨H⟩² = Σ_j ‖(P_{j−1} − P_j) H ψ‖².

Term j is what H and the A_a of the block push out of the basis at site j, against 1 and 2A_a of
the sites to the right. It counts all pairs of sites, not only neighbours.

Those sites enter as G_xy = Tr_right |B_x ψ⟩⟨B_y ψ|, where B = (1, A_1, A_2, …). A *gram* is the
stack of each G_xy with x ≤ y, in its `_slot`, and then G_10, G_20, ….
"""

import numpy as np

from tnbound.networks.sweep.environments import SMALL_SITE, extend
from tnbound.networks.sweep.linalg import overlap
from tnbound.support.jit import kernel
from tnbound.support.types import Array


def empty_gram(site: Array) -> Array:
    """The gram of no sites, for a chain of sites like this one."""
    gram = np.zeros((len(site) * (len(site) + 3) // 2 - 1, 1, 1), site.dtype)
    gram[0] = 1
    return gram


@kernel
def _slot(x: int, y: int) -> int:
    return y * (y + 1) // 2 + x


@kernel(fastmath=True)
def variance_term(block: Array, site: Array, isometry: Array, grown: Array, gram: Array) -> float:
    """The term of one site. ``grown`` is the block with that site absorbed."""
    kept, count = isometry.shape[2], len(block)
    moved = np.empty((count, *isometry.shape), isometry.dtype)
    extend(block, site, isometry, moved)
    columns, images = isometry.reshape(-1, kept), moved.reshape(count, -1, kept)
    size = len(columns)
    # H is diagonal inside the basis, but ``grown`` has lost its constant.
    energies = np.zeros(kept)
    for i in range(size):
        for j in range(kept):
            energies[j] += (np.conj(columns[i, j]) * images[0, i, j]).real
    for i in range(size):
        for j in range(kept):
            images[0, i, j] -= energies[j] * columns[i, j]
    for a in range(1, count):
        inside = np.dot(columns, grown[a])
        for i in range(size):
            for j in range(kept):
                images[a, i, j] = 2 * (images[a, i, j] - inside[i, j])

    variance = 0.0
    bras = np.empty((count * kept, size), isometry.dtype)
    for y in range(count):
        for j in range(kept):
            for i in range(size):
                bras[y * kept + j, i] = np.conj(images[y, i, j])
        products = np.dot(bras[: (y + 1) * kept], images[y]).reshape(y + 1, -1)
        for x in range(y + 1):
            term = overlap(products[x], gram[_slot(x, y)].reshape(-1))
            variance += term if x == y else 2 * term
    return variance


@kernel(fastmath=True)
def _join(matrix: Array, source: Array, out: Array) -> None:
    """out += matrixᵀ · source, on the middle index of (bond, site, bond)."""
    kept, levels, left = source.shape
    if levels > SMALL_SITE:
        for k in range(kept):
            moved = np.dot(matrix.T, source[k])
            for p in range(levels):
                for i in range(left):
                    out[k, p, i] += moved[p, i]
        return
    for p in range(levels):
        for q in range(levels):
            entry = matrix[q, p]
            if entry != 0:
                for k in range(kept):
                    for i in range(left):
                        out[k, p, i] += entry * source[k, q, i]


@kernel(fastmath=True)
def carry_gram(site: Array, isometry: Array, gram: Array) -> tuple[Array, Array]:
    """``gram`` moved one site to the left, and the density matrix of that site."""
    levels, left, kept = isometry.shape
    count, pairs = len(site), _slot(0, len(site))
    ket = np.empty((left, kept, levels), isometry.dtype)
    bra = np.empty((kept, levels, left), isometry.dtype)
    for p in range(levels):
        for i in range(left):
            for k in range(kept):
                ket[i, k, p], bra[k, p, i] = isometry[p, i, k], np.conj(isometry[p, i, k])
    carried = np.dot(gram.reshape(-1, kept), bra.reshape(kept, -1)).reshape(-1, kept, levels, left)
    rows = np.empty((levels, left, kept), isometry.dtype)
    for p in range(levels):
        for i in range(left):
            for k in range(kept):
                rows[p, i, k] = carried[0, k, p, i]
    density = np.dot(isometry.reshape(levels, -1), rows.reshape(levels, -1).T)
    # The site joins each B_x: first on the bra, and then on the ket.
    for y in range(1, count):
        for x in range(y + 1):
            _join(site[y], carried[pairs + x - 1 if x else 0], carried[_slot(x, y)])
        for x in range(1, y + 1):
            _join(site[x], carried[_slot(0, y)], carried[_slot(x, y)])
    result = np.empty((len(gram), left, left), isometry.dtype)
    for slot in range(pairs):
        np.dot(ket.reshape(left, -1), carried[slot].reshape(-1, left), result[slot])
    for x in range(1, count):
        for i in range(left):
            for j in range(left):
                result[pairs + x - 1, i, j] = np.conj(result[_slot(0, x), j, i])
    return result, density
