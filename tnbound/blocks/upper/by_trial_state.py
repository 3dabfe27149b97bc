"""The attained side of a block whose DMRG would take too long, from the trial state."""

from dataclasses import replace

import numpy as np

from tnbound.blocks.costs import dmrg_seconds
from tnbound.blocks.effort import held_back
from tnbound.blocks.result import BlockBound
from tnbound.blocks.subproblem import Subproblem, product_state
from tnbound.blocks.trial_state import TrialState, trial_state
from tnbound.solvers.exact.solver import Exact
from tnbound.support.types import Real, scalar

#: Measured against DMRG, the state's error is about this times Var(O) (ln contrast)².
_ERROR = 0.015


def by_trial(part: Subproblem, lam: Real, tol: float, seconds: float) -> BlockBound | None:
    """The trial state, if the choice is ours and one DMRG solve would take over ``seconds``.

    It is `converged` if its estimated error is within ``tol``, a total.
    """
    if part.obs.family is None or part.chosen_solver or part.chosen_search:
        return None
    if part.solver == Exact() or dmrg_seconds(part.obs, lam) <= seconds:
        return None
    block, lam = part.obs.reduction.block, scalar(lam)
    state, found = trial_state(block, abs(lam)), product_state(part.obs, lam)
    mean, error = float(np.sign(lam)) * state.mean, np.inf
    if (value := state.variance - lam * mean) < found.upper:
        found = replace(found, upper=value, mean=mean, variance=state.variance)
        found = replace(found, s=state.expectation, solver=TrialState())
        # The spins of greatest weight lose their contrast first.
        squares = np.abs(block.weights) ** 2
        heaviest = squares.max() / np.average(squares, weights=block.spins)
        error = _ERROR * state.variance * (heaviest * np.log(state.mean / block.mean_limit)) ** 2
        # Unequal fields call for a state that depends on more than O.
        shares = squares * block.spins / (squares @ block.spins)
        error += state.variance * (shares @ block.fields**2 / (shares @ block.fields) ** 2 - 1)
    message = held_back(
        f"At lam = {lam:.3g} DMRG on {part.obs.n} sites would be slow, so upper comes from a "
        "trial state, and may lie above what solver=DMRG() would find",
        part.budgets,
    )
    return replace(found, converged=bool(error <= tol), message=message if error > tol else "")
