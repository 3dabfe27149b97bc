"""The energy variance of a left-canonical state, without H² and without cancellation.

Let P_j project on the basis kept at bond j. These projectors are nested, from 1 down to |ψ⟩⟨ψ|, so

    ⟨H²⟩ − ⟨H⟩² = Σ_j ‖(P_{j−1} − P_j) H ψ‖².

Term j is what H and the A_a of the block push out of the basis at site j, against 1 and 2A_a of
the sites to the right. It counts all pairs of sites, not only neighbours.
"""

import numpy as np

from tnbound.networks.blocks import act_on_site, extend
from tnbound.networks.small import adjoint, overlap
from tnbound.support.jit import kernel
from tnbound.support.types import Array


@kernel
def measure_site(
    block: Array, site: Array, isometry: Array, gram: Array
) -> tuple[float, Array, Array]:
    """One term of the variance, ``gram`` moved one site to the left, and the site's density matrix.

    ``gram[x, :, y, :]`` is Tr_right |B_x ψ⟩⟨B_y ψ|, where B = (1, A_1, A_2, …) on the right.
    """
    levels, left, kept = isometry.shape
    count = len(block)
    moved = np.empty((count, levels, left, kept), isometry.dtype)
    extend(block, site, isometry, moved)
    columns, images = isometry.reshape(-1, kept), moved.reshape(count, -1, kept)
    bra = adjoint(columns)
    for x in range(count):
        inside = np.dot(columns, np.dot(bra, images[x]))
        for i in range(len(columns)):
            for j in range(kept):
                images[x, i, j] = (2 if x else 1) * (images[x, i, j] - inside[i, j])

    variance = 0.0
    carried = np.empty((count, count, levels, left, kept), isometry.dtype)
    for x in range(count):
        for y in range(count):
            np.dot(columns, gram[x, y], carried[x, y].reshape(-1, kept))
            if y >= x:
                term = overlap(images[y].reshape(-1), np.dot(images[x], gram[x, y]).reshape(-1))
                variance += term if x == y else 2 * term

    rows = carried.reshape(count, count, levels, -1)
    density = np.dot(rows[0, 0], adjoint(isometry.reshape(levels, -1)))
    # The site joins each B_x: first on the ket, then on the bra, where it acts as its own adjoint.
    for x in range(1, count):
        for y in range(count):
            act_on_site(site[x], 1.0, rows[0, y], rows[x, y])
    for x in range(count):
        for y in range(max(x, 1), count):
            act_on_site(site[y], 1.0, rows[x, 0], rows[x, y])
    result = np.zeros((count, count, left, left), isometry.dtype)
    for p in range(levels):
        closing = adjoint(isometry[p])
        for x in range(count):
            for y in range(x, count):
                part = np.dot(carried[x, y, p], closing)
                for i in range(left):
                    for j in range(left):
                        result[x, y, i, j] += part[i, j]
    for x in range(count):
        for y in range(x):
            for i in range(left):
                for j in range(left):
                    result[x, y, i, j] = np.conj(result[y, x, j, i])
    return variance, result, density
