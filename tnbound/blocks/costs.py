"""The modelled seconds of DMRG and of the trial state. `blocks.effort` explains the model."""

import numpy as np

from tnbound.blocks.result import BlockBound
from tnbound.blocks.trial_state import TrialState, sharpness, spin_wave_squeezing
from tnbound.model.observables import Observables
from tnbound.solvers.dmrg.memory import foreseen_bond
from tnbound.solvers.exact.solver import proof_cost
from tnbound.support.types import Real, scalar

#: A DMRG sweep, with its measurement, takes a + b·sites + c·bond³.
_SWEEP_SECONDS, _SITE_SECONDS, _BOND_SECONDS = 8e-3, 8e-5, 5e-7
#: A solve costs about so many sweeps, and more in a stiff chain, or one outside the family.
_SWEEPS, _STIFF_SWEEPS = 2, 6
#: Where O is as sharp as one spin's step, a sweep takes so many times longer, and half-integer
#: spins need so many solves to find the best shift.
_SHARP, _SHARP_SWEEP, _SHARP_SOLVES = 1.3, 3, 12
#: The bond is about this factor times the spin waves' mean squeezing.
_BOND, _MOST_BOND = 7, 256
#: Above this bond it pays to ask the spin waves for the true one, at about a curve's tolerance.
_CHEAP_BOND, _MOST_FORESEEN, _TYPICAL_TOL = 60, 20_000, 2e-6
#: Without the steady fall of bonds towards the leaves, a sweep takes this much longer.
_FULL_TREE = 8
#: What any solve costs, and what the search over s adds to it, which grows with each variance.
_SOLVE_SECONDS, _STEP_SECONDS = 2e-3, 2e-4


def sweep_seconds(sites: float, bond: float) -> float:
    """One DMRG sweep."""
    return _SWEEP_SECONDS + _SITE_SECONDS * sites + _BOND_SECONDS * bond**3


def dmrg_seconds(obs: Observables, lam: Real) -> float:
    """One DMRG solve from scratch. Outside the Sz/Sx family the bond cannot be foreseen."""
    if obs.family is None:
        return np.inf
    block = obs.reduction.block
    with np.errstate(divide="ignore", invalid="ignore"):
        bond = np.fmin(
            _BOND * spin_wave_squeezing(block, abs(scalar(lam))).prod() ** 0.5, _MOST_BOND
        )
    if bond > _CHEAP_BOND and len(block) <= _MOST_FORESEEN:
        bond = foreseen_bond(block, abs(scalar(lam)), _TYPICAL_TOL * obs.n, _MOST_BOND)
    stiff = (np.abs(block.weights) ** 2 * block.spins > 1.5 * abs(scalar(lam)) * block.fields).any()
    sweeps = _STIFF_SWEEPS if stiff else _SWEEPS
    return sweeps * slowness(obs, lam) * sweep_seconds(len(block), bond)


def search_seconds(obs: Observables, lam: Real) -> float:
    """All the DMRG solves behind one attained value."""
    searched = _sharp(obs, lam) and (obs.reduction.block.spins % 1).any()
    return (_SHARP_SOLVES if searched else 1) * dmrg_seconds(obs, lam)


def slowness(obs: Observables, lam: Real) -> float:
    """How many times `sweep_seconds` a sweep takes."""
    return _SHARP_SWEEP if _sharp(obs, lam) else 1


def _sharp(obs: Observables, lam: Real) -> bool:
    if obs.family is None:
        return False
    with np.errstate(divide="ignore", invalid="ignore"):
        return bool(sharpness(obs.reduction.block, abs(scalar(lam))).max() > _SHARP)


def affordable_bond(obs: Observables, seconds: float) -> int:
    """The bond at which one DMRG solve of the slowest kind takes ``seconds``."""
    slower = _FULL_TREE * obs.n_variances if obs.family is None else _SHARP_SWEEP
    each = seconds / (_STIFF_SWEEPS * slower) - sweep_seconds(obs.n, 0)
    return int(np.clip((max(each, 0) / _BOND_SECONDS) ** (1 / 3), 4, _MOST_BOND))


def trial_seconds(sites: int) -> float:
    """One trial state."""
    return 0.08 + 3e-5 * sites


def spent_seconds(obs: Observables, bound: BlockBound) -> float:
    """What a result took."""
    if bound.history:
        sweeps = sum(sweep_seconds(obs.n, sweep.bond) for sweep in bound.history)
        return obs.n_variances * slowness(obs, bound.lam) * sweeps
    if isinstance(bound.solver, TrialState):
        return trial_seconds(obs.n)
    step = _STEP_SECONDS * (1 if obs.family is not None else 4 * obs.n_variances**2)
    return _SOLVE_SECONDS + (
        len(bound.steps) and len(bound.steps) * (step + min(proof_cost(obs), 1))
    )
