"""DMRG against the exact layer, with which it shares no matrix-building code."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from tnbound.model.observables import Observables
from tnbound.solvers.dmrg.solver import DMRG
from tnbound.solvers.exact.solver import Exact
from tnbound.solvers.ground import ground_state
from tnbound.solvers.protocol import GroundState, Solver
from tnbound.support.types import Array, Complex, Real


@dataclass(frozen=True, eq=False, repr=False)
class CrossCheck:
    """One ground state, found twice.

    Examples:
        >>> print(f"{tb.cross_check(tb.structure_factor(8, 2.4), lam=1.0).overlap:.3f}")
        1.000
    """

    result: GroundState  #: by the solver under test
    exact: GroundState
    #: |⟨exact|result⟩|. If the lowest level is degenerate, even a right answer may be below 1.
    overlap: float

    @property
    def energy_error(self) -> float:
        """The energy less the exact one, a total. It is negative by rounding at most."""
        return self.result.energy - self.exact.energy

    @property
    def gradient_error(self) -> float:
        """The norm of the gradient less the exact one."""
        return float(np.linalg.norm(self.result.gradient - self.exact.gradient))

    def __repr__(self) -> str:
        lines = [
            f"{self.result.solver} against Exact() on {self.exact.obs.n} sites",
            f"  energy    {self.result.energy:.12g}, off by {self.energy_error:.1e}",
            f"  gradient  {np.round(self.result.gradient, 9)}, off by {self.gradient_error:.1e}",
            f"  overlap   {self.overlap:.12f}",
        ]
        unfinished = (found for found in (self.result, self.exact) if not found.converged)
        return "\n".join(lines + [f"  NOT converged: {found.message}" for found in unfinished])


def cross_check(
    obs: Observables, lam: Real, s: Complex = 0, solver: Solver | None = None
) -> CrossCheck:
    """Solve (O − s)†(O − s) − λM by DMRG and exactly, and compare energy, gradient and state.

    Args:
        obs: observables that ``Exact()`` can solve. Larger ones are refused before DMRG runs.
        lam: λ, with one entry for each mean.
        s: the shift, with one entry for each variance.
        solver: the solver under test; ``DMRG()`` by default.

    Returns:
        A result with ``energy_error``, ``gradient_error`` and ``overlap``, and the two ground
        states as ``result`` and ``exact``.

    Examples:
        >>> check = tb.cross_check(tb.structure_factor(8, 2.4), 1.0, solver=tb.DMRG(tol=1e-9))
        >>> print(abs(check.energy_error) < 8e-9)
        True
    """
    exact = ground_state(obs, lam, s, Exact())
    result = ground_state(obs, lam, s, DMRG() if solver is None else solver)
    return CrossCheck(result, exact, _overlap(exact, result))


def _overlap(one: GroundState, other: GroundState) -> float:
    bra, ket = _by_site(one.state.H, one.order), _by_site(other.state, other.order)
    return float(abs((bra & ket).contract(all, optimize="greedy")))


def _by_site(state: Any, order: Array) -> Any:
    """The state with each physical index named after the user's site."""
    return state.reindex({state.site_ind(i): f"site{site}" for i, site in enumerate(order)})
