"""A good partition, by local search on the spin-wave estimate of each block's excess.

With t = Σ 2S h|f|² and w = Σ 2S h f², the two spin waves have t± = (t ± |w|)/2, and
W ≈ Σ± (√(L² + λt±) − L)/2, where L is λ times the block's typical field.
"""

import math
from collections.abc import Callable, Iterator
from functools import cache
from typing import NamedTuple

import numpy as np

from tnbound.model.allowed_blocks import AllowedBlocks
from tnbound.model.spins import SpinSites
from tnbound.support.jit import kernel
from tnbound.support.types import Array, Real, scalar

#: Modelled seconds for one site in one first guess, and for one pair of sites in one round.
_SITE_SECONDS, _PAIR_SECONDS = 1e-7, 3e-8
_ROUNDS, _MOST_STARTS = 6, 24
#: With so few phases, blocks may gain by stopping short of k, at one of at most so many places.
_FEW_PHASES, _MOST_PLACES = 24, 400


class Partition(NamedTuple):
    """Block b holds the sites order[starts[b]:starts[b + 1]]."""

    order: Array
    starts: Array
    excess: Array  #: the estimate for each block
    shares: Array  #: the same, shared out among the sites

    def block(self, index: int) -> Array:
        """The sites of one block."""
        stop = self.starts[index + 1] if index + 1 < len(self.starts) else len(self.order)
        return self.order[self.starts[index] : stop]


def good_partition(allowed: AllowedBlocks, seconds: float) -> Callable[[Real], Partition]:
    """A partition for any λ. One search serves all λ within a factor of four."""
    sites = allowed.sites
    family = sites.obs.family
    if family is None:
        order, starts = next(_guesses(allowed, np.zeros((sites.n, 4)), 0.0, 1))
        return lambda lam: Partition(order, starts, np.zeros(len(starts)), np.zeros(sites.n))
    terms = _terms(family)

    @cache
    def search(level: int) -> tuple[Array, Array]:
        lam = 4.0**level

        def cost(cut: tuple[Array, Array]) -> float:
            return float(_estimates(terms, *cut, lam).sum())

        count = int(np.clip(seconds / 2 / (sites.n * _SITE_SECONDS), 4, 200))
        guesses = sorted(_guesses(allowed, terms, lam, count), key=cost)
        tries = int(seconds / 2 / (sites.n**2 * _PAIR_SECONDS * _ROUNDS))
        if allowed.local or allowed.parts or sites.uniform or not tries:
            return guesses[0]
        starts = guesses[: min(tries, _MOST_STARTS)]
        return min((_improved(terms, *cut, allowed.largest, lam) for cut in starts), key=cost)

    def at(lam: Real) -> Partition:
        order, starts = search(round(math.log(scalar(lam), 4)))
        excess = _estimates(terms, order, starts, scalar(lam))
        rates = excess / np.maximum(np.add.reduceat(terms[order, 0], starts), 1e-300)
        shares = np.empty(sites.n)
        shares[order] = np.repeat(rates, np.diff(starts, append=sites.n)) * terms[order, 0]
        return Partition(order, starts, excess, shares)

    return at


def _terms(sites: SpinSites) -> Array:
    """For each site: its t, the two parts of its w, and its 2S|f|²."""
    squares = 2 * sites.spins * sites.weights**2
    pulls = squares * sites.fields
    return np.column_stack([np.abs(pulls), pulls.real, pulls.imag, np.abs(squares)])


def _estimates(terms: Array, order: Array, starts: Array, lam: float) -> Array:
    return _spin_waves(np.add.reduceat(terms[order], starts), lam)


def _spin_waves(sums: Array, lam: float) -> Array:
    total, real, imag, squares = sums.T
    field, twist = lam * total / np.maximum(squares, 1e-300), np.hypot(real, imag)
    waves = lam * np.maximum([total + twist, total - twist], 0) / 2
    return (waves / np.maximum(np.sqrt(field**2 + waves) + field, 1e-300)).sum(axis=0) / 2


