"""g(λ) where the blocks are too many to list: one proof for all, and a few good blocks solved."""

from collections import Counter
from functools import cached_property

import numpy as np

from tnbound.blocks.cache import BlockCache
from tnbound.blocks.lower.mirror.every_size import narrowest_spans, size_excess
from tnbound.blocks.lower.mirror.singles_and_pairs import Halves, site_excess
from tnbound.curves.partitions import MOST_SITES, cheapest_sizes
from tnbound.curves.routes.by_list import weighted_point
from tnbound.curves.routes.first_bounds import field_ceilings
from tnbound.curves.routes.protocol import Line, Point, Route
from tnbound.model.allowed_blocks import AllowedBlocks
from tnbound.support.types import Array, Real

#: The most sites that are solved for one attained point. The rest are left as single sites.
_MOST_SOLVED = 10_000
#: With more steps than this to find the spans, the whole chain stands in for its windows.
_MOST_WINDOW_STEPS = 1e6


class Unlisted:
    """The oracle for any class but a user's list, on any chain."""

    lower_tol, upper_tol = 1e-4, 2e-3

    def __init__(self, pool: BlockCache, scope: AllowedBlocks, rule: str) -> None:
        self.pool, self.scope, self.sites = pool, scope, pool.sites
        self._partition = rule == "partition"
        many = "The blocks are too many to list, and "
        if self.sites.uniform:
            self.method = "the mirror bound on pairs, for all blocks of each size"
            self.limits = many + "one proof for them all leaves a few per cent."
        elif self.sites.obs.family is not None:
            self.method = "the mirror bound on single sites, for all blocks"
            self.limits = many + (
                "with unequal weights, fields or spins the proof for them all ignores the phases."
            )
        else:
            self.method = "no proof but that a variance is not negative"
            self.limits = many + (
                "outside the Sz/Sx family there is no proof for them all. Use a smaller k."
            )

    def prove(self, lam: Real, tol: float) -> Line:
        sites = self.sites
        if sites.uniform:
            excess, limit = self._by_size(lam)[0], sites.distinct.select([0]).mean_limit
            return Line(lam, excess.real - lam * limit, limit - excess.imag)
        if sites.obs.family is None:
            g = self._per_spin(-field_ceilings(sites, lam))
            return Line(lam, g.real, self._flat_slope(lam), self.limits)
        g = self._per_spin(self._by_site(lam))
        return Line(lam, g.real, -g.imag)

    def _per_spin(self, shares: Array) -> complex:
        """g, from each kind's share of G."""
        sites = self.sites
        return complex(shares @ sites.capacity / sites.n if self._partition else shares.min())

    def _flat_slope(self, lam: Real) -> Real:
        """The mean of the product state that attains max λ·⟨M⟩."""
        obs, sites = self.sites.obs, self.sites
        terms = list(zip(np.atleast_1d(lam), obs.means, strict=True))
        means = np.zeros((len(sites.first), obs.n_means))
        for kind, j in enumerate(sites.first if terms else []):
            top = np.linalg.eigh(sum(x * m[j] for x, m in terms))[1][:, -1]
            means[kind] = [np.vdot(top, m[j] @ top).real for m in obs.means]
        worst = np.argmax(means @ np.atleast_1d(lam))
        slope = sites.capacity @ means / sites.n if self._partition else means[worst]
        return float(slope[0]) if obs.n_means == 1 else slope

    def _by_site(self, lam: float) -> Array:
        """Each kind's share of G, with its derivative as the imaginary part."""
        kinds = self.sites.distinct
        limits = kinds.fields * kinds.spins
        return site_excess(kinds, self.scope.largest, lam) - complex(lam, 1) * limits

    @cached_property
    def _spans(self) -> Array:
        scope, phases = self.scope, self.sites.phases[self.sites.kinds]
        if (
            scope.local
            and not scope.translated
            and len(phases) * scope.largest > _MOST_WINDOW_STEPS
        ):
            return narrowest_spans([phases], scope.largest)
        return narrowest_spans((phases[region] for region in scope.regions()), scope.largest)

    def _by_size(self, lam: float) -> tuple[complex, Counter[int]]:
        """The least proven excess per spin, and the sizes that give it."""
        n, largest = self.sites.n, self.scope.largest
        excess = size_excess(Halves(self.sites.distinct, lam), self._spans, largest)
        if self._partition and n <= MOST_SITES:
            used = cheapest_sizes(excess.real, n, self.scope.parts)
            return sum(count * excess[size] for size, count in used.items()) / n, used
        worst = 1 + int(np.argmin(excess.real[1:] / np.arange(1, largest + 1)))
        return excess[worst] / worst, Counter({worst: 1})

    def attain(self, lam: Real, tol: float) -> Point:
        if self._partition:
            return self._attain_partition(lam, tol)
        shapes = [self.pool.shape(self.sites.kinds[block]) for block in self._candidates(lam)]
        found = self.pool.attain(shapes, lam, tol)
        pairs = zip(shapes, found, strict=True)
        points = [weighted_point(lam, [1 / shape.obs.n], [bound]) for shape, bound in pairs]
        return min(points, key=lambda point: point.value)

    def _candidates(self, lam: Real) -> list[Array]:
        """Blocks that are likely to be the worst: neighbours in phase, as many as are allowed."""
        scope, sites = self.scope, self.sites
        region = max(scope.tiles(), key=len) if scope.local else np.arange(sites.n)
        top = min(scope.largest, len(region), _MOST_SOLVED)
        sizes = {top, top - top % 2} - {0} if top < 40 else {top}
        if sites.uniform:
            [worst] = self._by_size(lam)[1]
            sizes |= {worst} if worst < 0.9 * top else set()
        blocks = [self._narrowest(region, size) for size in sorted(sizes)]
        if sites.obs.family is not None and not sites.uniform:
            lowest = region[np.argsort(self._by_site(lam).real[sites.kinds[region]], kind="stable")]
            blocks += [lowest[:size] for size in sorted({1, 2, -(-top // 4), top}) if size <= top]
        return blocks

    def _narrowest(self, region: Array, size: int) -> Array:
        ring = region[np.argsort(self.sites.kinds[region], kind="stable")]
        if self.sites.obs.family is None:
            return ring[:size]
        phases = self.sites.phases[self.sites.kinds[ring]]
        widths = np.concatenate([phases, phases + np.pi])[size - 1 :][: len(ring)] - phases
        return np.roll(ring, -int(np.argmin(widths)))[:size]

    def _attain_partition(self, lam: Real, tol: float) -> Point:
        scope, sites = self.scope, self.sites
        if scope.local:
            blocks = scope.tiles()
        else:
            top = self._narrowest(np.arange(sites.n), scope.largest)
            ring = np.argsort(sites.kinds, kind="stable")
            ring = np.roll(ring, -int(np.flatnonzero(ring == top[0])[0]))
            step = 1 if scope.parts else scope.largest
            blocks = np.split(ring, np.arange(scope.largest, sites.n, step))
        counts: Counter = Counter()
        solved = 0
        for block in blocks:
            shape = self.pool.shape(sites.kinds[block]) if solved <= _MOST_SOLVED else None
            solved += len(block) * (shape not in counts)
            if solved <= _MOST_SOLVED:
                counts[shape] += 1
                continue
            kinds = np.zeros(len(block), int) if sites.uniform else sites.kinds[block]
            for kind, count in zip(*np.unique(kinds, return_counts=True), strict=True):
                counts[self.pool.shape(np.array([kind]))] += count
        found = self.pool.attain(list(counts), lam, tol)
        return weighted_point(lam, [count / sites.n for count in counts.values()], found)


class Strengthened:
    """A partition too large for its table, helped by the list that gives its worst block."""

    def __init__(self, partition: Unlisted, worst: Route) -> None:
        self._partition, self._worst = partition, worst
        self.method = f"the stronger of {partition.method}, and the worst of {worst.method}"
        self.limits = "The partitions are too many to list, so one proof must cover them all."
        self.lower_tol, self.upper_tol = worst.lower_tol, partition.upper_tol

    def prove(self, lam: Real, tol: float) -> Line:
        lines = [self._worst.prove(lam, tol), self._partition.prove(lam, tol)]
        return max(lines, key=lambda line: line.g)

    def attain(self, lam: Real, tol: float) -> Point:
        return self._partition.attain(lam, tol)
