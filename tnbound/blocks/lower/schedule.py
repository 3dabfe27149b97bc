"""The proven side of G for one part: the mirror bound, chords and the addition rule.

Effort follows a model of the cost in seconds, never the clock, so a call is repeatable.
"""

import bisect
from dataclasses import replace

import numpy as np

from tnbound.blocks.lower.mirror.bound import Mirror, mirror_bound
from tnbound.blocks.result import BlockBound, proven_by
from tnbound.blocks.subproblem import ROUNDING, Subproblem, product_state
from tnbound.blocks.upper.by_solver import attain, attained
from tnbound.search.chords import Chords, chord_search
from tnbound.search.over_shifts import shift_trail
from tnbound.search.shift_region import field_ceiling, site_fields
from tnbound.search.trail import Finding, Goal
from tnbound.solvers.exact.solver import Exact
from tnbound.solvers.protocol import Landscape
from tnbound.support.types import Array, Real

#: The mirror bound's effort rises through these, in seconds, while it still gains.
_MIRROR_SECONDS = (0.02, 0.3, 3.0, 20.0)
#: A solve this cheap is made for its attained point, even where the proof is already enough.
_FREE_SECONDS = 3e-3
#: The most solves of a search with a relaxation, such as the moment SDP.
_RELAXED_SOLVES = 400
_MOST_SOLVES = 12_000
#: The share of G + max λ⟨M⟩ that the addition rule may lose, and still rival the mirror bound.
_CORE_LOSS = 1e-3


def can_search(part: Subproblem, lam: Real, tol: float, seconds: float) -> bool:
    """Whether exact chords are likely to gain on the other proofs within ``seconds``."""
    if part.exact_seconds > seconds:
        return False
    family = part.obs.family
    width = tol if family is None else max(tol, 1e-5 * family.coherent_variance)
    return part.chord_solves(lam, width) * part.exact_seconds <= seconds


def prove(
    part: Subproblem, lam: Real, tol: float, enough: float, seconds: float, upper: float = np.inf
) -> BlockBound:
    """The best proof that ``seconds`` afford, to within ``tol`` or until it reaches ``enough``.

    ``upper`` is a value attained elsewhere. The result's own upper side is whatever came cheaply.
    """
    bound = product_state(part.obs, lam)
    if part.proves_alone:
        goal = Goal(tol, _RELAXED_SOLVES, bound.lower, enough)
        return _by_chords(part, part.landscape, lam, goal, bound)

    def done() -> bool:
        return bound.lower >= enough or min(bound.upper, upper) - bound.lower <= tol

    searchable = can_search(part, lam, tol, seconds)
    mirrored = part.obs.family is not None
    # One exact solve settles integer spins, and costs no more than their mirror bound.
    if mirrored and (part.region(lam).dimension or part.exact_seconds > _MIRROR_SECONDS[0]):
        effort = min(_MIRROR_SECONDS[0], 3 * part.exact_seconds)
        bound = _with_mirror(part, bound, _mirror(part, lam, enough, effort))
    cheap = part.exact_seconds <= _FREE_SECONDS
    if cheap if done() else searchable:
        limit = min(int(2 * seconds / part.exact_seconds), _MOST_SOLVES)
        bound = _by_chords(part, part.exact, lam, Goal(tol, limit, bound.lower, enough), bound)
    elif cheap and upper == np.inf:
        found = attain(
            Subproblem(part.obs, Exact(), None, part.budgets),
            lam,
            Goal(tol, 0, bound.lower),
            0.0,
            None,
        )
        bound = proven_by(found, bound)
    if not done() and not searchable and (cored := _with_core(part, bound, tol, seconds)):
        return cored
    parts = 0
    for effort in _MIRROR_SECONDS:
        if not mirrored or done() or effort > seconds:
            break
        mirror, before = _mirror(part, lam, enough, effort), bound.lower
        bound = _with_mirror(part, bound, mirror)
        if mirror.parts < parts and bound.lower - before <= tol:
            break
        parts = mirror.parts
    return bound


def _mirror(part: Subproblem, lam: float, enough: float, seconds: float) -> Mirror:
    reduction = part.obs.reduction
    needed = enough + reduction.slack(lam)
    return mirror_bound(reduction.block, abs(lam), enough=needed, seconds=seconds)


def _with_mirror(part: Subproblem, bound: BlockBound, mirror: Mirror) -> BlockBound:
    lower = mirror.lower - part.obs.reduction.slack(bound.lam)
    if lower <= bound.lower:
        return bound
    proof = f"the mirror bound ({mirror.parts} parts of up to {mirror.part_size} spins)"
    return replace(bound, lower=lower, slope=float(np.sign(bound.lam)) * mirror.mean, proof=proof)


def _by_chords(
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


def _with_core(
    part: Subproblem, bound: BlockBound, tol: float, seconds: float
) -> BlockBound | None:
    """``bound``, if a search on some sites raises it. Another site lowers G by at most max λM."""
    obs, lam = part.obs, bound.lam
    order = _droppable(part, lam, _CORE_LOSS * (bound.lower + field_ceiling(obs, lam)))[: obs.n - 1]
    seconds = seconds / 5

    def core(count: int) -> Subproblem:
        return Subproblem(
            obs.select(np.delete(np.arange(obs.n), order[:count])), None, None, part.budgets
        )

    def searchable(count: int) -> bool:
        return can_search(core(count), lam, tol, seconds)

    if not len(order) or not searchable(len(order)):
        return None
    count = bisect.bisect_left(range(len(order)), True, lo=1, key=searchable)
    inner, rest = prove(core(count), lam, tol, np.inf, seconds), obs.select(order[:count])
    lower = inner.lower - field_ceiling(rest, lam) * (1 + ROUNDING)
    if lower <= bound.lower:
        return None
    proof = f"the addition rule, from {obs.n - count} sites proven by {inner.proof}"
    slope = inner.slope + product_state(rest, lam).slope
    return replace(bound, lower=lower, slope=slope, proof=proof)


def _droppable(part: Subproblem, lam: Real, allowed: float) -> Array:
    """The sites that the addition rule may leave out, the least missed first."""
    obs = part.obs
    if obs.family is not None:
        # Leaving a spin out loses at most its field energy, and at most its variance along x.
        weights, fields = np.abs(obs.family.weights), np.abs(lam * obs.family.fields)
        losses = np.minimum(fields, weights**2 / 2) * obs.family.spins
        if losses.min() <= allowed:
            order = np.argsort(losses, kind="stable")
            return order[np.cumsum(losses[order]) <= allowed]
        return np.zeros(0, int)
    # The rule measures the site, which must disturb no O: they all have to commute there.
    sizes = {}
    for j, field in enumerate(site_fields(obs, lam)):
        o = np.array([operator[j] for operator in obs.variances])
        both = np.concatenate([o, o.conj().transpose(0, 2, 1)])
        if max(np.abs(a @ both - both @ a).max() for a in o) <= 1e-15 * np.abs(o).max() ** 2:
            sizes[j] = min(np.linalg.norm(o) ** 2, np.linalg.norm(field))
    return np.array(sorted(sizes, key=sizes.__getitem__), dtype=int)
