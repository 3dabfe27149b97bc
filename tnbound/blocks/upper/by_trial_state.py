"""The attained side of a block whose DMRG would take too long, from the trial state."""

from dataclasses import dataclass, replace

import numpy as np

from tnbound.blocks.result import BlockBound
from tnbound.blocks.subproblem import Subproblem, product_state
from tnbound.blocks.upper.by_solver import sweep_seconds
from tnbound.blocks.upper.trial_state import spin_wave_squeezing, trial_state
from tnbound.solvers.exact.solver import Exact

#: DMRG needs about so many sweeps, and this bond times the spin waves' mean squeezing.
_SWEEPS, _BOND, _MOST_BOND = 6, 7, 256
#: Measured against DMRG, the state's error is about this times Var(O) (ln contrast)².
_ERROR = 0.015


@dataclass(frozen=True)
class TrialState:
    """Stands for the solver in a result that comes from the trial state."""


def by_trial(part: Subproblem, lam: float, tol: float, seconds: float) -> BlockBound | None:
    """The trial state, if the choice is ours and one DMRG solve would take over ``seconds``.

    It is `converged` if its estimated error is within ``tol``, a total.
    """
    if part.obs.family is None or part.chosen_solver or part.chosen_search:
        return None
    block = part.obs.reduction.block
    if part.solver == Exact() or np.ptp(block.fields):
        return None
    bond = min(_BOND * spin_wave_squeezing(block, abs(lam)).prod() ** 0.5, _MOST_BOND)
    if _SWEEPS * sweep_seconds(np.minimum(block.spins + 0.5, 10).sum(), bond) <= seconds:
        return None
    state, found = trial_state(block, abs(lam)), product_state(part.obs, lam)
    mean, error = float(np.sign(lam)) * state.mean, np.inf
    if (value := state.variance - lam * mean) < found.upper:
        found = replace(found, upper=value, mean=mean, variance=state.variance)
        found = replace(found, s=state.expectation, solver=TrialState())
        # The spins of greatest weight lose their contrast first.
        squares = np.abs(block.weights) ** 2
        heaviest = squares.max() / np.average(squares, weights=block.spins)
        error = _ERROR * state.variance * (heaviest * np.log(state.mean / block.mean_limit)) ** 2
    message = (
        f"At lam = {lam:.3g} DMRG on {part.obs.n} sites would be slow, so upper comes from a "
        "trial state, and may lie above the best: give solver=DMRG() to run it."
    )
    return replace(found, converged=bool(error <= tol), message=message if error > tol else "")
