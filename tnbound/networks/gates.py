"""A layer of diagonal gates applied to an MPS, whose tensors are ordered (left, site, right)."""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from scipy.linalg import blas, lapack, svd

from tnbound.support.types import Array

#: A Gram matrix resolves weights down to about here.
_ROUNDING = 1e-15


@dataclass(frozen=True)
class Truncation:
    """How a bond is truncated."""

    weight: float  #: the weight that may be discarded
    most: int  #: the most states kept
    #: Up to this many states, 10,000 times less is discarded. A small bond costs little, and a
    #: weak coupling would otherwise be cut away at every step before it could build up.
    cheap: int

    def rank(self, weights: Array, noise: float = 0.0) -> tuple[int, float]:
        """How many of the falling ``weights`` to keep, and the share of their sum that is lost."""
        tails = weights[::-1].cumsum()
        total, count = tails[-1], len(tails)
        limits = (self.weight * total, max(1e-4 * self.weight, noise) * total)
        needed, wanted = (count - k for k in tails.searchsorted(limits, "right").tolist())
        rank = max(1, min(max(needed, min(wanted, self.cheap)), self.most))
        return rank, float(tails[count - rank - 1] / total) if rank < count else 0.0


def triangle(rows: int, columns: int) -> Array:
    """Ones on and below the diagonal, to clear what LAPACK leaves on the other side."""
    return _triangle(1 << max(rows, columns).bit_length())[:rows, :columns]


@cache
def _triangle(size: int) -> Array:
    return np.asfortranarray(np.tri(size, dtype=bool))


def column_weights(matrix: Array) -> Array:
    """The squared norm of each column."""
    return np.vecdot(matrix.T, matrix.T).real


def apply_diagonal(tensors: list[Array], mpo: list[Array], cut: Truncation) -> float:
    """Multiply a right-canonical MPS by a diagonal MPO in place. Returns the weight discarded.

    A sweep to the right zips the two together on a generous bond. Its weights are only estimates,
    because what lies further right is not quite orthonormal. The sweep back cuts by the true ones.

              z
              │
        ┌─ m ─W─ m' ─
     a ─C     │
        └─ b ─A─ b' ─
    """
    generous = replace(cut, most=cut.most * 3 // 2 + 1, cheap=cut.cheap * 3 // 2)
    carry, discarded = np.ones((1, 1, 1), complex), 0.0
    for k, (tensor, gate) in enumerate(zip(tensors, mpo, strict=True)):
        (a, m, b), (_, dim, right) = carry.shape, tensor.shape
        joined = (carry.reshape(-1, b) @ tensor.reshape(b, -1)).reshape(a, m, dim, right)
        theta = (gate @ joined.transpose(0, 2, 1, 3)).reshape(a * dim, -1)
        if k == len(tensors) - 1:
            tensors[k] = theta.reshape(a, dim, 1)
            break
        basis, lost = _column_basis(theta, generous)
        tensors[k] = basis.reshape(a, dim, -1)
        carry = (basis.conj().T @ theta).reshape(basis.shape[1], -1, right)
        discarded += lost
    return discarded + compress(tensors, cut)


def compress(tensors: list[Array], cut: Truncation) -> float:
    """Make a left-canonical MPS right-canonical, truncated and normalised, in place."""
    discarded = 0.0
    for k in range(len(tensors) - 1, 0, -1):
        left, dim, right = tensors[k].shape
        matrix = tensors[k].reshape(left, -1)
        if cut.weight < 10 * _ROUNDING:
            basis, values, rows = svd(matrix, False, check_finite=False, lapack_driver="gesvd")
            rank, lost = cut.rank(values**2)
        else:
            weights, conjugates = np.linalg.eigh(_conjugate_gram(matrix))
            rank, lost = cut.rank(np.abs(weights[::-1]), _ROUNDING)
            values = np.sqrt(np.abs(weights[: -rank - 1 : -1]))
            conjugates = conjugates[:, : -rank - 1 : -1]
            basis, rows = conjugates.conj(), (conjugates / values).T @ matrix
        tensors[k] = rows[:rank].reshape(rank, dim, right)
        before = tensors[k - 1]
        moved = before.reshape(-1, left) @ (basis[:, :rank] * values[:rank])
        tensors[k - 1] = moved.reshape(len(before), -1, rank)
        discarded += lost
    tensors[0] = tensors[0] / np.linalg.norm(tensors[0])
    return discarded


def _conjugate_gram(matrix: Array) -> Array:
    """The lower triangle of conj(M M†), which BLAS forms from a C-ordered M with no copy."""
    return blas.zherk(1.0, matrix.T, trans=2, lower=1)


def _column_basis(matrix: Array, cut: Truncation) -> tuple[Array, float]:
    """An isometry that nearly spans the columns, and the weight outside it.

    A pivoted Cholesky factor needs a few more columns than the eigenvectors would, and a small
    part of their time.
    """
    if cut.weight < 10 * _ROUNDING or len(matrix) > 2 * matrix.shape[1]:
        wide = len(matrix) < matrix.shape[1]
        square = np.transpose(np.linalg.qr(matrix.T, mode="r")) if wide else matrix
        basis, values, _ = svd(square, False, check_finite=False, lapack_driver="gesvd")
        rank, lost = cut.rank(values**2)
        return basis[:, :rank], lost
    gram = _conjugate_gram(matrix)
    total = gram.trace().real
    least = total * max(1e-4 * cut.weight / len(gram), _ROUNDING / 10)
    factor, pivots, found, _ = lapack.zpstrf(gram, tol=least, lower=1, overwrite_a=1)
    factor = factor[:, :found] * triangle(len(gram), found)
    rank, lost = cut.rank(column_weights(factor), _ROUNDING)
    reflectors, scales, _, _ = lapack.zgeqrf(factor[:, :rank], lwork=32 * rank)
    basis = np.empty((len(gram), rank), complex)
    basis[pivots - 1] = lapack.zungqr(reflectors, scales, lwork=32 * rank)[0].conj()
    return basis, lost