def _guesses(
    allowed: AllowedBlocks, terms: Array, lam: float, count: int
) -> Iterator[tuple[Array, Array]]:
    """Bands of like strength, strongest first, each cut into arcs of phase from some start."""
    sites, k, n = allowed.sites, allowed.largest, allowed.sites.n
    if allowed.local:
        tiles = allowed.tiles()
        yield np.concatenate(tiles), np.cumsum([0, *map(len, tiles[:-1])])
        return
    starts = np.append(0, np.arange(k, n)) if allowed.parts else np.arange(0, n, k)
    ring = np.argsort(sites.kinds, kind="stable")
    if sites.uniform or sites.obs.family is None:
        turns = np.append(0, np.cumsum(sites.capacity[:-1]))
        for turn in turns[:: -(-len(turns) // count)]:
            yield np.roll(ring, -turn), starts
            if len(turns) <= _FEW_PHASES and not allowed.parts and terms.any():
                yield _best_arcs(terms, np.roll(ring, -turn), (turns - turn) % n, k, lam)
        return
    ranks = np.empty(n, np.int64)
    ranks[np.argsort(-terms[:, 0], kind="stable")] = np.arange(n)
    widths = np.unique(np.geomspace(1, -(-n // k), min(count, 8)).round().astype(np.int64)) * k
    for width in widths.tolist():
        for turn in np.linspace(0, n, 1 if width == k else count // len(widths), False, dtype=int):
            turned = np.roll(ring, -turn)
            yield turned[np.argsort(ranks[turned] // width, kind="stable")], starts


def _best_arcs(terms: Array, ring: Array, ends: Array, k: int, lam: float) -> tuple[Array, Array]:
    """The cheapest cut of ``ring`` among places that are whole blocks from the end of a phase."""
    n, reach = len(ring), _MOST_PLACES // (2 * len(ends))
    if n > reach * k * len(ends) // 2:
        return ring, np.arange(0, n, k)
    places = np.add.outer([*ends, n], k * np.arange(-reach, reach + 1))
    places = np.unique(places[(places >= 0) & (places <= n)])
    sums = np.cumsum(np.pad(terms[ring], ((1, 0), (0, 0))), axis=0)[places]
    best, last = np.zeros(len(places)), np.zeros(len(places), np.int64)
    for i in range(1, len(places)):
        first = min(int(np.searchsorted(places, places[i] - k)), i - 1)
        totals = best[first:i] + _spin_waves(sums[i] - sums[first:i], lam)
        best[i] = totals.min() if places[i] - places[first] <= k else np.inf
        last[i] = first + np.argmin(totals)
    cuts = [len(places) - 1]
    while cuts[-1]:
        cuts.append(int(last[cuts[-1]]))
    return ring, places[cuts[:0:-1]] if best[-1] < np.inf else np.arange(0, n, k)


def _improved(terms: Array, order: Array, starts: Array, k: int, lam: float) -> tuple[Array, Array]:
    owners = np.empty(len(order), np.int64)
    owners[order] = np.repeat(np.arange(len(starts)), np.diff(starts, append=len(order)))
    # An empty place is a site with no weight, so a move is a swap too.
    empty = np.repeat(np.arange(len(starts)), k - np.bincount(owners))
    owners = np.append(owners, empty)
    sums = np.add.reduceat(terms[order], starts)
    _swap(np.pad(terms, ((0, len(empty)), (0, 0))), owners, sums, lam)
    order = np.argsort(owners[: len(order)], kind="stable")
    return order, np.unique(owners[order], return_index=True)[1]


@kernel
def _estimate(sums: Array, block: int, terms: Array, gained: int, lost: int, lam: float) -> float:
    """Twice a block's estimate, after one site has taken the place of another."""
    total = sums[block, 0] + terms[gained, 0] - terms[lost, 0]
    real = sums[block, 1] + terms[gained, 1] - terms[lost, 1]
    imag = sums[block, 2] + terms[gained, 2] - terms[lost, 2]
    squares = sums[block, 3] + terms[gained, 3] - terms[lost, 3]
    if total <= 1e-12 * sums[block, 0] or squares <= 0:
        return 0.0
    field, twist = lam * total / squares, min(math.sqrt(real * real + imag * imag), total)
    wide = math.sqrt(field * field + lam * (total + twist) / 2)
    return wide + math.sqrt(field * field + lam * (total - twist) / 2) - 2 * field


@kernel
def _swap(terms: Array, owners: Array, sums: Array, lam: float) -> None:
    """Swap sites between their owners, in place, while that lowers the estimate."""
    for _ in range(2 * _ROUNDS):
        swaps = 0
        for i in range(len(owners)):
            for j in range(i):
                a, b = owners[i], owners[j]
                if a == b:
                    continue
                old = _estimate(sums, a, terms, i, i, lam) + _estimate(sums, b, terms, i, i, lam)
                new = _estimate(sums, a, terms, j, i, lam) + _estimate(sums, b, terms, i, j, lam)
                if new < old * (1 - 1e-9):
                    owners[i], owners[j], swaps = b, a, swaps + 1
                    for term in range(4):
                        sums[a, term] += terms[j, term] - terms[i, term]
                        sums[b, term] += terms[i, term] - terms[j, term]
        if not swaps:
            break
