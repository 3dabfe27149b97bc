"""The addition rule: one more site lowers G by at most its own max λ⟨M⟩."""

import bisect
from dataclasses import replace

import numpy as np

from tnbound.blocks.lower.by_chords import by_chords
from tnbound.blocks.lower.by_mirror import by_quick_mirror
from tnbound.blocks.lower.protocol import Attempt
from tnbound.blocks.result import BlockBound
from tnbound.blocks.subproblem import ROUNDING, Subproblem, product_state
from tnbound.search.shift_region import field_ceiling, site_fields
from tnbound.support.types import Array, Real

#: The share of G + max λ⟨M⟩ that the rule may lose, and still rival the mirror bound.
_CORE_LOSS = 1e-3


def by_added_spin(attempt: Attempt, bound: BlockBound) -> BlockBound:
    """From a search on the block without its weakest sites."""
    if attempt.done(bound) or attempt.searchable:
        return bound
    part, lam, obs = attempt.part, attempt.lam, attempt.part.obs
    order = _droppable(part, lam, _CORE_LOSS * (bound.lower + field_ceiling(obs, lam)))[: obs.n - 1]

    def core(count: int) -> Attempt:
        kept = obs.select(np.delete(np.arange(obs.n), order[:count]))
        inner = Subproblem(kept, None, None, part.budgets)
        return Attempt(inner, lam, attempt.tol, np.inf, attempt.seconds / 5)

    if not len(order) or not core(len(order)).searchable:
        return bound
    count = bisect.bisect_left(range(len(order)), True, lo=1, key=lambda n: core(n).searchable)
    within, rest = core(count), obs.select(order[:count])
    inner = by_chords(within, by_quick_mirror(within, product_state(within.part.obs, lam)))
    lower = inner.lower - field_ceiling(rest, lam) * (1 + ROUNDING)
    if lower <= bound.lower:
        return bound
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
