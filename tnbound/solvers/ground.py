"""One ground state, by a solver that the user or the library picks."""

import warnings

from tnbound.model.observables import (
    Observables,
    checked_lam,
    checked_observables,
    checked_shift,
)
from tnbound.model.records import observables_record
from tnbound.solvers.dmrg.solver import DMRG
from tnbound.solvers.protocol import GroundState, Solver
from tnbound.support.types import ComplexLike, RealLike

#: An exact solve is preferred up to this cost in seconds, about that of DMRG on such a block.
_EXACT_SECONDS = 0.05


def ground_state(
    obs: Observables,
    lam: RealLike,
    s: ComplexLike = 0,
    solver: Solver | None = None,
    *,
    start: GroundState | None = None,
) -> GroundState:
    """E(λ, s), the lowest eigenvalue of (O − s)†(O − s) − λM, with its state.

    Args:
        obs: the observables.
        lam: λ, of either sign, with one entry for each mean.
        s: the shift, with one complex entry for each variance.
        solver: such as ``DMRG(tol=1e-8)`` or ``Exact()``. By default, the quicker of the two.
        start: an earlier result of DMRG on the same observables, at any λ, s and bond. DMRG goes
            on from its state, unless its own starting state is lower in energy.

    Returns:
        A result with ``energy`` (a total), ``gradient`` = 2(s − ⟨O⟩), ``converged``, ``message``,
        ``error``, ``energy_variance``, ``history``, and ``state`` with its ``order``.

    Examples:
        >>> obs = tb.structure_factor(64, q=2.4)
        >>> rough = tb.ground_state(obs, lam=4.0, solver=tb.DMRG(max_bond=16))
        >>> fine = tb.ground_state(obs, lam=4.0, start=rough)
        >>> rough.converged, fine.converged
        (False, True)
    """
    obs = checked_observables(obs)
    field, shift = checked_lam(obs, lam), checked_shift(obs, s)
    if solver is not None and (isinstance(solver, type) or not isinstance(solver, Solver)):
        raise ValueError(f"solver must be one such as DMRG() or Exact(), not {solver!r}.")
    if start is None:
        return (solver or choose_solver(obs)).bind(obs).solve(field, shift)
    solver = solver or DMRG()
    if not isinstance(solver, DMRG):
        raise ValueError(f"Only DMRG goes on from a start: drop start, or the solver {solver}.")
    return solver.bind(obs).solve(field, shift, start=_checked_start(obs, start))


def _checked_start(obs: Observables, start: object) -> GroundState:
    if not isinstance(start, GroundState):
        raise ValueError(f"start must be a result of ground_state, not a {type(start).__name__}.")
    if start.obs is not obs and observables_record(start.obs) != observables_record(obs):
        raise ValueError(
            f"start is a state of other observables, on {start.obs.n} sites: pass start.obs as "
            "obs, or drop start."
        )
    if start.network is None:
        warnings.warn("start holds no tree of tensors, so DMRG makes its own start.", stacklevel=3)
    return start


def choose_solver(obs: Observables) -> Solver:
    """The quickest solver for an attained value."""
    from tnbound.solvers.exact.solver import Exact, proof_cost

    one_spin = obs.family is not None and len(obs.reduction.block) == 1
    return Exact() if one_spin or proof_cost(obs) <= _EXACT_SECONDS else DMRG()
