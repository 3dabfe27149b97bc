"""The one table of routes. A class takes the first that applies to it."""

from collections.abc import Callable

import numpy as np

from tnbound.blocks.cache import BlockCache
from tnbound.curves.proofs.protocol import Question
from tnbound.curves.proofs.table import CLASS_PROOFS, QUICK
from tnbound.curves.routes.all_at_once import AllAtOnce
from tnbound.curves.routes.by_list import Listed
from tnbound.curves.routes.by_size import BySize, TwoAxes
from tnbound.curves.routes.protocol import Route
from tnbound.curves.rules import AlongChain, Fixed, OverCounts, WorstBlock
from tnbound.model.allowed_blocks import AllowedBlocks
from tnbound.model.block_lists import (
    MOST_ENTRIES,
    close_sets,
    distinct_multisets,
    kinds_of,
    multisets,
    multisets_with,
    padded,
)
from tnbound.model.classes import Blocks
from tnbound.model.site_kinds import SiteKinds
from tnbound.support.types import Array

#: The longest list in the Sz/Sx family, where most blocks never need a solve, and outside it.
MOST_BLOCKS, MOST_GENERAL_BLOCKS = 2**16, 5000
#: With more kinds of site, their shares serve for blocks of one.
_MOST_SINGLES = 1024
#: A list pays only while its largest blocks can be solved exactly.
_MOST_LISTED_STATES = 2**17


def on_axes(sites: SiteKinds) -> bool:
    """Whether the sites are equal but for lying on one axis, or on two at right angles."""
    return len(sites.first) <= 2 and sites.regular


def by_size(question: Question) -> Route | None:
    """Equal sites on one axis, or on two at right angles."""
    cache, allowed, rule, sites = question.cache, question.allowed, question.rule, question.sites
    if not on_axes(sites) or allowed.distance is not None:
        return None
    parts = allowed.parts if rule == "partition" else None
    if len(sites.first) == 1:
        return BySize(cache, 0, allowed.largest, rule, parts)
    if parts or (allowed.window and not allowed.translated):
        return None
    k = (allowed.largest + 1) // 2 if allowed.window else allowed.largest
    return TwoAxes([BySize(cache, kind, k, rule) for kind in range(2)], rule)


def by_list(question: Question) -> Route | None:
    """Every block, and under `partition` every partition, if they are few enough."""
    cache, allowed = question.cache, question.allowed
    if allowed.largest == 1 and cache.sites.uniform:
        return _worst(cache, np.zeros((1, 1), int))
    return (_listed_partition if question.rule == "partition" else _listed_worst)(cache, allowed)


def all_at_once(question: Question) -> Route:
    """Any class."""
    whole = question.rule == "partition"
    listed = _listed_worst(question.cache, question.allowed) if whole else None
    return AllAtOnce(question, CLASS_PROOFS, listed)


ROUTES: tuple[Callable[[Question], Route | None], ...] = (by_size, by_list, all_at_once)


def route_for(question: Question) -> Route:
    """The tightest route that is affordable."""
    return next(filter(None, (route(question) for route in ROUTES)))


def quick_route(question: Question) -> Route:
    """A route that needs no list and no search, for a first guess."""
    return by_size(question) or AllAtOnce(question, QUICK)


def route_for_list(cache: BlockCache, states: Blocks, rule: str | None) -> tuple[Route, str]:
    """The route for a user's own blocks, and the rule that it follows."""
    sites, blocks = cache.sites, states.blocks
    limit = _most_blocks(sites)
    if len(blocks) > limit or len(blocks) * max(map(len, blocks)) > MOST_ENTRIES:
        raise ValueError(
            f"The list has {len(blocks)} blocks of up to {max(map(len, blocks))} sites; the limit "
            f"is {limit} blocks and {MOST_ENTRIES} entries. Use Producible(k) or Wide(k), which "
            "bound all their blocks at once."
        )
    members, chain = kinds_of(padded(blocks), sites.kinds), AlongChain.build(blocks, sites.n)
    if chain is not None and rule != "worst_block":
        return Listed(cache, members, chain), "partition"
    if rule == "partition":
        raise ValueError(
            f"The {len(blocks)} blocks have too many partitions to go through. "
            "Use rule='worst_block'."
        )
    return _worst(cache, members), "worst_block"


def whole_chain(cache: BlockCache) -> Route:
    """The route for all states: no partition lies below the one block of all sites."""
    return Listed(cache, np.sort(cache.sites.kinds)[None, :], WorstBlock(np.array([cache.sites.n])))


def _most_blocks(sites: SiteKinds) -> int:
    return MOST_GENERAL_BLOCKS if sites.obs.family is None else MOST_BLOCKS


def _solvable(sites: SiteKinds, members: Array | None) -> bool:
    """Whether a typical block among the largest is within reach of the exact solver."""
    if members is None or sites.obs.family is None or on_axes(sites):
        return members is not None
    largest = members[(members >= 0).all(axis=1)]
    middle = sites.obs.select(sites.first[largest[len(largest) // 2]])
    return middle.n == 1 or middle.reduction.block.states <= _MOST_LISTED_STATES


def _worst(cache: BlockCache, members: Array) -> Listed:
    return Listed(cache, members, WorstBlock((members >= 0).sum(axis=1)))


def _listed_worst(cache: BlockCache, allowed: AllowedBlocks) -> Listed | None:
    sites, limit = cache.sites, _most_blocks(cache.sites)
    members = None
    if allowed.local and not allowed.translated:
        blocks = _local_blocks(allowed, limit)
        members = None if blocks is None else np.unique(kinds_of(blocks, sites.kinds), axis=0)
    else:
        capacity = np.bincount(sites.kinds[next(allowed.regions())], minlength=len(sites.first))
        if sites.regular and capacity.all():
            members = distinct_multisets(capacity, allowed.largest, limit // 4)
        if members is None and allowed.translated:
            members = multisets_with(int(sites.kinds[0]), capacity, allowed.largest, limit)
        elif members is None:
            members = multisets(capacity, allowed.largest, limit)
    return _worst(cache, members) if members is not None and _solvable(sites, members) else None


def _listed_partition(cache: BlockCache, allowed: AllowedBlocks) -> Route | None:
    sites, limit = cache.sites, _most_blocks(cache.sites)
    if allowed.largest == sites.n and not allowed.local:
        return whole_chain(cache)
    if allowed.largest == 1 and len(sites.first) <= _MOST_SINGLES:
        singles = np.arange(len(sites.first))[:, None]
        return Listed(cache, singles, Fixed(sites.capacity / sites.n))
    if not allowed.local:
        if not OverCounts.affordable(sites.capacity, allowed.parts):
            return None
        members = multisets(sites.capacity, allowed.largest, limit)
        if members is None or not _solvable(sites, members):
            return None
        return Listed(cache, members, OverCounts(members, sites.capacity, allowed.parts))
    blocks = _local_blocks(allowed, limit)
    if blocks is None:
        return None
    singly = np.ones(sites.n, np.int64)
    if allowed.largest > 8 and OverCounts.affordable(singly):
        return Listed(cache, kinds_of(blocks, sites.kinds), OverCounts(blocks, singly))
    chain = AlongChain.build([row[row >= 0].tolist() for row in blocks], sites.n)
    return None if chain is None else Listed(cache, kinds_of(blocks, sites.kinds), chain)


def _local_blocks(allowed: AllowedBlocks, limit: int) -> Array | None:
    n, window = allowed.sites.n, allowed.window
    if n > limit or (window and (n - window + 2) * 2 ** (window - 1) - 1 > limit):
        return None
    return close_sets(allowed.later, limit)
