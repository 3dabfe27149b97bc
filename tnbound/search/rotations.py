"""Rotations of s that leave E(s) unchanged, as in planar squeezing.

They turn each minimum into a ring, which chords could cover only with thousands of solves.
One cut through the ring is enough.
"""

import itertools

import numpy as np

from tnbound.support.types import Array

#: The relative residual below which a symmetry is used. The margin pays for the residual.
_ROUNDING = 2e-11
_MOST_LEVELS = 512


def cross_section(parts: list[Array], fields: list[Array]) -> tuple[Array, float]:
    """Orthonormal columns that span a subspace holding a minimum, and a margin for rounding.

    H(x) = Σ_a (X_a − x_a)² − W, where ``parts[j][a]`` and ``fields[j]`` are X_a and W on site j.
    If a sum K of site operators has i[K, X_a] = Σ_b A_ab X_b with A antisymmetric, and commutes
    with W, then exp(iKt) maps H(x) to H(exp(At) x). For any p, the point of an orbit that has
    the greatest p·x is at right angles to every A p.
    """
    count = len(parts[0])
    if count < 2 or max(map(len, fields)) > _MOST_LEVELS:
        return np.eye(count), 0.0
    planes = np.zeros((count * (count - 1) // 2, count, count))
    for plane, (a, b) in zip(planes, itertools.combinations(range(count), 2), strict=True):
        plane[a, b], plane[b, a] = 1, -1
    misfits = np.concatenate([_misfits(x, w, planes) for x, w in zip(parts, fields, strict=True)])
    _, residuals, mixtures = np.linalg.svd(misfits, full_matrices=False)
    exact = residuals <= _ROUNDING
    if not exact.any():
        return np.eye(count), 0.0
    generic = np.sqrt(np.arange(2.0, count + 2))
    _, sizes, directions = np.linalg.svd(np.tensordot(mixtures[exact], planes, 1) @ generic)
    reach = sum(np.linalg.norm(x, 2, axis=(1, 2)).max() for x in parts)
    # How fast H drifts from the symmetry, for each unit of the relative residual.
    drift = 4 * np.sqrt(count) * reach * sum(map(np.linalg.norm, parts))
    drift += sum(map(np.linalg.norm, fields))
    margin = np.pi * count * drift * (residuals[exact].max() + np.finfo(float).eps)
    return directions[int((sizes > 1e-8).sum()) :].T, float(margin)


def _misfits(x: Array, w: Array, planes: Array) -> Array:
    """For each plane of rotation, a column with what the best K of one site fails to do."""
    x, w = x / (np.linalg.norm(x) or 1), w / (np.linalg.norm(w) or 1)
    commutators = [1j * (a @ b - b @ a) for a, b in itertools.combinations(x, 2)]
    operators = np.array([*x, w])
    generators = [k / np.linalg.norm(k) for k in (*operators, *commutators) if _is_sizeable(k)]
    wanted = _columns([np.array([*np.tensordot(plane, x, 1), 0 * w]) for plane in planes])
    if not generators:
        return wanted
    moves = _columns([1j * (k @ operators - operators @ k) for k in generators])
    return wanted - moves @ np.linalg.lstsq(moves, wanted, rcond=1e-8)[0]


def _is_sizeable(matrix: Array) -> bool:
    return bool(np.linalg.norm(matrix) > 1e-8)


def _columns(arrays: list[Array]) -> Array:
    flat = np.array([array.ravel() for array in arrays])
    return np.concatenate([flat.real, flat.imag], axis=1).T
