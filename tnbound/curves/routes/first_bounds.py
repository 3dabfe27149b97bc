"""A first proof for every block of a list at once, so that few need a solve of their own."""

import numpy as np

from tnbound.blocks.cache import BlockCache
from tnbound.blocks.excess import Excess
from tnbound.blocks.lower.mirror.singles_and_pairs import Halves, even_ladder
from tnbound.support.types import Array, Real, scalar

_COSINES = 17
#: Pairing goes through every spin-1/2 of every block, so it stops at this many in all.
_MOST_HALVES = 2e7


class Floors:
    """Lower bounds on G for the rows of ``members``, which list kinds in order of phase."""

    def __init__(self, cache: BlockCache, members: Array) -> None:
        sites = self._sites = cache.sites
        self._cache, self._members = cache, members
        sizes = (members >= 0).sum(axis=1)
        self._rows = {size: np.flatnonzero(sizes == size) for size in np.unique(sizes).tolist()}
        self._mixtures: dict[int, Array] = {}
        if sites.uniform and 2 * sites.distinct.spins[0] * sizes.sum() <= _MOST_HALVES:
            self._pair_up()

    def _pair_up(self) -> None:
        """Write the mean over each block's pairs as a mixture of a few cosines."""
        phases, per_site = self._sites.phases, round(2 * self._sites.distinct.spins[0])
        angles = np.linspace(0, np.pi / 2, _COSINES)
        if self._sites.regular and len(phases) < 2 * _COSINES:
            angles = np.append(np.arange((len(phases) + 1) // 2) * np.pi / len(phases), np.pi / 2)
        self._cosines = np.append(0.0, np.cos(angles[-2::-1]))
        count = len(self._cosines)
        for size, rows in self._rows.items():
            pairs = size * per_site // 2
            if not pairs:
                continue
            halves = np.repeat(phases[self._members[rows, :size]], per_site, axis=1)
            cosines = np.abs(np.cos(halves[:, pairs : 2 * pairs] - halves[:, :pairs]))
            place = np.interp(cosines, self._cosines, np.arange(count))
            below = np.minimum(place.astype(int), count - 2)
            cell = (below + count * np.arange(len(rows))[:, None]).ravel()
            above = (place - below).ravel()
            mixture = np.bincount(cell, 1 - above, count * len(rows))
            mixture += np.bincount(cell + 1, above, count * len(rows))
            self._mixtures[size] = mixture.reshape(-1, count) / pairs

    def at(self, lam: Real) -> Array:
        """The bounds at λ: the sums of the sites' shares, or the blocks' pairs."""
        lower = np.full(len(self._members), -np.inf)
        for size, rows in self._rows.items():
            sums = [
                s.lower[self._members[rows, :size]].sum(axis=1)
                for s in self._cache.shares(size, lam)
            ]
            lower[rows] = np.max(sums, axis=0)
        for size, paired in self._paired(scalar(lam)).items() if self._mixtures else ():
            rows, limit = self._rows[size], size * self._sites.distinct.select([0]).mean_limit
            lower[rows] = np.maximum(lower[rows], paired - lam * limit)
        return lower

    def _paired(self, lam: float) -> dict[int, Array]:
        halves = Halves(self._sites.distinct, lam)
        rungs = even_ladder(max(self._rows) * halves.per_site // 2 + 2, dense=16, ratio=1.1)
        table = [[halves.paired(p, cos).value for p in rungs] for cos in self._cosines.tolist()]

        def bound(size: int, mixture: Array) -> Array:
            def mean(parts: int) -> Excess:
                return Excess(mixture @ [np.interp(parts, rungs, row) for row in table], 0.0)

            return np.asarray(halves.from_pairs(size * halves.per_site, mean).value)

        return {size: bound(size, mixture) for size, mixture in self._mixtures.items()}
