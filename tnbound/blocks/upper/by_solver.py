"""The attained side of G for one part, with as much search over s as its solves afford."""

from dataclasses import replace
from typing import Any

import numpy as np

from tnbound.blocks.costs import slowness, sweep_seconds
from tnbound.blocks.result import BlockBound, Step
from tnbound.blocks.subproblem import Subproblem
from tnbound.model.observables import Observables
from tnbound.search.mengi import Mengi
from tnbound.search.over_shifts import Reach, seek, shift_trail
from tnbound.search.shift_region import Region
from tnbound.search.trail import Box, Finding, Goal, Trail
from tnbound.solvers.exact.solver import Exact
from tnbound.solvers.protocol import GroundState
from tnbound.support.types import Complex, Real

#: Modelled seconds of a DMRG solve, beside its sweeps.
_SOLVE_SECONDS = 3e-3
#: However short the time, a search near s = 0 may take this long, within these counts of solves.
_NEAR_SOLVES = (8, 80)


def attain(
    part: Subproblem,
    lam: Real,
    goal: Goal,
    seconds: float,
    solver_tol: float | None,
    *,
    hint: Complex | None = None,
    hasty: bool = False,
) -> BlockBound:
    """The least attained value. The limit of ``goal`` is set here, from ``seconds``.

    ``hint`` is the best shift of a tight proof, whose value the search then looks everywhere to
    reach. If ``hasty``, a landscape too smooth to dip is not probed.
    """
    search, region = part.chosen_search or Mengi(), part.region(lam)
    trail = shift_trail(part, region, lam, prove=False, tol=solver_tol)
    first = trail.solution
    cost = _solve_seconds(part, first)
    held_back = bool(first.history) and not first.converged
    limited, seconds = held_back or (hasty and part.capped), 0.0 if held_back else seconds
    limit = int(max(seconds / cost, np.clip(part.budgets.near_search / cost, *_NEAR_SOLVES)))
    goal = replace(goal, tol=search.tol or goal.tol, limit=search.max_iterations or limit)
    if hint is not None and part.chosen_search is None and not trail.settled(goal):
        trail.visit(region.along(hint - region.origin))
    if hasty and search == Mengi() and _ripple(part.obs, first.variance) <= goal.tol:
        finding = Finding(goal.known, converged=True)
    elif limited and cost * _NEAR_SOLVES[0] > part.budgets.near_search:
        # More slow solves at a limited bond would only search DMRG's errors.
        finding = Finding(goal.known, converged=True)
    else:
        # Mengi's supports curve three times as much as the chords, and clear less.
        thorough = hint is not None or 4 * part.chord_solves(lam, goal.tol) * cost <= seconds
        reach = Reach(part.box(region, lam, trail.upper), _near(part.obs, region), thorough)
        finding = seek(trail, search, reach, goal)
    bound = attained(trail, region, finding, search if region.dimension else None)
    if held_back and bound.converged and part.chosen_solver is not None:
        # Later solves inherit its sweeps, so they may pass where the user's limits did not.
        bound = replace(bound, converged=False, message=first.message)
    return replace(bound, history=part.take_sweeps())


def polish(part: Subproblem, rough: BlockBound, tol: float) -> BlockBound:
    """``rough``, solved again to ``tol`` (a total) at the bottom of the valley that it found."""
    lam, region = rough.lam, part.region(rough.lam)
    start = min(rough.steps, key=lambda step: step.energy).s
    trail = shift_trail(part, region, lam, prove=False, tol=tol / part.obs.n, start=start)
    trail.floor = floor = rough.steps[-1].floor
    trail.descend(region.box, Goal(4 * tol, _NEAR_SOLVES[0]))
    fine = attained(trail, region, Finding(floor, converged=True), rough.search)
    steps = [replace(step, floor=min(floor, step.upper)) for step in fine.steps]
    return replace(
        fine,
        converged=rough.converged and fine.converged,
        message=fine.message or rough.message,
        steps=(*rough.steps, *steps),
        history=(*rough.history, *part.take_sweeps()),
    )


def attained(trail: Trail, region: Region, finding: Finding, search: Any) -> BlockBound:
    """The best state of a trail, as a bound with no lower side yet."""
    state = trail.solution
    uppers = np.minimum.accumulate([sample.value for sample in trail.samples]).tolist()
    floors = [*trail.floors[1:], finding.floor]
    steps = tuple(
        Step(region.shift(sample.point), sample.energy, upper, floor)
        for sample, upper, floor in zip(trail.samples, uppers, floors, strict=True)
    )
    reasons = [] if state.converged else [state.message]
    if not finding.converged:
        reasons.append(
            f"The search over s stopped at its limit of {len(trail)} solve(s): raise "
            "max_iterations of Mengi or Chords."
        )
    return BlockBound(
        lam=state.lam,
        lower=-np.inf,
        upper=state.value,
        s=state.expectation,
        mean=state.mean,
        variance=state.variance,
        slope=state.mean,
        converged=not reasons,
        message=" ".join(reasons),
        solver=state.solver,
        search=search,
        steps=steps,
    )


def _solve_seconds(part: Subproblem, first: GroundState) -> float:
    """The modelled cost of one more solve. From a warm start DMRG takes about two sweeps."""
    if isinstance(part.solver, Exact) and np.isfinite(part.exact_seconds):
        return part.exact_seconds
    if not first.history:
        return _SOLVE_SECONDS if part.proves_alone else 1.0
    sweep = slowness(part.obs, first.lam) * sweep_seconds(part.obs.n, first.history[-1].bond)
    return _SOLVE_SECONDS + 2 * sweep


def _near(obs: Observables, region: Region) -> Box:
    """Half-integer spins move the best s from 0, by about half the weight of one of them."""
    if obs.family is None:
        return region.box
    block = obs.reduction.block
    weights = region.along(block.weights[block.spins % 1 != 0, None])
    longest = np.abs(weights).max(axis=0, initial=0.0)
    return region.shrunk(0.75 * np.maximum(longest, 0.1 * longest.max(initial=0.0)))


def _ripple(obs: Observables, variance: float) -> float:
    """A generous estimate of E(0) − G, from the variance at s = 0.

    The levels of a spin show in E(s) only while O is sharp on the scale of its weight, or
    while that spin alone is soft enough to follow s.
    """
    if obs.family is None:
        return np.inf
    block = obs.reduction.block
    squares, odd = np.abs(block.weights) ** 2, block.spins % 1 != 0
    softness = squares / block.fields
    if not odd.any() or 4 * softness[odd].max() > softness @ block.spins:
        return np.inf
    return float(squares[odd].max() * np.exp(-6 * variance / squares[odd].max()))
