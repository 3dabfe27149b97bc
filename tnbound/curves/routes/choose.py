"""Choose how to bound a class of states: by sizes, by a list, or all blocks at once."""

import numpy as np

from tnbound.blocks.cache import BlockCache
from tnbound.curves.routes.all_at_once import Strengthened, Unlisted
from tnbound.curves.routes.by_list import Listed
from tnbound.curves.routes.by_size import Aligned, Independent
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
#: Past this many sites of distinct phases, attaining a whole partition is too slow for a default.
_PARTITION_SITES = 1024
#: A list pays only while its largest blocks can be solved exactly.
_MOST_LISTED_STATES = 2**17


def default_rule(sites: SiteKinds) -> str:
    """The strongest rule that is affordable on these sites."""
    return "partition" if sites.n <= _PARTITION_SITES or on_axes(sites) else "worst_block"


def on_axes(sites: SiteKinds) -> bool:
    """Whether the sites are equal but for lying on one axis, or on two at right angles."""
    return len(sites.first) <= 2 and sites.regular


def route_for(pool: BlockCache, scope: AllowedBlocks, rule: str) -> Route:
    """The tightest oracle that is affordable."""
    aligned = _aligned(pool, scope, rule)
    if aligned is not None:
        return aligned
    if scope.largest == 1 and pool.sites.uniform:
        return _worst(pool, np.zeros((1, 1), int))
    if rule == "partition":
        listed = _listed_partition(pool, scope)
        if listed is not None:
            return listed
    worst = _listed_worst(pool, scope)
    if worst is None:
        return Unlisted(pool, scope, rule)
    return worst if rule == "worst_block" else Strengthened(Unlisted(pool, scope, rule), worst)


def quick_route(pool: BlockCache, scope: AllowedBlocks, rule: str) -> Route:
    """An oracle that needs no list, for a first guess."""
    return _aligned(pool, scope, rule) or Unlisted(pool, scope, rule)


def route_for_list(pool: BlockCache, states: Blocks, rule: str | None) -> tuple[Route, str]:
    """The oracle for a user's own blocks, and the rule that it follows."""
    sites, blocks = pool.sites, states.blocks
    limit = _most_blocks(sites)
    if len(blocks) > limit or len(blocks) * max(map(len, blocks)) > MOST_ENTRIES:
        raise ValueError(
            f"The list has {len(blocks)} blocks of up to {max(map(len, blocks))} sites; the limit "
            f"is {limit} blocks and {MOST_ENTRIES} entries. Use Producible(k) or Wide(k), which "
            "bound all their blocks at once."
        )
    members, chain = kinds_of(padded(blocks), sites.kinds), AlongChain.build(blocks, sites.n)
    if chain is not None and rule != "worst_block":
        return Listed(pool, members, chain), "partition"
    if rule == "partition":
        raise ValueError(
            f"The {len(blocks)} blocks have too many partitions to go through. "
            "Use rule='worst_block'."
        )
    return _worst(pool, members), "worst_block"


def whole_chain(pool: BlockCache) -> Route:
    """The oracle for all states: no partition lies below the one block of all sites."""
    return Listed(pool, np.sort(pool.sites.kinds)[None, :], WorstBlock(np.array([pool.sites.n])))


def _aligned(pool: BlockCache, scope: AllowedBlocks, rule: str) -> Route | None:
    sites = pool.sites
    if not on_axes(sites) or scope.distance is not None:
        return None
    parts = scope.parts if rule == "partition" else None
    if len(sites.first) == 1:
        return Aligned(pool, 0, scope.largest, rule, parts)
    if parts or (scope.window and not scope.translated):
        return None
    k = (scope.largest + 1) // 2 if scope.window else scope.largest
    return Independent([Aligned(pool, kind, k, rule) for kind in range(2)], rule)


def _most_blocks(sites: SiteKinds) -> int:
    return MOST_GENERAL_BLOCKS if sites.obs.family is None else MOST_BLOCKS


def _solvable(sites: SiteKinds, members: Array | None) -> bool:
    """Whether a typical block among the largest is within reach of the exact solver."""
    if members is None or sites.obs.family is None or on_axes(sites):
        return members is not None
    largest = members[(members >= 0).all(axis=1)]
    middle = sites.obs.select(sites.first[largest[len(largest) // 2]])
    return middle.n == 1 or middle.reduction.block.states <= _MOST_LISTED_STATES


def _worst(pool: BlockCache, members: Array) -> Listed:
    return Listed(pool, members, WorstBlock((members >= 0).sum(axis=1)))


def _listed_worst(pool: BlockCache, scope: AllowedBlocks) -> Listed | None:
    sites, limit = pool.sites, _most_blocks(pool.sites)
    members = None
    if scope.local and not scope.translated:
        blocks = _local_blocks(scope, limit)
        members = None if blocks is None else np.unique(kinds_of(blocks, sites.kinds), axis=0)
    else:
        capacity = np.bincount(sites.kinds[next(scope.regions())], minlength=len(sites.first))
        if sites.regular and capacity.all():
            members = distinct_multisets(capacity, scope.largest, limit // 4)
        if members is None and scope.translated:
            members = multisets_with(int(sites.kinds[0]), capacity, scope.largest, limit)
        elif members is None:
            members = multisets(capacity, scope.largest, limit)
    return _worst(pool, members) if members is not None and _solvable(sites, members) else None


def _listed_partition(pool: BlockCache, scope: AllowedBlocks) -> Route | None:
    sites, limit = pool.sites, _most_blocks(pool.sites)
    if scope.largest == sites.n and not scope.local:
        return whole_chain(pool)
    if scope.largest == 1 and len(sites.first) <= limit:
        singles = np.arange(len(sites.first))[:, None]
        return Listed(pool, singles, Fixed(sites.capacity / sites.n))
    if not scope.local:
        if not OverCounts.affordable(sites.capacity, scope.parts):
            return None
        members = multisets(sites.capacity, scope.largest, limit)
        if members is None or not _solvable(sites, members):
            return None
        return Listed(pool, members, OverCounts(members, sites.capacity, scope.parts))
    blocks = _local_blocks(scope, limit)
    if blocks is None:
        return None
    singly = np.ones(sites.n, np.int64)
    if scope.largest > 8 and OverCounts.affordable(singly):
        return Listed(pool, kinds_of(blocks, sites.kinds), OverCounts(blocks, singly))
    chain = AlongChain.build([row[row >= 0].tolist() for row in blocks], sites.n)
    return None if chain is None else Listed(pool, kinds_of(blocks, sites.kinds), chain)


def _local_blocks(scope: AllowedBlocks, limit: int) -> Array | None:
    n, window = scope.sites.n, scope.window
    if n > limit or (window and (n - window + 2) * 2 ** (window - 1) - 1 > limit):
        return None
    return close_sets(scope.later, limit)
