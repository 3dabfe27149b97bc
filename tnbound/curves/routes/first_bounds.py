"""A first proof for every block of a list at once, so that few need a solve of their own."""

import numpy as np

from tnbound.blocks.lower.mirror.singles_and_pairs import Halves, even_ladder, site_excess
from tnbound.model.site_kinds import SiteKinds
from tnbound.support.types import Array, Real

_COSINES = 17
#: Pairing goes through every spin-1/2 of every block, so it stops at this many in all.
_MOST_HALVES = 2e7


class Floors:
    """Lower bounds on G for the rows of ``members``, which list kinds in order of phase."""

    def __init__(self, sites: SiteKinds, members: Array) -> None:
        self._sites, self._members = sites, members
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
        """The bounds at λ. Outside the family they say only that a variance is not negative."""
        sites = self._sites
        ceilings = field_ceilings(sites, lam)
        lower = -np.append(ceilings, 0)[self._members].sum(axis=1)
        if sites.obs.family is None:
            return lower
        paired = self._paired(lam) if self._mixtures else {}
        for size, rows in self._rows.items():
            shares = site_excess(sites.distinct, size, lam).real
            excess = shares[self._members[rows, :size]].sum(axis=1)
            lower[rows] += np.maximum(excess, paired.get(size, 0))
        return lower

    def _paired(self, lam: float) -> dict[int, Array]:
        halves = Halves(self._sites.distinct, lam)
        rungs = even_ladder(max(self._rows) * halves.per_site // 2 + 2, dense=16, ratio=1.1)
        table = np.array(
            [[halves.paired(p, c).real for p in rungs] for c in self._cosines.tolist()]
        )

        def bound(size: int, mixture: Array) -> Array:
            def mean(parts: int) -> Array:
                return mixture @ [np.interp(parts, rungs, row) for row in table]

            return np.real(halves.from_pairs(size * halves.per_site, mean))

        return {size: bound(size, mixture) for size, mixture in self._mixtures.items()}


def field_ceilings(sites: SiteKinds, lam: Real) -> Array:
    """The greatest λ·⟨M⟩ of one site of each kind."""
    if sites.obs.family is not None:
        return lam * sites.distinct.fields * sites.distinct.spins
    terms = list(zip(np.atleast_1d(lam), sites.obs.means, strict=True))
    fields = (sum((x * m[j] for x, m in terms), np.zeros((1, 1))) for j in sites.first)
    return np.array([np.linalg.eigvalsh(matrix)[-1] for matrix in fields])
