"""How the G of listed blocks combine into g: the worst block, or the cheapest partition."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np

from tnbound.curves.partitions import MOST_SITES, add_block, shortest_paths
from tnbound.support.types import Array

_MOST_COUNT_VECTORS = 2**16
_MOST_STEPS = 5e7
_MOST_TRIALS = 4_000_000
_MOST_EDGES = 500_000


class Choice(NamedTuple):
    """What a rule makes of one value for each block."""

    shares: dict[int, float]  #: g is the sum of share × value over these blocks
    through: Array  #: for each block, the least g of any choice that uses it


class Rule(Protocol):
    """A minimum over choices of blocks, each choice linear in the blocks' values."""

    least_share: Array  #: for each block, the least share that it has in any choice

    def choose(self, values: Array) -> Choice:
        """The choice with the least g."""


class WorstBlock:
    """g = min of G/|Z|."""

    def __init__(self, sizes: Array) -> None:
        self.least_share = 1 / sizes

    def choose(self, values: Array) -> Choice:
        through = values * self.least_share
        worst = int(np.argmin(through))
        return Choice({worst: float(self.least_share[worst])}, through)


class Fixed:
    """The only partition that there is, with these shares."""

    def __init__(self, shares: Array) -> None:
        self.least_share = shares

    def choose(self, values: Array) -> Choice:
        through = np.full(len(values), values @ self.least_share)
        return Choice(dict(enumerate(self.least_share.tolist())), through)


class OverCounts:
    """The cheapest partition, where only the number of sites of each kind matters.

    ``members`` has a row of kinds for each block, padded with −1. With ``parts``, a partition
    has exactly that many blocks.
    """

    def __init__(self, members: Array, capacity: Array, parts: int | None = None) -> None:
        self._capacity, self._parts = capacity.astype(np.int64), parts
        strides = np.cumprod(np.concatenate([[1], self._capacity + 1]))
        self._codes = np.append(strides[:-1], 0)[members].sum(axis=1)
        self._block_of = np.zeros(strides[-1], np.int64)
        self._block_of[self._codes] = np.arange(len(members))
        self._n = int(capacity.sum())
        self.least_share = np.full(len(members), 1 / self._n)

    @staticmethod
    def affordable(capacity: Array, parts: int | None = None) -> bool:
        """Whether the table and the work of filling it are within the limits."""
        if len(capacity) > 16 or capacity.sum() > MOST_SITES:
            return False
        levels = capacity + 1.0
        steps = np.prod(levels * (levels + 1) / 2) * (parts or 1)
        return bool(np.prod(levels) <= _MOST_COUNT_VECTORS and steps <= _MOST_STEPS)

    def choose(self, values: Array) -> Choice:
        costs = np.full(len(self._block_of), np.inf)
        costs[self._codes] = values
        best, lasts = np.where(np.arange(len(costs)), np.inf, 0.0), []
        for _ in range(self._parts or 1):
            before, best = best, np.full_like(best, np.inf) if self._parts else best
            lasts.append(np.zeros(len(costs), np.int64))
            add_block(costs, before, best, lasts[-1], self._capacity)
        whole = left = len(costs) - 1
        used: Counter[int] = Counter()
        while left:
            code = (lasts.pop() if self._parts else lasts[0])[left]
            used[int(self._block_of[code])] += 1
            left -= code
        through = (values + before[whole - self._codes]) / self._n
        return Choice({block: count / self._n for block, count in used.items()}, through)


class AlongChain:
    """The cheapest partition into listed sets of sites, built from the first site onwards."""

    def __init__(self, edges: Array, nodes: int, blocks: int, n: int) -> None:
        self._edges, self._nodes, self._n = edges, nodes, n
        self.least_share = np.full(blocks, 1 / n)

    @classmethod
    def build(cls, blocks: Sequence[Sequence[int]], n: int) -> "AlongChain | None":
        """The rule for these sorted blocks, or None if it would take too long."""
        if n > MOST_SITES:
            return None
        starting = defaultdict(list)
        for index, block in enumerate(blocks):
            starting[block[0]].append((sum(1 << (site - block[0]) for site in block), index))
        # A node is the first free site, with the mask of the sites taken beyond it.
        nodes: dict[int, dict[int, int]] = defaultdict(dict, {0: {0: 0}, n: {0: 1}})
        edges: list[tuple[int, int, int]] = []
        count, trials = 2, 0
        for site in range(n):
            trials += len(nodes[site]) * len(starting[site])
            if trials > _MOST_TRIALS or len(edges) > _MOST_EDGES:
                return None
            for taken, node in nodes.pop(site).items():
                for mask, index in starting[site]:
                    if not mask & taken:
                        both = mask | taken
                        step = (both ^ (both + 1)).bit_length() - 1
                        target = nodes[site + step].setdefault(both >> step, count)
                        count += target == count
                        edges.append((node, target, index))
        if not any(target == 1 for _, target, _ in edges):
            raise ValueError(
                "The allowed blocks cannot cover the chain without overlapping. Add the smaller "
                "blocks that fill the gaps, such as single sites."
            )
        return cls(np.array(edges, np.int32), count, len(blocks), n)

    def choose(self, values: Array) -> Choice:
        through, last = shortest_paths(self._edges, values, self._nodes)
        shares, node = {}, 1
        while node:
            node, _, block = self._edges[last[node]].tolist()
            shares[block] = 1 / self._n
        return Choice(shares, through / self._n)
