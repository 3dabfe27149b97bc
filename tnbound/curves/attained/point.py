"""The attained point of a partition: each block gets the best state that the budget affords."""

from collections import Counter

import numpy as np

from tnbound.blocks.cache import BlockCache, Shape
from tnbound.blocks.costs import trial_seconds
from tnbound.blocks.effort import held_back
from tnbound.blocks.groups import grouped
from tnbound.blocks.result import BlockBound
from tnbound.blocks.subproblem import product_state
from tnbound.blocks.trial_state import trial_state
from tnbound.curves.attained.partition import Partition
from tnbound.curves.attained.symmetric import symmetric_states
from tnbound.curves.samples import Point, troubles, weighted_point
from tnbound.model.spins import SpinSites
from tnbound.support.types import Array, Real, scalar

#: The most sites that are looked at for shapes.
_MOST_SOLVED = 10_000
#: A block that is left over is halved so many times, into groups for the trial state.
_HALVINGS = 6
_TOO_MANY = "The blocks of a partition are too many to solve them all, so upper may be too high"


def partition_point(cache: BlockCache, partition: Partition, lam: Real, tol: float) -> Point:
    """A product over the blocks, solved to about ``tol`` per spin."""
    sites = cache.sites
    # Blocks with the same kinds of site have the same sum of random labels.
    labels = np.random.default_rng(0).integers(2**63, size=len(sites.first), dtype=np.uint64)
    names = np.add.reduceat(labels[sites.kinds[partition.order]], partition.starts)
    _, blocks, counts = np.unique(names, return_index=True, return_counts=True)
    if sites.obs.family is None:
        return _general(cache, partition, dict(zip(blocks, counts, strict=True)), lam, tol)
    return _family(cache, sites.obs.family, partition, blocks, counts, scalar(lam), tol)


def _family(
    cache: BlockCache,
    family: SpinSites,
    partition: Partition,
    blocks: Array,
    counts: Array,
    lam: float,
    tol: float,
) -> Point:
    sites, budgets = cache.sites, cache.budgets
    notes: list[str] = []
    mean, variance, loss = (x[blocks] for x in symmetric_states(family, partition, lam))
    sizes = np.diff(partition.starts, append=sites.n)[blocks]

    def keep(i: int, better_mean: float, better_variance: float) -> None:
        if better_variance - lam * better_mean < variance[i] - lam * mean[i]:
            mean[i], variance[i] = better_mean, better_variance
        loss[i] = 0

    wanted = np.argsort(-loss * counts, kind="stable")
    if not cache.chosen:
        wanted = wanted[loss[wanted] > tol * sizes[wanted] / 4]
    if sizes[wanted].sum() <= _MOST_SOLVED:
        shapes = [cache.shape(sites.kinds[partition.block(blocks[i])]) for i in wanted]
        found, notes = _solved(cache, shapes, counts[wanted], lam, tol)
        for i, bound in zip(wanted, found, strict=False):
            keep(i, scalar(bound.mean), bound.variance)
    with cache.account.allowing(budgets.point / 2):
        for i in wanted[loss[wanted] > 0]:
            if cache.account.exhausted:
                break
            block = family.select(partition.block(blocks[i]))
            if (block.weights * block.fields).any():
                groups, spread = grouped(block, 0.0, _HALVINGS)
                cache.account.spend(trial_seconds(groups, lam))
                state = trial_state(groups, lam)
                keep(i, state.mean, state.variance + spread)
    if loss @ counts > 4 * tol * sites.n:
        notes.append(held_back(_TOO_MANY, budgets))
    return Point(lam, mean @ counts / sites.n, variance @ counts / sites.n, troubles(notes))


def _solved(
    cache: BlockCache, shapes: list[Shape], counts: Array, lam: float, tol: float
) -> tuple[list[BlockBound], list[str]]:
    """The state of every shape, or of none if they are too many, and why they may be too high."""
    budgets = cache.budgets
    if cache.chosen or cache.attain_seconds(shapes, lam, budgets.curve_dmrg) <= budgets.point:
        found = cache.attain(shapes, lam, tol)
    elif cache.attain_seconds(shapes, lam, 0.0) <= budgets.point:
        found = cache.attain(shapes, lam, tol, 0.0)
    else:
        return [], []

    def harmless() -> bool:
        """Whether a proof shows that the unfinished blocks cannot matter to the whole."""
        rough = [i for i, bound in enumerate(found) if not bound.converged]
        proofs = cache.screen([shapes[i] for i in rough], lam)
        gaps = [found[i].upper - lower for i, (lower, _) in zip(rough, proofs, strict=True)]
        return bool(counts[rough] @ gaps <= tol * cache.sites.n)

    if not cache.chosen:
        if harmless():
            return found, []
        cache.improve(shapes, lam, tol, budgets.point)
        found = cache.attain(shapes, lam, tol)
    return found, [bound.message for bound in found if not bound.converged]


def _general(
    cache: BlockCache, partition: Partition, counts: dict[int, int], lam: Real, tol: float
) -> Point:
    """The blocks that are not solved are left in a product state."""
    sites, left = cache.sites, cache.budgets.point
    solved: Counter[Shape] = Counter()
    rest = []
    for block, count in sorted(counts.items(), key=lambda item: -item[1]):
        members = partition.block(block)
        if left > 0:
            shape = cache.shape(sites.kinds[members])
            solved[shape] += count
            left -= cache.attain_seconds([shape], lam, cache.budgets.curve_dmrg)
        else:
            rest.append(np.tile(members, count))
    shares, found = [n / sites.n for n in solved.values()], cache.attain(list(solved), lam, tol)
    if not rest:
        return weighted_point(lam, shares, found)
    product = product_state(sites.obs.select(np.concatenate(rest)), lam)
    point = weighted_point(lam, [*shares, 1 / sites.n], [*found, product])
    return Point(lam, point.mean, point.variance, held_back(_TOO_MANY, cache.budgets))
