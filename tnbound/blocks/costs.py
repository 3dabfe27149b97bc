"""The modelled seconds of DMRG and of the trial state. `blocks.effort` explains the model."""

import numpy as np

from tnbound.blocks.result import BlockBound
from tnbound.blocks.trial_state import TrialState, sharpness, spin_wave_squeezing
from tnbound.model.observables import Observables
from tnbound.model.reduction import MergedSpins
from tnbound.solvers.dmrg.memory import foreseen_bond
from tnbound.solvers.exact.solver import proof_cost
from tnbound.support.types import Real, scalar

#: A DMRG sweep, with its measurement, takes a + b·sites + c·bond³.
_SWEEP_SECONDS, _SITE_SECONDS, _BOND_SECONDS = 8e-3, 8e-5, 5e-7
#: A solve costs about so many sweeps, and more in a stiff chain, or one outside the family.
_SWEEPS, STIFF_SWEEPS = 2, 6
#: From this `sharpness` on a sweep takes longer, by a factor times it and up to a limit, and
#: half-integer spins need so many solves to find the best shift.
_SHARP, _SHARP_SWEEP, _MOST_SLOWNESS, _SHARP_SOLVES = 1.3, 2.5, 15, 12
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
    sweeps = STIFF_SWEEPS if stiff else _SWEEPS
    return sweeps * slowness(obs, lam) * sweep_seconds(len(block), bond)


def search_seconds(obs: Observables, lam: Real) -> float:
    """All the DMRG solves behind one attained value."""
    searched = slowness(obs, lam) > 1 and (obs.reduction.block.spins % 1).any()
    return (_SHARP_SOLVES if searched else 1) * dmrg_seconds(obs, lam)


def slowness(obs: Observables, lam: Real) -> float:
    """How many times `sweep_seconds` a sweep takes."""
    return 1.0 if obs.family is None else _slowness(obs.reduction.block, lam)


def _slowness(block: MergedSpins, lam: Real) -> float:
    with np.errstate(divide="ignore", invalid="ignore"):
        sharp = float(sharpness(block, abs(scalar(lam))).max())
    return min(_SHARP_SWEEP * sharp, _MOST_SLOWNESS) if sharp > _SHARP else 1.0


def affordable_bond(obs: Observables, seconds: float, slower: float = _FULL_TREE) -> int:
    """The bond at which `STIFF_SWEEPS` take ``seconds``, if each is so many times ``slower``."""
    each = seconds / (STIFF_SWEEPS * slower * obs.n_variances) - sweep_seconds(obs.n, 0)
    return int(np.clip((max(each, 0) / _BOND_SECONDS) ** (1 / 3), 4, _MOST_BOND))


def trial_seconds(block: MergedSpins, lam: Real) -> float:
    """One trial state. A sharp one needs a wider grid."""
    return 0.025 * _slowness(block, lam) + 5e-5 * len(block)


def spent_seconds(obs: Observables, bound: BlockBound) -> float:
    """What a result took."""
    if bound.history:
        sweeps = sum(sweep_seconds(obs.n, sweep.bond) for sweep in bound.history)
        return obs.n_variances * slowness(obs, bound.lam) * sweeps
    if isinstance(bound.solver, TrialState):
        return trial_seconds(obs.reduction.block, bound.lam)
    step = _STEP_SECONDS * (1 if obs.family is not None else 4 * obs.n_variances**2)
    return _SOLVE_SECONDS + (
        len(bound.steps) and len(bound.steps) * (step + min(proof_cost(obs), 1))
    )
