"""Chords: a global search over s whose floor is proven, as E(λ, s) − |s|² is concave."""

from dataclasses import replace

import numpy as np

from tnbound.blocks.lower.protocol import Attempt
from tnbound.blocks.result import BlockBound, proven_by
from tnbound.blocks.subproblem import ROUNDING, Subproblem
from tnbound.blocks.upper.by_solver import attain, attained
from tnbound.search.chords import Chords, chord_search
from tnbound.search.over_shifts import shift_trail
from tnbound.search.trail import Finding, Goal
from tnbound.solvers.exact.solver import Exact
from tnbound.solvers.protocol import Landscape
from tnbound.support.types import Real

#: A solve this cheap is made for its attained point, even where the proof is already enough.
_FREE_SECONDS = 3e-3
#: The most solves of a search: with a relaxation such as the moment SDP, and with exact ones.
_RELAXED_SOLVES, _MOST_SOLVES = 400, 12_000


def by_chords(attempt: Attempt, bound: BlockBound) -> BlockBound:
    """With exact solves."""
    part, lam, tol = attempt.part, attempt.lam, attempt.tol
    cheap = part.exact_seconds <= _FREE_SECONDS
    if cheap if attempt.done(bound) else attempt.searchable:
        limit = min(int(2 * attempt.seconds / part.exact_seconds), _MOST_SOLVES)
        return _searched(
            part, part.exact, lam, Goal(tol, limit, bound.lower, attempt.enough), bound
        )
    if cheap and attempt.upper == np.inf:
        exact = Subproblem(part.obs, Exact(), None, part.budgets)
        return proven_by(attain(exact, lam, Goal(tol, 0, bound.lower), 0.0, None), bound)
    return bound


def by_relaxation(attempt: Attempt, bound: BlockBound) -> BlockBound:
    """With the user's solver, which is a proof of its own kind."""
    goal = Goal(attempt.tol, _RELAXED_SOLVES, bound.lower, attempt.enough)
    return _searched(attempt.part, attempt.part.landscape, attempt.lam, goal, bound)


def _searched(
    part: Subproblem, landscape: Landscape, lam: Real, goal: Goal, bound: BlockBound
) -> BlockBound:
    """``bound``, with the best state of a proven search, and its floor if that is higher."""
    region, obs = part.region(lam), part.obs
    search = part.chosen_search if isinstance(part.chosen_search, Chords) else Chords()
    goal = replace(goal, tol=search.tol or goal.tol, limit=search.max_iterations or goal.limit)
    solver_tol = None if part.proves_alone else goal.tol / (20 * obs.n)
    trail = shift_trail(landscape, region, lam, prove=True, tol=solver_tol)
    slack = region.slack + ROUNDING * abs(trail.upper)
    if obs.family is not None:
        # The region is that of the merged spins, but the solver's proofs are for the user's.
        slack += 2 * obs.reduction.slack(lam, float(np.linalg.norm(region.box.high)))
    if region.dimension:
        goal = replace(goal, tol=max(goal.tol - slack, goal.tol / 2), enough=goal.enough + slack)
        finding = chord_search(trail, part.box(region, lam, trail.upper), goal, proven=True)
    else:
        finding = Finding(trail.best.lower, converged=True)
    if search.max_iterations is None:
        finding = replace(finding, converged=True)  # our own limit shows in the proven width
    found = attained(trail, region, finding, search if region.dimension else None)
    if finding.floor - slack <= bound.lower:
        return proven_by(found, bound)
    name = "exact" if isinstance(found.solver, Exact) else repr(found.solver)
    proof = f"chords between {len(trail)} {name} solves"
    if not region.dimension:
        proof = f"one {name} solve, as the best s is known"
    return replace(found, lower=finding.floor - slack, proof=proof)
