"""The modelled seconds of DMRG and of the trial state. `blocks.effort` explains the model."""

import numpy as np

from tnbound.blocks.result import BlockBound
from tnbound.blocks.upper.trial_state import TrialState, spin_wave_squeezing
from tnbound.model.observables import Observables
from tnbound.solvers.exact.solver import proof_cost
from tnbound.support.types import Real, scalar

#: A DMRG step on one site takes a + b·bond³.
_SITE_SECONDS, _BOND_SECONDS = 3e-4, 9e-9
#: DMRG needs about so many sweeps, and this bond times the spin waves' mean squeezing.
_SWEEPS, _BOND, _MOST_BOND = 6, 7, 256
#: A merged spin costs as much as one site for each two of its levels that the state fills.
_FILLED_WIDTHS = 3
#: What any solve costs, and what the search over s adds to it, which grows with each variance.
_SOLVE_SECONDS, _STEP_SECONDS = 2e-3, 2e-4


def sweep_seconds(sites: float, bond: float) -> float:
    """One DMRG sweep."""
    return sites * (_SITE_SECONDS + _BOND_SECONDS * bond**3)


def dmrg_seconds(obs: Observables, lam: Real) -> float:
    """One DMRG solve from scratch. Outside the Sz/Sx family the bond cannot be foreseen."""
    if obs.family is None:
        return np.inf
    block = obs.reduction.block
    with np.errstate(divide="ignore", invalid="ignore"):
        bond = np.fmin(
            _BOND * spin_wave_squeezing(block, abs(scalar(lam))).prod() ** 0.5, _MOST_BOND
        )
    sites = np.minimum(block.spins + 0.5, np.maximum(10, _FILLED_WIDTHS * block.spins**0.5))
    return _SWEEPS * sweep_seconds(sites.sum(), bond)


def affordable_bond(obs: Observables, seconds: float) -> int:
    """The bond at which one DMRG solve takes ``seconds``."""
    each = seconds / (_SWEEPS * obs.n * obs.n_variances * (obs.dims.mean() / 2) ** 2)
    return int(np.clip((max(each - _SITE_SECONDS, 0) / _BOND_SECONDS) ** (1 / 3), 4, _MOST_BOND))


def trial_seconds(sites: int) -> float:
    """One trial state."""
    return 0.01 + 1e-4 * sites


def spent_seconds(obs: Observables, bound: BlockBound) -> float:
    """What a result took."""
    if isinstance(bound.solver, TrialState):
        return trial_seconds(obs.n)
    if bound.history:
        return obs.n_variances * sum(sweep_seconds(obs.n, sweep.bond) for sweep in bound.history)
    step = _STEP_SECONDS * (1 if obs.family is not None else 4 * obs.n_variances**2)
    return _SOLVE_SECONDS + (
        len(bound.steps) and len(bound.steps) * (step + min(proof_cost(obs), 1))
    )
