"""From a solver's tensors, each ordered (left, site, right), to a state on the user's sites."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from tnbound.model.observables import Observables
from tnbound.model.reduction import Reduction
from tnbound.support.types import Array, Real

#: Up to this many amplitudes, a state is put back in the user's order.
REORDER_LIMIT = 2**22
#: The most sites for which merged spins are split again.
MAX_STATE_SITES = 20_000
#: Singular values below this, relative to the largest, are rounding.
_NEGLIGIBLE = 1e-13


def user_state(
    obs: Observables,
    reduction: Reduction | None,
    lam: Real,
    tensors: Sequence[Array],
    normalised: bool = False,
) -> tuple[Any, Array]:
    """The normalised quimb MPS in the user's basis, and the site that each tensor stands for.

    ``tensors`` are on the merged spins of ``reduction``, solved at |λ|, or with None on the sites
    of ``obs`` itself.
    """
    tensors = list(tensors) if normalised else right_canonical(tensors)
    if reduction is None:
        return as_mps(tensors), np.arange(obs.n)
    if obs.n > max(MAX_STATE_SITES, len(tensors)):
        raise ValueError(
            f"A state with one tensor for each of {obs.n} sites is too large to build: the limit "
            f"is {MAX_STATE_SITES} sites. The energy, mean and gradient do not need it."
        )
    order = np.concatenate(reduction.groups)
    if len(tensors) < obs.n:
        tensors = _split_all(
            right_canonical(tensors), [obs.dims[group] for group in reduction.groups]
        )
    for i, site in enumerate(order):
        tensor = tensors[i]
        if reduction.turned_about_x[site]:
            tensor = tensor[:, ::-1]
        if reduction.turned_about_z[site] != (lam < 0):
            tensor = tensor * (-1.0) ** np.arange(tensor.shape[1])[:, None]
        tensors[i] = tensor if obs.frames is None else obs.frames[site] @ tensor
    tensors, order = in_user_order(tensors, order)
    return as_mps(tensors), order


def dense_tensors(vector: Array, dims: Sequence[int] | Array) -> list[Array]:
    """The tensors of a vector whose first site varies slowest, exact to rounding."""
    tensors, rest = [], np.reshape(vector, (1, -1))
    for dim in dims[:-1]:
        isometry, rest = split_off(rest.reshape(len(rest) * dim, -1))
        tensors.append(isometry.reshape(-1, dim, len(rest)))
    return [*tensors, rest.reshape(len(rest), -1, 1)]


def right_canonical(tensors: Sequence[Array], max_bond: int | None = None) -> list[Array]:
    """The normalised state with every tensor an isometry from its left bond.

    Cutting to ``max_bond`` is best where the tensors come in left-canonical.
    """
    result, carried = [], np.ones((1, 1))
    for tensor in reversed(tensors):
        columns = (tensor @ carried).reshape(len(tensor), -1).T
        if max_bond is None:
            isometry, rest = np.linalg.qr(columns)
        else:
            isometry, rest = split_off(columns, max_bond)
        result.append(isometry.T.reshape(len(rest), tensor.shape[1], -1))
        carried = rest.T / np.linalg.norm(rest)
    result[-1] = result[-1] * carried[0, 0]
    return result[::-1]


def as_mps(tensors: Sequence[Array]) -> Any:
    """A quimb MPS with its own copy of the tensors."""
    from quimb.tensor import MatrixProductState

    opened = [tensors[0][0], *tensors[1:]]
    opened[-1] = opened[-1][..., 0]
    return MatrixProductState([np.array(tensor) for tensor in opened], shape="lpr")


def split_off(matrix: Array, max_bond: int | None = None) -> tuple[Array, Array]:
    """An isometry onto the columns' span, and the matrix in that basis."""
    # The SVD of a very wide matrix is far quicker through its triangular factor.
    wide = matrix.shape[1] > 2 * len(matrix)
    square = np.transpose(np.linalg.qr(matrix.T, mode="r")) if wide else matrix
    isometry, values, _ = np.linalg.svd(square, full_matrices=False)
    isometry = isometry[:, values > _NEGLIGIBLE * values[0]][:, :max_bond]
    return isometry, isometry.conj().T @ matrix


def _split_all(tensors: list[Array], member_dims: list[Array]) -> list[Array]:
    """Write each merged spin as its members, in their multiplet of largest total spin.

    Level n of the merged spin has n steps down from the top. They are dealt to the members at
    random, so the amplitude for k of them on one member is the root of a hypergeometric weight.
    """
    most = max(tensor.shape[1] for tensor in tensors)
    log_factorial = np.array([math.lgamma(n + 1) for n in range(most)])

    def log_choose(total: int, n: Any) -> Array:
        return log_factorial[total] - log_factorial[n] - log_factorial[total - n]

    result, carried = [], np.ones((1, 1))
    for tensor, dims in zip(tensors, member_dims, strict=True):
        rest, first, total = np.tensordot(carried, tensor, 1), 0, tensor.shape[1] - 1
        for dim in dims:
            # A large spin fills few of its levels: carry those from `first` on, and no empty ones.
            filled = np.flatnonzero(np.abs(rest).max(axis=(0, 2)) > 1e-3 * _NEGLIGIBLE)
            rest, first = rest[:, filled[0] : filled[-1] + 1], first + filled[0]
            others, stop = total - dim + 1, first + rest.shape[1]
            levels = np.arange(max(first - dim + 1, 0), min(stop, others + 1))
            pair = np.zeros((len(rest), dim, len(levels), rest.shape[2]), rest.dtype)
            for k in range(dim):
                reached = (levels + k >= first) & (levels + k < stop)
                n = levels[reached]
                weight = log_choose(dim - 1, k) + log_choose(others, n) - log_choose(total, n + k)
                pair[:, k, reached] = np.exp(weight / 2)[:, None] * rest[:, n + k - first]
            isometry, rest = split_off(pair.reshape(len(pair) * dim, -1))
            result.append(isometry.reshape(len(pair), dim, -1))
            rest, first, total = rest.reshape(len(rest), len(levels), -1), levels[0], others
        carried = rest[:, 0] / np.linalg.norm(rest)
    result[-1] = result[-1] * carried[0, 0]
    return result


def in_user_order(tensors: list[Array], order: Array) -> tuple[list[Array], Array]:
    """The state with its sites sorted, where that is affordable, and the order it then has."""
    steps = np.diff(order)
    if (steps > 0).all():
        return tensors, order
    if (steps < 0).all():
        return [tensor.T for tensor in reversed(tensors)], order[::-1]
    dims = np.array([tensor.shape[1] for tensor in tensors])
    if np.log2(dims).sum() > np.log2(REORDER_LIMIT):
        return tensors, order
    vector = np.ones((1, 1))
    for tensor in tensors:
        vector = np.tensordot(vector, tensor, 1).reshape(-1, tensor.shape[2])
    back = np.argsort(order)
    return dense_tensors(vector.reshape(dims).transpose(back), dims[back]), order[back]
