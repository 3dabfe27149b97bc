"""The whole zz layer, exp(−i Σ_{j<k} Φ_jk z_j z_k), as one diagonal MPO of small bond.

The spins left of a bond act on those right of it only through the fields h = Φᵀz that they make
there, so the bond must span the functions exp(−i h·z). A few of them, picked by pivoted QR,
interpolate the rest. This finds whatever structure Φ has with no case for each: rank two for
cosines, quickly falling singular values for power laws, few neighbours for a sparse J.

The functions are compared on configurations drawn from the state, not on all of them. That keeps
the bond independent of N: the collective fields that occur are √N strong, the largest N.
"""

import numpy as np
from scipy.linalg import lapack

from tnbound.networks.gates import Truncation, column_weights, triangle
from tnbound.support.types import Array


def draw_levels(
    tensors: list[Array], count: int, rng: np.random.Generator
) -> tuple[Array, list[Array]]:
    """Configurations of a right-canonical MPS, one column each, and each site's probabilities.

    A quarter of them come from a broad distribution instead, to cover where the field will turn
    the state within a step.
    """
    own = 3 * count // 4
    levels, chances = np.empty((len(tensors), count), np.intp), []
    rows, vectors = np.arange(own), np.ones((own, 1), complex)
    for tensor, drawn, dice in zip(tensors, levels, rng.random(levels.shape), strict=True):
        left, dim, right = tensor.shape
        branches = (vectors @ tensor.reshape(left, -1)).reshape(own, dim, right)
        weights = np.einsum("szb,szb->sz", branches.view(float), branches.view(float))
        drawn[:own] = (weights.cumsum(axis=1)[:, :-1] < dice[:own, None]).sum(axis=1)
        vectors = branches[rows, drawn[:own]] / np.sqrt(weights[rows, drawn[:own], None] + 1e-300)
        broad = np.exp(-((np.arange(dim) - (dim - 1) / 2) ** 2) / dim)
        broad /= broad.sum()
        drawn[own:] = np.searchsorted(broad.cumsum()[:-1], dice[own:])
        chances.append(0.75 * weights.sum(axis=0) / own + 0.25 * broad + 1e-60)
    return levels, chances


def phase_mpo(
    angles: Array, values: list[Array], levels: Array, chances: list[Array], cut: Truncation
) -> tuple[list[Array], float] | None:
    """Tensors ordered (site, right, left) and the weight left out, or None if draws are too few.

    Args:
        angles: Φ. Only the part above its diagonal is used.
        values: the z of each level of each site.
        levels: configurations from `draw_levels`, with their ``chances``.

    The functions to the right of each bond are orthonormal on the configurations, which is what
    `apply_diagonal` assumes.
    """
    count, discarded, tensors = levels.shape[1], 0.0, []
    drawn = np.array([z[level] for z, level in zip(values, levels, strict=True)])
    fields = np.zeros((1, len(values)))  # those of the picked functions, on the sites to come
    to_orthonormal, left = np.ones((1, 1), complex), np.ones((count, 1), complex)
    for k, z in enumerate(values):
        row, rest = angles[k, k + 1 :], drawn[k + 1 :]
        old, new = np.exp(-1j * (fields[:, 1:] @ rest)), np.exp(-1j * np.outer(z, row @ rest))
        # How much the left part leans on each candidate: errors count in that proportion.
        reliance = np.sqrt(column_weights(left @ to_orthonormal.T)) / count
        scales = np.outer(np.sqrt(chances[k]), reliance + 1e-30)
        candidates = (new[:, None] * old * scales[:, :, None]).reshape(-1, count)
        factor, pivots, *_ = lapack.zgeqp3(candidates.T, overwrite_a=1)
        factor = factor[: len(candidates)].T
        factor = factor * triangle(*factor.shape)
        rank, lost = cut.rank(column_weights(factor), 1e-29)
        if 3 * rank > count:
            return None
        discarded += lost
        expansion = np.empty((len(candidates), rank), complex)
        expansion[pivots - 1] = factor[:, :rank]
        expansion /= scales.reshape(-1, 1) * np.sqrt(count)
        phases = np.exp(-1j * np.outer(z, fields[:, 0]))[:, :, None]
        tensor = (expansion.reshape(len(z), -1, rank) * phases).transpose(0, 2, 1) @ to_orthonormal
        tensors.append(tensor)
        picked = pivots[:rank] - 1
        level, parent = np.divmod(picked, len(fields))
        fields = fields[parent, 1:] + np.outer(z[level], row)
        to_orthonormal = lapack.ztrtri(expansion[picked].T)[0]
        branches = (left @ tensor.reshape(-1, tensor.shape[2]).T).reshape(count, len(z), rank)
        left = branches[np.arange(count), levels[k]]
    return tensors, discarded
