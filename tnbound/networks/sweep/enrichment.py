"""The choice of a branch's basis: what the state needs, and what H will ask of it next.

The basis is the dominant eigenvectors of ρ + α Σ_k A_k ρ A_k, where ρ is the branch's density
matrix. The second term is White's perturbation (Phys. Rev. B 72, 180403), which Hubig, McCulloch,
Schollwöck and Wolf call subspace expansion (Phys. Rev. B 91, 155115). Without it, optimising one
node at a time could never widen a bond.
"""

import numpy as np

from tnbound.networks.sweep.branches import Branches, adjoint, columns, on_e, pushed
from tnbound.support.types import Array

#: The trace of the perturbation. It is about the ratio by which the Schmidt weights fall with each
#: quantum, so that a new state enters with the weight that it will have, and one cutoff serves all.
_MIXING = 0.1
#: With more A_k than this, only so many mixtures of them enrich a basis.
_MOST_AXES = 3
#: Eigenvalues of a density matrix below this are rounding, for vectors in single and in double.
_LEAST_WEIGHT = {32: 2e-13, 64: 2e-15}


def enriched_basis(
    a: Branches, b: Branches, e: Branches, tensor: Array, cutoff: float, bond: int
) -> tuple[Array, float]:
    """The basis on legs a and b for a normalised tensor, as `dominant` gives it."""
    moved = pushed(a, b, tensor)
    if len(moved) > _MOST_AXES:
        moved = _most_coupled(moved, e, tensor)
    flat = moved.reshape(len(moved), len(a), -1)
    size = np.vecdot(flat, flat).real.sum(axis=0).astype(float)
    wide = np.concatenate([tensor, *moved], axis=-1)
    del moved, flat
    weights = np.ones((len(a), 1, wide.shape[-1]))
    weights[..., tensor.shape[-1] :] = _MIXING / (size[:, None, None] + 1e-100)
    return dominant(wide, weights, cutoff, bond)


def _most_coupled(moved: Array, e: Branches, tensor: Array) -> Array:
    """The few mixtures of the A_k ψ that Σ_k A_k E_k ψ needs most, each with its size there."""
    inside, outside = (
        x.reshape(len(x), len(e), -1).swapaxes(0, 1) for x in (moved, _on_third(e, tensor))
    )
    values, vectors = np.linalg.eigh((outside.conj() @ outside.swapaxes(1, 2)).real)
    root = adjoint(vectors * np.sqrt(np.maximum(values, 0))[:, None])
    gram = root @ (inside.conj() @ inside.swapaxes(1, 2)).real @ adjoint(root)
    mixtures = adjoint(np.linalg.eigh(gram)[1][..., -_MOST_AXES:]) @ root
    return (mixtures @ inside).swapaxes(0, 1).reshape(-1, *tensor.shape)


def _on_third(e: Branches, tensor: Array) -> Array:
    return on_e(tensor, e.axes.swapaxes(-1, -2)[:, :, ::-1])


def dominant(tensor: Array, weights: Array, cutoff: float, bond: int) -> tuple[Array, float]:
    """The dominant eigenvectors of Σ_e weights[e] |e⟩⟨e|, where |e⟩ is a column of the tensor.

    Returns up to ``bond`` nearly orthonormal columns, with every one whose eigenvalue is above
    ``cutoff``, and the most weight that any node leaves out.
    """
    vectors, scales = columns(tensor), np.sqrt(weights)[..., None]
    # Eigenvalues are squares, and need double precision even where the vectors do not.
    exact = vectors.astype(np.result_type(vectors, float), copy=False)
    tall = vectors.shape[-2] > vectors.shape[-1]
    if tall:
        gram = adjoint(exact) @ exact * scales * adjoint(scales)
    else:
        exact = exact * adjoint(scales)
        gram = exact @ adjoint(exact)
    values, found = np.linalg.eigh(gram)
    least = _LEAST_WEIGHT[np.finfo(tensor.dtype).bits]
    wanted = np.count_nonzero((values > max(cutoff, least)).any(axis=(0, 1)))
    kept = max(min(wanted, bond // tensor.shape[1]), 1)
    discarded = max(float(values[..., :-kept].sum(axis=(1, 2)).max()), 0.0)
    values, found = values[:, :, None, -kept:], found[..., -kept:]
    found = found * (values > least)
    if tall:
        found = vectors @ (found * scales / np.sqrt(np.maximum(values, least))).astype(tensor.dtype)
    return found.astype(tensor.dtype, copy=False).reshape(*tensor.shape[:-1], kept), discarded
