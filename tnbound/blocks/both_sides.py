"""Both sides of G for one part: which runs first, how hard each tries, and the verdict."""

from dataclasses import replace

import numpy as np

from tnbound.blocks.lower.protocol import Attempt
from tnbound.blocks.lower.schedule import prove
from tnbound.blocks.result import BlockBound, proven_by
from tnbound.blocks.subproblem import Subproblem
from tnbound.blocks.upper.by_solver import attain, polish
from tnbound.blocks.upper.by_trial_state import by_trial
from tnbound.search.mengi import Mengi
from tnbound.search.shift_region import field_ceiling
from tnbound.search.trail import Goal
from tnbound.solvers.exact.solver import Exact
from tnbound.solvers.protocol import GroundState
from tnbound.support.types import Real

#: A converged bracket is at most this share of upper + max λ⟨M⟩.
_SHARE = 1e-3
#: As a share of a product state's variance: the tolerance at which DMRG scouts over s, and the
#: gap to the proof below which a search for a large block has too little left to find.
_SCOUTING = 1e-4
#: Up to the first bond DMRG is asked for all its digits at once, and past the second for no more.
_QUICK_BOND, _SLOW_BOND = 48, 128


def bracket(part: Subproblem, lam: Real, tol: float) -> BlockBound:
    """The bracket, closed to ``tol`` if the part is small enough for a proven search."""
    if part.chosen_solver is not None:
        _ = part.landscape  # work that this solver refuses is refused before any proof
    small = part.proves_alone or Attempt(part, lam, tol, np.inf, part.budgets.block).searchable
    return _judged(part, (_small if small else _large)(part, lam, tol), tol)


def _small(part: Subproblem, lam: Real, tol: float) -> BlockBound:
    """The proven search gives both sides, unless the user chose another way to `upper`."""
    proof = prove(Attempt(part, lam, tol, np.inf, part.budgets.block))
    solver_tol = _solver_tol(part) if part.chosen_solver else None
    if proof.steps and solver_tol is None and not isinstance(part.chosen_search, Mengi):
        return proof
    if part.chosen_solver is None:
        part.solver = Exact()
    # The proof is tight, so let DMRG's value be about as good.
    fine = solver_tol and solver_tol / 1000
    goal = Goal(max(2 * tol, (fine or 0) * part.obs.n), 0, known=proof.upper - tol)
    found = proven_by(attain(part, lam, goal, part.budgets.block, fine, hint=proof.s), proof)
    if solver_tol and found.width <= solver_tol * part.obs.n:
        return replace(found, converged=True, message="")
    return found


def _large(part: Subproblem, lam: Real, tol: float) -> BlockBound:
    """A quick proof, the attained value, and then more proof while much is left to gain."""
    proof = prove(Attempt(part, lam, tol, np.inf, part.budgets.first_proof))
    ceiling, solver_tol = field_ceiling(part.obs, lam), _solver_tol(part)
    if solver_tol is not None:
        tol = solver_tol * part.obs.n * (1.0 if part.chosen_solver else min(part.unit, 1.0))
    rough = max(tol, _SCOUTING * float(part.variances.sum()))
    adequate = max(tol, _SHARE / 2 * (proof.lower + ceiling))
    if trial := by_trial(part, lam, adequate, part.budgets.block_dmrg):
        # The width will tell whether it is good enough.
        found = replace(trial, converged=True)
    elif solver_tol is None or part.chosen_solver or part.chosen_search:
        found = attain(part, lam, Goal(tol, 0, proof.lower, little=rough), part.budgets.block, None)
    else:
        found = _scout_and_polish(part, lam, tol, rough, proof.lower)
        # DMRG that stopped early may not have come down to the trial state.
        trial = by_trial(part, lam, adequate, 0.0) if found.message else None
        if trial is not None and trial.upper < found.upper:
            found = replace(trial, converged=True, history=found.history)
    enough = found.upper - max(tol, _SHARE / 2 * (found.upper + ceiling))
    if proof.lower < enough:
        again = prove(Attempt(part, lam, tol, enough, part.budgets.block, found.upper))
        proof = max(proof, again, key=lambda bound: bound.lower)
    return proven_by(found, proof)


def _scout_and_polish(
    part: Subproblem, lam: Real, tol: float, rough: float, known: float
) -> BlockBound:
    """Search over s at about ``rough``, then tighten DMRG to ``tol`` while its bond stays modest.

    At small λ the bond grows so fast with each digit that ``tol`` could take many minutes.
    """
    n, region = part.obs.n, part.region(lam)
    centre = region.shift(np.zeros(region.dimension))
    level = 16 * rough
    while level > rough and _bond(part.solve(lam, centre, tol=level / n)) <= _QUICK_BOND:
        level /= 4
    found = attain(part, lam, Goal(level, 0, known), 0.0, level / n)
    if not found.converged and part.exact_seconds <= part.budgets.block / 20:
        return polish(Subproblem(part.obs, Exact(), None, part.budgets), found, tol)
    while level > tol and _bond(found) <= _SLOW_BOND:
        level = tol if _bond(found) <= _QUICK_BOND else max(tol, level / 4)
        found = polish(part, found, level)
    if level > tol and not found.message:
        message = (
            f"DMRG stopped at {level / n:.0e} per spin and bond {_bond(found)}, to save time: "
            "give solver=DMRG() to go on."
        )
        return replace(found, message=message)
    return found


def _bond(result: BlockBound | GroundState) -> int:
    return result.history[-1].bond if result.history else 0


def _solver_tol(part: Subproblem) -> float | None:
    """DMRG's tolerance per spin, or None for a solver that has none."""
    return None if part.proves_alone else getattr(part.solver, "tol", None)


def _judged(part: Subproblem, bound: BlockBound, tol: float) -> BlockBound:
    """``bound``, with its verdict on convergence."""
    if bound.width <= 10 * tol:
        return replace(bound, converged=True, message="")
    excess = bound.upper + field_ceiling(part.obs, bound.lam)
    if bound.width <= _SHARE * excess or not bound.converged:
        return bound
    message = f"The bracket leaves {bound.width / excess:.2%} of upper + max λ⟨M⟩ unproven: "
    if part.proves_alone:
        return replace(bound, message=f"{message}that is as far as {bound.solver} can prove.")
    if bound.message:
        message += bound.message
    elif part.obs.family is None:
        message += (
            "outside the Sz/Sx family only exact solves are proofs, and a full search over s with "
            f"them is out of reach for these {part.obs.n} sites. Use a smaller block."
        )
    else:
        message += (
            "the block is too large for a full search over s with exact solves, and the mirror "
            "bound is looser at small λ. Use a larger λ or a smaller block."
        )
    return replace(bound, converged=False, message=message)
