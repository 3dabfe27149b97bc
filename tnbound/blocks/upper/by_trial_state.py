"""The attained side of a block whose DMRG would take too long, from the trial state."""

from dataclasses import replace

import numpy as np

from tnbound.blocks.costs import (
    STIFF_SWEEPS,
    affordable_bond,
    dmrg_seconds,
    search_seconds,
    slowness,
)
from tnbound.blocks.effort import held_back
from tnbound.blocks.groups import grouped
from tnbound.blocks.result import BlockBound
from tnbound.blocks.subproblem import Subproblem, product_state
from tnbound.blocks.trial_state import Trial, TrialState, sharpness, trial_state
from tnbound.model.reduction import MergedSpins
from tnbound.solvers.dmrg.solver import DMRG
from tnbound.solvers.exact.solver import Exact
from tnbound.support.types import Real, scalar

#: Measured against DMRG, the state's error is about this times Var(O) (ln contrast)², and
#: more where O is sharp on both axes.
_ERROR = 0.006
#: Like sites are grouped, in up to so many halvings, where that costs this share of the tolerance.
_HALVINGS, _GROUPS_SHARE = 9, 0.025


def by_trial(
    part: Subproblem, lam: Real, tol: float, seconds: float, quick: float = np.inf
) -> BlockBound | None:
    """The trial state, if the choice is ours and DMRG's search would take over ``seconds``.

    It is `converged` if its estimated error is within ``tol``, a total. If not, one DMRG solve
    improves it where that is affordable. If it is as good as DMRG would be made, it stands in
    already for a search of over ``quick`` seconds.
    """
    if part.obs.family is None or part.chosen_solver or part.chosen_search:
        return None
    if part.solver == Exact() or (cost := search_seconds(part.obs, lam)) <= min(seconds, quick):
        return None
    found, error = _trial(part, scalar(lam), tol)
    if cost <= seconds and error > tol / 4:
        return None
    if error <= tol:
        return replace(found, converged=True, message="")
    cause = (
        f"At lam = {scalar(lam):.3g} DMRG on {part.obs.n} sites would be slow, so upper comes from "
        "a trial state, and may lie above what solver=DMRG() would find"
    )
    found = replace(found, converged=False, message=held_back(cause, part.budgets))
    return _swept(part, found, tol, seconds) if dmrg_seconds(part.obs, lam) <= seconds else found


def _trial(part: Subproblem, lam: float, tol: float) -> tuple[BlockBound, float]:
    """The trial state, or else a better product state, and its estimated error."""
    block, product = part.obs.reduction.block, product_state(part.obs, lam)
    groups, spread = grouped(block, _GROUPS_SHARE * tol, _HALVINGS)
    if spread > _GROUPS_SHARE * tol or 2 * len(groups) > len(block):
        groups, spread = block, 0.0
    state = trial_state(groups, abs(lam))
    mean, variance = float(np.sign(lam)) * state.mean, state.variance + spread
    if (value := variance - lam * mean) >= product.upper:
        return product, np.inf
    found = replace(product, upper=value, mean=mean, variance=variance, s=state.expectation)
    return replace(found, solver=TrialState()), _error(block, state, abs(lam))


def _error(block: MergedSpins, state: Trial, lam: float) -> float:
    # The spins of greatest weight lose their contrast first.
    squares = np.abs(block.weights) ** 2
    heaviest = squares.max() / np.average(squares, weights=block.spins)
    error = _ERROR * (heaviest * np.log(state.mean / block.mean_limit)) ** 2
    error *= 1 + sharpness(block, lam)[1] ** 2
    # Unequal fields call for a state that depends on more than O.
    shares = squares * block.spins / (squares @ block.spins)
    error += shares @ block.fields**2 / (shares @ block.fields) ** 2 - 1
    return float(state.variance * error)


def _swept(part: Subproblem, rough: BlockBound, tol: float, seconds: float) -> BlockBound:
    """One DMRG solve at the trial state's shift, at a bond that ``seconds`` afford."""
    bond = affordable_bond(
        part.obs, min(seconds, part.budgets.block), slowness(part.obs, rough.lam)
    )
    solver = DMRG(tol=tol / 4 / part.obs.n, max_bond=bond, max_sweeps=STIFF_SWEEPS)
    state = solver.bind(part.obs).solve(rough.lam, rough.s)
    if state.value >= rough.upper:
        return replace(rough, history=state.history)
    cause = "In so weak a field DMRG did not converge in its time, so upper may be too high"
    return replace(
        rough,
        upper=state.value,
        s=state.expectation,
        mean=state.mean,
        variance=state.variance,
        solver=solver,
        history=state.history,
        converged=state.converged,
        message="" if state.converged else held_back(cause, part.budgets),
    )
