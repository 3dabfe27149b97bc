"""The cheapest way to cut a chain into blocks, by dynamic programming."""

from collections import Counter

import numpy as np

from tnbound.support.jit import kernel
from tnbound.support.types import Array

#: The longest chain that is cut site by site. It also bounds the rounding in the sums.
MOST_SITES = 4096
#: The most steps, sites times sizes, of the table behind `least_sum`.
_MOST_STEPS = 2e7


def least_sum(costs: Array, n: int, parts: int | None = None) -> dict[int, float]:
    """Numbers of blocks of each size, whose total of ``costs`` no way to write n goes below.

    Past the reach of a table they need not be whole, and ``parts`` is not used. Let b be the size
    with the least cost for each site, and r = n mod b. The tent that is 0 at the multiples of b
    and 1 at r past them is subadditive, so over any partition it adds up to at least 1 (Gomory's
    cut). The costs beyond those of b lie above a multiple of that tent, which is all that is lost.
    """
    largest = len(costs) - 1
    if n * largest <= _MOST_STEPS:
        return dict(cheapest_sizes(costs, n, parts if n <= MOST_SITES else None))
    sizes = np.arange(1, largest + 1)
    best = largest - int(np.argmin((costs[1:] / sizes)[::-1]))
    rest, past = n % best, sizes % best
    if not rest:
        return {best: n / best}
    tent = np.minimum(past / rest, (best - past) / (best - rest))
    beyond = costs[1:] - sizes * (costs[best] / best)
    other = int(np.argmin(np.where(past > 0, beyond / np.maximum(tent, 1e-300), np.inf)))
    return {other + 1: 1 / tent[other], best: (n - (other + 1) / tent[other]) / best}


def worst_size(costs: Array) -> dict[int, float]:
    """The size with the least cost for each site, as the blocks that make up one site."""
    size = 1 + int(np.argmin(costs[1:] / np.arange(1, len(costs))))
    return {size: 1 / size}


def cheapest_sizes(costs: Array, n: int, parts: int | None = None) -> Counter[int]:
    """Sizes that add up to n at the least total of ``costs[size]``, with how often each is used.

    With ``parts``, there are exactly that many.
    """
    if parts is None:
        return Counter(_cut(np.ascontiguousarray(costs), n).tolist())
    # Every part has one site; powers by squaring deal out the n − parts others.
    one = np.ascontiguousarray(costs[1 : n - parts + 2])
    table, splits = one, []
    for bit in bin(parts)[3:]:
        table, split = _min_plus(table, table)
        splits.append((split, True))
        if bit == "1":
            table, split = _min_plus(table, one)
            splits.append((split, False))
    sizes: Counter[int] = Counter()
    extras = [n - parts]
    for split, squared in reversed(splits):
        taken = [int(split[extra]) for extra in extras]
        extras = [extra - some for extra, some in zip(extras, taken, strict=True)]
        if squared:
            extras += taken
        else:
            sizes.update(some + 1 for some in taken)
    return sizes + Counter(extra + 1 for extra in extras)


@kernel
def _cut(costs: Array, n: int) -> Array:
    best, last = np.full(n + 1, np.inf), np.zeros(n + 1, np.int64)
    best[0] = 0.0
    for total in range(1, n + 1):
        for size in range(min(total, len(costs) - 1), 0, -1):
            value = best[total - size] + costs[size]
            if value < best[total]:
                best[total], last[total] = value, size
    sizes, count = np.empty(n, np.int64), 0
    while n:
        sizes[count] = last[n]
        n, count = n - last[n], count + 1
    return sizes[:count]


@kernel
def _min_plus(first: Array, second: Array) -> tuple[Array, Array]:
    best, split = np.full(len(first), np.inf), np.zeros(len(first), np.int64)
    for total in range(len(first)):
        for some in range(total + 1):
            value = first[total - some] + second[some]
            if value < best[total]:
                best[total], split[total] = value, some
    return best, split


@kernel
def add_block(costs: Array, before: Array, after: Array, last: Array, capacity: Array) -> None:
    """after[x] = the least before[x − b] + costs[b], over vectors of counts in mixed radix.

    The block b holds a site of the first kind present in x. With ``after`` the same array as
    ``before``, this gives the cheapest cut of every x into any number of blocks.
    """
    kinds = len(capacity)
    have, take = np.zeros(kinds, np.int64), np.zeros(kinds, np.int64)
    counts, strides = np.zeros(kinds, np.int64), np.zeros(kinds, np.int64)
    for x in range(1, len(costs)):
        present, stride, carry = 0, 1, 1
        for kind in range(kinds):
            counts[kind] += carry
            carry = counts[kind] // (capacity[kind] + 1)
            counts[kind] *= 1 - carry
            if counts[kind]:
                have[present], strides[present], take[present] = counts[kind], stride, 0
                present += 1
            stride *= capacity[kind] + 1
        best, choice, rest = np.inf, 0, 0
        while True:
            for lead in range(1, have[0] + 1):
                block = rest + lead * strides[0]
                value = before[x - block] + costs[block]
                if value < best:
                    best, choice = value, block
            digit = 1
            while digit < present and take[digit] == have[digit]:
                rest -= take[digit] * strides[digit]
                take[digit] = 0
                digit += 1
            if digit == present:
                break
            take[digit] += 1
            rest += strides[digit]
        after[x], last[x] = best, choice


@kernel
def shortest_paths(edges: Array, costs: Array, nodes: int) -> tuple[Array, Array]:
    """From node 0 to node 1 along rows (from, to, block), given in an order with no step back.

    Returns the cheapest path through each block, and the last edge on the way to each node.
    """
    ahead, behind = np.full(nodes, np.inf), np.full(nodes, np.inf)
    last, through = np.zeros(nodes, np.int64), np.full(len(costs), np.inf)
    behind[0] = ahead[1] = 0.0
    for edge in range(len(edges)):
        value = behind[edges[edge, 0]] + costs[edges[edge, 2]]
        if value < behind[edges[edge, 1]]:
            behind[edges[edge, 1]], last[edges[edge, 1]] = value, edge
    for edge in range(len(edges) - 1, -1, -1):
        start, block = edges[edge, 0], edges[edge, 2]
        value = costs[block] + ahead[edges[edge, 1]]
        ahead[start] = min(ahead[start], value)
        through[block] = min(through[block], behind[start] + value)
    return through, last
