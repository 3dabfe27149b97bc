"""Any observables, proven: if H − level has a Cholesky factor, no eigenvalue is below the level.

All sectors lie along the diagonal of one banded matrix. The row at which a factorisation breaks
down names a sector with a lower energy, so few sectors are ever diagonalised.

A computed factor R is the exact one of a matrix within γ|R|ᵀ|R| of the given one, entry by entry,
where γ is a few roundings for each term of an inner product (Higham, Accuracy and Stability of
Numerical Algorithms, theorem 10.3). The norm of that is taken off the level.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse
from scipy.linalg import blas, eigvals_banded, get_lapack_funcs

from tnbound.solvers.exact.general.lanczos import Eigenstate
from tnbound.solvers.exact.general.sectors import Sectors
from tnbound.solvers.exact.spins.one_spin import ROUNDOFF
from tnbound.support.types import Array

#: A band up to this width is diagonalised as it is stored.
NARROW = 24


class Banded:
    """Σ (O − s)†(O − s) − λ·M on all sectors, stored as its lower band."""

    def __init__(self, sectors: Sectors, variances: int) -> None:
        self._starts = np.cumsum([0, *map(math.prod, sectors.dims())])
        self._operators = _direct_sums(sectors, self._starts)
        o = self._operators[:variances]
        # H − |s|² is linear in these, with the factors 1, Re s, Im s and λ.
        terms = [sum(a.conj().T @ a for a in o), *(-(a + a.conj().T) for a in o)]
        terms += [1j * (a - a.conj().T) for a in o] + [-m for m in self._operators[variances:]]
        lower = [sparse.tril(term, format="coo") for term in terms]
        self._width = 1 + max(int((t.row - t.col).max(initial=0)) for t in lower)
        places = np.concatenate([t.col * np.int64(self._width) + (t.row - t.col) for t in lower])
        values = np.concatenate([t.data for t in lower])
        self._terms = sparse.csc_array(
            (
                values if values.imag.any() else values.real,
                places,
                np.cumsum([0, *(t.nnz for t in lower)]),
            ),
            shape=(self._width * self._starts[-1], len(terms)),
        )
        self._factorise, self._divide = get_lapack_funcs(
            ("pbtrf", "pbtrs"), dtype=self._terms.dtype
        )
        #: The roundings in one entry of H, counted generously for complex numbers.
        longest = max(int(np.diff(a.tocsc().indptr).max()) for a in o)
        self.roundings = 4 * (longest + 2 * len(sectors.groups) + 2 * len(terms) + 8)
        self._noise = np.random.default_rng(0).standard_normal(self._starts[1])
        self._best = 0

    def lowest(
        self, lam: Array, s: Array, norm: float, wide: Callable[[int], float]
    ) -> tuple[float, int, Eigenstate]:
        """A proven bound on the stored matrix, the sector of the lowest state, and that state.

        ``norm`` bounds the matrix, and ``wide`` finds the energy of a sector that is not narrow.
        """
        band = (self._terms @ np.concatenate([[1], s.real, s.imag, lam])).reshape(-1, self._width).T
        band[0] = band[0].real + np.vdot(s, s).real
        starts, energies = self._starts, {}

        def visit(sector: int) -> bool:
            """Find the energy of a sector, and say whether it is the lowest so far."""
            if sector not in energies:
                first, stop = starts[sector : sector + 2]
                part = band[: stop - first, first:stop]
                energies[sector] = _least(part) if len(part) <= NARROW else wide(sector)
            if energies[sector] < energies[self._best]:
                self._best = sector
            return sector == self._best

        visit(self._best)
        gap, first, leap = 8 * ROUNDOFF * norm + 1e-300, 0, 1
        while True:
            level = energies[self._best] - gap
            shifted = band[:, first:].copy(order="F")
            shifted[0] -= level
            factor, failed = self._factorise(shifted, lower=1, overwrite_ab=1)
            if not failed and not first:
                break
            if not failed:
                first = 0
                continue
            sector = int(np.searchsorted(starts, first + failed - 1, side="right")) - 1
            gap *= 8 if sector in energies else 1
            visit(sector)
            # The energy often falls from each sector to the next, so look further and further on.
            leap = 2 * leap if visit(min(sector + leap, len(starts) - 2)) else 1
            first = starts[sector]

        moduli, ones = np.abs(factor), np.ones(factor.shape[1])
        sums = blas.dtbmv(self._width - 1, moduli, ones, lower=1, trans=1)
        margin = (
            4
            * (self._width + 3)
            * ROUNDOFF
            * blas.dtbmv(self._width - 1, moduli, sums, lower=1).max()
        )
        return level - margin, self._best, self._state(factor, lam, s, gap <= 1e-9 * norm + 1e-300)

    def _state(self, factor: Array, lam: Array, s: Array, converged: bool) -> Eigenstate:
        """The lowest state, by inverse iteration with the factor that the proof left."""
        first, stop = self._starts[self._best : self._best + 2]
        vector = self._noise[: stop - first]
        for _ in range(3):
            vector = self._divide(factor[:, first:stop], vector, lower=1)[0]
            vector /= np.abs(vector).max()
        whole = np.zeros(self._starts[-1], complex)
        whole[first:stop] = vector = vector / np.linalg.norm(vector)
        images = [operator @ whole for operator in self._operators]
        averages = np.array([np.vdot(whole, image) for image in images])
        squares = sum(np.linalg.norm(i - x * whole) ** 2 for i, x in zip(images, s, strict=False))
        return Eigenstate(squares - lam @ averages[len(s) :].real, vector, averages, converged)


def _least(band: Array) -> float:
    options = {"lower": True, "select": "i", "select_range": (0, 0), "check_finite": False}
    return float(eigvals_banded(band, **options)[0])


def _direct_sums(sectors: Sectors, starts: Array) -> list[Any]:
    """Every O and then every M, as sparse matrices on all the sectors."""
    rows, columns, values = [], [], []
    for dims, start in zip(sectors.dims(), starts, strict=False):
        states, outer = start + np.arange(math.prod(dims)), 1
        for factor in sectors.factors(dims):
            by_level = states.reshape(outer, factor.dim, -1).swapaxes(0, 1).reshape(factor.dim, -1)
            rows.append(by_level[factor.rows].ravel())
            columns.append(by_level[factor.columns].ravel())
            values.append(np.repeat(factor.values, by_level.shape[1], axis=1))
            outer *= factor.dim
    places, shape = (np.concatenate(rows), np.concatenate(columns)), (starts[-1], starts[-1])
    operators = [sparse.csr_array((v, places), shape) for v in np.concatenate(values, axis=1)]
    for operator in operators:
        operator.eliminate_zeros()
    return operators
