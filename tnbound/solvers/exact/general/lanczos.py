"""One sector of any observables, matrix-free: its lowest state from above, with no proof."""

import math
from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from tnbound.solvers.exact.general.sectors import Factor
from tnbound.support.types import Array

#: Neighbouring factors are joined up to this dimension, so that each product is worth a BLAS call.
_JOINED = 32
#: Up to this dimension a dense solve is quicker than Lanczos, and up to the next it is a fallback.
_DENSE, _MOST_DENSE = 200, 2048
_RESTARTS = 300

Product: TypeAlias = Callable[[Array], Array]


class Eigenstate(NamedTuple):
    """A normalised state of one sector."""

    energy: float
    vector: Array
    averages: Array  #: of every O and then every M
    converged: bool


class MatrixFree:
    """Σ (O − s)†(O − s) − λ·M on one sector. Each solve starts from the one before."""

    def __init__(self, factors: list[Factor]) -> None:
        self._chunks: list[Array] = []
        for dim, rows, columns, values in factors:
            matrices = np.zeros((len(values), dim, dim), complex)
            matrices[:, rows, columns] = values
            if self._chunks and self._chunks[-1].shape[1] * dim <= _JOINED:
                before = self._chunks.pop()
                matrices = np.kron(before, np.eye(dim)) + np.kron(np.eye(before.shape[1]), matrices)
            self._chunks.append(matrices)
        if not any(chunk.imag.any() for chunk in self._chunks):
            self._chunks = [chunk.real.copy() for chunk in self._chunks]
        self._size = math.prod(factor.dim for factor in factors)
        self._start: Array | None = None

    def lowest(self, lam: Array, s: Array, norm: float, tolerance: float = 0.0) -> Eigenstate:
        """The lowest state, to a residual of ``tolerance``. ``norm`` bounds the matrix."""
        shifts = s if s.imag.any() else s.real
        operators = [[chunk[a] for chunk in self._chunks] for a in range(len(s) + len(lam))]
        moved = [
            [terms[0] - shift * np.eye(len(terms[0])), *terms[1:]]
            for terms, shift in zip(operators, shifts, strict=False)
        ]
        back = [[term.conj().T.copy() for term in terms] for terms in moved]
        field = [np.tensordot(-lam, chunk[len(s) :], 1) for chunk in self._chunks]

        def times(vectors: Array) -> Array:
            result = _apply(field, vectors) if lam.any() else 0
            for terms, adjoints in zip(moved, back, strict=True):
                result = result + _apply(adjoints, _apply(terms, vectors))
            return np.asarray(result)

        dtype = np.result_type(self._chunks[0], shifts)
        vector = None if self._size <= _DENSE else self._lanczos(times, dtype, norm, tolerance)
        converged = vector is not None or self._size <= _MOST_DENSE
        if vector is None and converged:
            from scipy.linalg import eigh

            vector = eigh(times(np.eye(self._size, dtype=dtype)), subset_by_index=(0, 0))[1][:, 0]
        elif vector is None:
            vector = self._descend(times, dtype)
        self._start = vector
        averages = np.array([np.vdot(vector, _apply(terms, vector)) for terms in operators])
        energy = float(np.vdot(vector, times(vector)).real)
        return Eigenstate(energy, vector, averages, converged)

    def _guess(self, dtype: np.dtype) -> Array:
        # The noise reaches symmetry sectors that the last state is orthogonal to.
        noise = np.random.default_rng(0).standard_normal(self._size) / math.sqrt(self._size)
        guess = noise if self._start is None else self._start + 0.01 * noise
        return (guess if dtype.kind == "c" else guess.real).astype(dtype)

    def _lanczos(
        self, times: Product, dtype: np.dtype, norm: float, tolerance: float
    ) -> Array | None:
        from scipy.sparse.linalg import ArpackError, LinearOperator, eigsh

        # ARPACK's tolerance is relative to the eigenvalue, so move that to about 1.
        unit = norm or 1.0
        matrix = LinearOperator((self._size,) * 2, lambda v: times(v) / unit + 2 * v, dtype=dtype)
        options = {"tol": max(tolerance / unit / 3, 1e-13), "maxiter": _RESTARTS}
        try:
            vector = eigsh(matrix, 1, which="SA", v0=self._guess(dtype), **options)[1][:, 0]
        except ArpackError:
            return None
        return np.asarray(vector / np.linalg.norm(vector))

    def _descend(self, times: Product, dtype: np.dtype) -> Array:
        """A low state where Lanczos did not converge, since ARPACK then gives none."""
        vector = self._guess(dtype)
        directions = [vector / np.linalg.norm(vector)]
        for _ in range(_RESTARTS):
            basis = np.linalg.qr(np.column_stack([*directions, times(directions[0])]))[0]
            vector = basis @ np.linalg.eigh(basis.conj().T @ times(basis))[1][:, 0]
            directions = [vector, directions[0]]
        return vector


def _apply(terms: list[Array], vectors: Array) -> Array:
    """A sum of one matrix for each chunk, times a vector or the columns of a matrix."""
    result, outer = np.zeros(vectors.shape, np.result_type(vectors, *terms)), 1
    for term in terms:
        shaped = vectors.reshape(outer, len(term), -1)
        product = shaped[:, :, 0] @ term.T if shaped.shape[2] == 1 else term @ shaped
        result += product.reshape(vectors.shape)
        outer *= len(term)
    return result
