"""The mirror bound: G is at least an average over copies of parts of the block, at s = 0."""

from dataclasses import replace

import numpy as np

from tnbound.blocks.effort import Account
from tnbound.blocks.lower.mirror.bound import Mirror, mirror_bound
from tnbound.blocks.lower.protocol import Attempt
from tnbound.blocks.lower.shares import SiteShares
from tnbound.blocks.result import BlockBound
from tnbound.blocks.subproblem import ROUNDING, Subproblem
from tnbound.support.types import scalar

#: The effort rises through these, in modelled seconds, while it still gains.
_SECONDS = (0.02, 0.3, 3.0, 20.0)


def by_quick_mirror(attempt: Attempt, bound: BlockBound) -> BlockBound:
    """A first bound for the Sz/Sx family."""
    part = attempt.part
    # One exact solve settles integer spins, and costs no more than their mirror bound.
    if part.obs.family is None or not (
        part.region(attempt.lam).dimension or part.exact_seconds > _SECONDS[0]
    ):
        return bound
    return _raised(part, bound, _mirror(attempt, min(_SECONDS[0], 3 * part.exact_seconds)))


def by_mirror(attempt: Attempt, bound: BlockBound) -> BlockBound:
    """The same with larger parts."""
    parts = 0
    for seconds in _SECONDS:
        if attempt.part.obs.family is None or attempt.done(bound) or seconds > attempt.seconds:
            break
        mirror, before = _mirror(attempt, seconds), bound.lower
        bound = _raised(attempt.part, bound, mirror)
        if mirror.parts < parts and bound.lower - before <= attempt.tol:
            break
        parts = mirror.parts
    return bound


def by_shares(attempt: Attempt, bound: BlockBound) -> BlockBound:
    """The same for any other observables, on single sites."""
    part = attempt.part
    if part.obs.family is not None or attempt.done(bound) or attempt.searchable:
        return bound
    shares = SiteShares(part.obs, min(attempt.seconds, 10 * part.budgets.shares), Account())
    best = max(shares(part.obs.n, attempt.lam), key=lambda found: found.lower.sum())
    if (lower := float(best.lower.sum() - ROUNDING * np.abs(best.lower).sum())) <= bound.lower:
        return bound
    return replace(bound, lower=lower, slope=best.mean.sum(axis=0), proof=best.proof)


def _mirror(attempt: Attempt, seconds: float) -> Mirror:
    reduction, lam = attempt.part.obs.reduction, scalar(attempt.lam)
    needed = attempt.enough + reduction.slack(lam)
    return mirror_bound(reduction.block, abs(lam), enough=needed, seconds=seconds)


def _raised(part: Subproblem, bound: BlockBound, mirror: Mirror) -> BlockBound:
    lower = mirror.lower - part.obs.reduction.slack(bound.lam)
    if lower <= bound.lower:
        return bound
    proof = f"the mirror bound ({mirror.parts} parts of up to {mirror.part_size} spins)"
    return replace(bound, lower=lower, slope=float(np.sign(bound.lam)) * mirror.mean, proof=proof)
