"""The exact layer for observables outside the Sz/Sx family."""

import math
from functools import cached_property, partial
from typing import Any

import numpy as np

from tnbound.model.observables import Observables
from tnbound.solvers.exact.general.cholesky import NARROW, Banded
from tnbound.solvers.exact.general.lanczos import Eigenstate, MatrixFree
from tnbound.solvers.exact.general.sectors import Sectors
from tnbound.solvers.exact.spins.landscape import check_scale
from tnbound.solvers.exact.spins.one_spin import ROUNDOFF
from tnbound.solvers.protocol import GroundState
from tnbound.support.types import Array, Complex, Real

#: The most entries of the band that is factorised: those of a full matrix on 4,096 states.
_MOST_ENTRIES = 2**24
#: The most sectors that are listed.
MOST_SECTORS = 20_000

_STALLED = (
    "Lanczos did not converge, because the lowest levels nearly coincide. "
    "The energy is still attained; try DMRG, or a larger |lam|."
)


def cholesky_cost(sectors: Sectors) -> float:
    """Rough seconds for one proven solve, or infinity if it is out of reach."""
    width = sectors.bandwidth() + 1
    if sectors.states * width > _MOST_ENTRIES or sectors.count > MOST_SECTORS:
        return math.inf
    size = sectors.largest
    eigenvalue = (
        5e-9 * size**2 * width if width <= NARROW else min(1e-9 * size**3, 0.02 + 4e-5 * size)
    )
    factor = sectors.states * width * (3e-8 + 6e-11 * width)
    return 2e-4 + (1 + math.log2(sectors.count)) * (eigenvalue + factor)


class GeneralLandscape:
    """E(λ, s) of any observables: proven by a Cholesky factor where that fits, else by Lanczos."""

    def __init__(self, obs: Observables, solver: Any, sectors: Sectors) -> None:
        self._obs, self._solver, self._sectors = obs, solver, sectors
        self._dims, self._norms = sectors.dims(), sectors.norms()
        self._misfit = np.sum([group.misfit for group in sectors.groups], axis=0)
        self.proves = math.isfinite(cholesky_cost(sectors))
        # With one large, full sector, a proof costs far more than the state.
        self._proof_is_free = sectors.count > 1 or sectors.bandwidth() < NARROW
        self._matrix_free: dict[int, MatrixFree] = {}

    @cached_property
    def _banded(self) -> Banded:
        return Banded(self._sectors, self._obs.n_variances)

    def solve(
        self, lam: Real, s: Complex, *, prove: bool = False, tol: float | None = None
    ) -> GroundState:
        """Solve at λ and s. Without a Cholesky factor, `lower` uses only the range of each M."""
        obs, lams, shifts = self._obs, np.atleast_1d(lam).astype(float), np.atleast_1d(s) + 0j
        reach = self._norms[: len(shifts)] + np.abs(shifts)
        factors = np.concatenate([2 * reach, np.abs(lams)])
        fields = float(np.abs(lams) @ self._norms[len(shifts) :])
        check_scale(float(reach.max()), fields)
        norm = float(reach @ reach) + fields
        field = float((lams[:, None] * obs.mean_range).max(axis=1).sum())
        lower = -field - 16 * (obs.n + int(obs.dims.max())) * ROUNDOFF * fields
        error = math.nan
        if self.proves and (prove or self._proof_is_free):
            bound, sector, state = self._banded.lowest(
                lams,
                shifts,
                norm,
                lambda k: self._lanczos(k, lams, shifts, norm, 1e-10 * norm).energy,
            )
            margin = self._banded.roundings * ROUNDOFF * norm + 1.01 * float(factors @ self._misfit)
            lower = max(lower, bound - margin)
            error = state.energy - lower
        else:
            tolerance, sector = (tol or 0.0) * obs.n, 0
            state = self._lanczos(0, lams, shifts, norm, tolerance)
            converged = state.converged
            for k in range(1, len(self._dims)):
                other = self._lanczos(k, lams, shifts, norm, tolerance)
                converged &= other.converged
                if other.energy < state.energy:
                    sector, state = k, other
            state = state._replace(converged=converged)
            error = max(tolerance, 3e-13 * norm) if converged else error
        expectation, mean = state.averages[: len(shifts)], state.averages[len(shifts) :].real
        return GroundState(
            obs=obs,
            lam=lam,
            s=s,
            energy=float(state.energy),
            expectation=complex(expectation[0]) if obs.n_variances == 1 else expectation + 0j,
            mean=float(mean[0]) if obs.n_means == 1 else mean,
            converged=bool(state.converged),
            solver=self._solver,
            make_state=partial(_user_state, obs, self._sectors, self._dims[sector], state.vector),
            lower=float(lower),
            error=float(error),
            message="" if state.converged else _STALLED,
        )

    def _lanczos(
        self, sector: int, lam: Array, s: Array, norm: float, tolerance: float
    ) -> Eigenstate:
        if sector not in self._matrix_free:
            if len(self._matrix_free) >= 64:
                self._matrix_free.clear()
            self._matrix_free[sector] = MatrixFree(self._sectors.factors(self._dims[sector]))
        return self._matrix_free[sector].lowest(lam, s, norm, tolerance)


def _user_state(
    obs: Observables, sectors: Sectors, dims: tuple[int, ...], vector: Array
) -> tuple[Any, Array]:
    from tnbound.networks.states import dense_tensors, in_user_order, user_state

    order = np.concatenate([group.sites for group in sectors.groups])
    tensors, order = in_user_order(sectors.site_tensors(dims, dense_tensors(vector, dims)), order)
    return user_state(obs, None, 0.0, tensors)[0], order
