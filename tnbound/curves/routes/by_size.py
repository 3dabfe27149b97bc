"""g(λ) where all spins share one phase, so that a block is known by its size alone.

Sizes whose total spin is an integer need one tridiagonal solve, and G is concave on them. The
other sizes lie above the chord, and get a search over s only if the best choice uses them.
"""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from tnbound.blocks.cache import BlockCache
from tnbound.blocks.excess import NO_EXCESS, Excess, stacked
from tnbound.blocks.lower.mirror.singles_and_pairs import Halves
from tnbound.curves.partitions import MOST_SITES, cheapest_sizes
from tnbound.curves.samples import Line, Point, troubles, weighted_point
from tnbound.support.types import Array, Real, scalar

_MOST_STEPS = 2e6
#: Past this k, a relaxation's search over s gains too little on the chord to pay for its solves.
_MOST_SEARCHED_SIZE = 5


class BySize:
    """The route for the n sites of one kind, in blocks of up to k, or in ``parts`` blocks."""

    method = "one large spin for each size of block"
    limits = ""

    def __init__(
        self, cache: BlockCache, kind: int, k: int, rule: str, parts: int | None = None
    ) -> None:
        self.cache, self.kind, self.rule, self.parts = cache, kind, rule, parts
        self.n = int(cache.sites.capacity[kind])
        self.k = min(k, self.n)
        self.site = cache.sites.distinct.select([kind])
        self.lower_tol = self.upper_tol = 1e-6
        if cache.proves_alone:
            self.method += f", proven by {cache.solver}"
            self.limits = f"{cache.solver} is a relaxation, and stays below the exact curve."
            self.lower_tol = 1e-4

    def prove(self, lam: Real, tol: float) -> Line:
        sizes = _Sizes(self, lam, tol)
        excess, limit = self._choose(sizes)[0], self.site.mean_limit
        return Line(lam, excess.value - lam * limit, limit - excess.slope, sizes.trouble)

    def attain(self, lam: Real, tol: float) -> Point:
        used = self._choose(_Sizes(self, lam, tol, quick=True))[1]
        total = sum(size * count for size, count in used.items())
        shapes = [self.cache.shape(np.full(size, self.kind)) for size in used]
        found = self.cache.attain(shapes, lam, tol / 4)
        return weighted_point(lam, [count / total for count in used.values()], found)

    def _choose(self, sizes: "_Sizes") -> tuple[Excess, Counter[int]]:
        """The least excess per spin, and the sizes that give it."""
        n, k = self.n, self.k
        even = k - k % sizes.step
        if k == 1 or (self.rule == "partition" and k == n):
            return sizes.exact(k) / k, Counter({k: n // k})
        if self.rule == "worst_block":
            below = sizes.exact(even) / even
            top = sizes.exact(k, enough=k * below.value) / k
            return (
                (top, Counter({k: 1})) if top.value <= below.value else (below, Counter({even: 1}))
            )
        if n <= MOST_SITES and (self.parts or n * k <= _MOST_STEPS):
            return self._by_table(sizes)
        if self.parts:
            # A concave cost puts all the spare sites in one block.
            excess = sizes.chord(k) + sizes.chord(1) * (self.parts - 1)
            return excess / n, Counter({k: 1, 1: self.parts - 1})
        return self._by_packing(sizes, even)

    def _by_table(self, sizes: "_Sizes") -> tuple[Excess, Counter[int]]:
        used = Counter([self.k, 1 if self.parts else self.n % self.k or self.k])
        while True:
            for size in used:
                sizes.exact(size)
            costs = sizes.table(self.k)
            used = cheapest_sizes(costs.value, self.n, self.parts)
            if all(size in sizes.known for size in used):
                return costs.total(used) / self.n, used

    def _by_packing(self, sizes: "_Sizes", even: int) -> tuple[Excess, Counter[int]]:
        """Some blocks of size k; the concave chords then pack the rest into full ones."""
        n, k = self.n, self.k
        tops = np.arange(1 if k == even else n // k + 1)
        full, rest = np.divmod(n - tops * k, even)
        fixed = sizes.exact(k) * tops + sizes.exact(even) * full
        tried = set()
        while True:
            totals = fixed + sizes.chords(rest)
            best = int(np.argmin(totals.value))
            if best in tried:
                used = Counter({k: best}) + Counter({even: int(full[best])})
                used += Counter({int(rest[best]): int(rest[best] > 0)})
                return totals.at(best) / n, used
            tried.add(best)
            sizes.chord(int(rest[best]))


class _Sizes:
    """Proven excesses of aligned blocks at one λ."""

    def __init__(self, owner: BySize, lam: Real, tol: float, quick: bool = False) -> None:
        self._owner, self._lam, self._tol = owner, scalar(lam), tol
        self._halves = Halves(owner.site, self._lam)
        self._alone = owner.cache.proves_alone and not quick
        #: Sizes that are multiples of this have an integer spin.
        self.step = 1 + self._halves.per_site % 2
        self.known: dict[int, Excess] = {0: NO_EXCESS}
        self.trouble = ""

    def exact(self, size: int, enough: float = np.inf) -> Excess:
        """The best proof for one size, or any that reaches ``enough``."""
        if size not in self.known:
            if size % self.step == 0 and not self._alone:
                self.known[size] = self._halves.aligned(size * self._halves.per_site)
            else:
                self.known[size] = self._searched(size, enough)
        return self.known[size]

    def _searched(self, size: int, enough: float) -> Excess:
        cache, lam = self._owner.cache, self._lam
        if cache.proves_alone and not self._alone:
            return self.chord(size)
        if self._alone and size % self.step and size > 1 and self._owner.k > _MOST_SEARCHED_SIZE:
            return self.chord(size)
        limit = size * self._owner.site.mean_limit
        shape = cache.shape(np.full(size, self._owner.kind))
        [bound] = cache.prove([shape], lam, self._tol / 4, [enough - lam * limit])
        if self._alone and not bound.converged:
            self.trouble = bound.message
        return Excess(bound.lower + lam * limit, limit - bound.slope)

    def chord(self, size: int) -> Excess:
        """The bound from the sizes of integer spin next to ``size``."""
        spare = size % self.step
        return (self.exact(size - spare) + self.exact(size + spare)) / 2

    def chords(self, sizes: Array) -> Excess:
        """The concave bound from the sizes of integer spin that are known so far."""
        nodes = sorted(size for size in self.known if size % self.step == 0)
        return stacked(self.known[size] for size in nodes).chords(nodes, sizes)

    def table(self, k: int) -> Excess:
        """A bound for each size from 0 to k."""
        self.exact(k - k % self.step)
        costs = self.chords(np.arange(k + 1))
        for size, excess in self.known.items():
            if size <= k:
                costs.raise_to(size, excess)
        return costs


class TwoAxes:
    """Two sets of sites whose G add up, as the two axes at q = π/2 do."""

    def __init__(self, routes: Sequence[BySize], rule: str) -> None:
        self._routes, self._worst = routes, rule == "worst_block"
        self._shares = np.array([route.n for route in routes]) / sum(o.n for o in routes)
        first = routes[0]
        self.method, self.limits = f"{first.method}, on two axes", first.limits
        self.lower_tol, self.upper_tol = first.lower_tol, first.upper_tol
        if self._worst:
            self._routes, self._shares = [max(routes, key=lambda route: route.k)], np.ones(1)

    def prove(self, lam: Real, tol: float) -> Line:
        lines = [route.prove(lam, tol) for route in self._routes]
        g, mean = self._shares @ [(line.g, line.mean) for line in lines]
        return Line(lam, g, mean, troubles(line.trouble for line in lines))

    def attain(self, lam: Real, tol: float) -> Point:
        points = [route.attain(lam, tol) for route in self._routes]
        mean, variance = self._shares @ [(point.mean, point.variance) for point in points]
        return Point(lam, mean, variance, troubles(point.trouble for point in points))
