"""One ground state, by a solver that the user or the library picks."""

from tnbound.model.observables import (
    Observables,
    checked_lam,
    checked_observables,
    checked_shift,
)
from tnbound.solvers.protocol import GroundState, Solver
from tnbound.support.types import Complex, Real

#: An exact solve is preferred up to this cost in seconds, about that of DMRG on such a block.
_EXACT_SECONDS = 0.05


def ground_state(
    obs: Observables, lam: Real, s: Complex = 0, solver: Solver | None = None
) -> GroundState:
    """E(λ, s), the lowest eigenvalue of (O − s)†(O − s) − λM, with its state.

    Args:
        obs: the observables.
        lam: λ, of either sign, with one entry for each mean.
        s: the shift, with one complex entry for each variance.
        solver: such as ``DMRG(tol=1e-8)`` or ``Exact()``. By default, the quicker of the two.

    Returns:
        A result with ``energy`` (a total), ``gradient`` = 2(s − ⟨O⟩), ``converged``, ``message``,
        ``error``, ``energy_variance``, ``history``, and ``state`` with its ``order``.
    """
    obs = checked_observables(obs)
    lam, s = checked_lam(obs, lam), checked_shift(obs, s)
    if solver is None:
        solver = choose_solver(obs)
    elif isinstance(solver, type) or not isinstance(solver, Solver):
        raise ValueError(f"solver must be one such as DMRG() or Exact(), not {solver!r}.")
    return solver.bind(obs).solve(lam, s)


def choose_solver(obs: Observables) -> Solver:
    """The quickest solver for an attained value."""
    from tnbound.solvers.dmrg.solver import DMRG
    from tnbound.solvers.exact.solver import Exact, proof_cost

    one_spin = obs.family is not None and len(obs.reduction.block) == 1
    return Exact() if one_spin or proof_cost(obs) <= _EXACT_SECONDS else DMRG()
