"""Prices from the mirror bound with unequal exponents, which is tight for real weights.

Let w_j(p) be the excess of p copies of site j. Whenever Σ 1/p_j ≤ 1, W ≥ Σ w_j(p_j)/p_j. The best
choice of exponents has a Lagrange multiplier ν ≥ 0, at which for any other choice

    W ≥ ν + Σ_j (w_j(p_j) − ν)/p_j.

So ν is a facility. With the p_j fixed the right side is linear in ν, and the ends of an interval
prove it on the whole. A site may also stay out, with p = ∞ and the price 0.
"""

import math
from functools import partial

import numpy as np

from tnbound.blocks.excess import stacked
from tnbound.blocks.lower.mirror.singles_and_pairs import copies_excess, even_ladder
from tnbound.curves.attained.partition import Partition
from tnbound.curves.proofs.credits import MOST_BINS, Bins, ByCredits
from tnbound.curves.proofs.protocol import Question
from tnbound.model.spins import SpinSites
from tnbound.support.types import Array

#: The exponents tried run up to this multiple of k, in steps of this ratio. Steps lose about 5e-4.
_REACH, _RATIO = 100, 1.12


def by_exponents(question: Question) -> ByCredits | None:
    """The proof, for sites of the Sz/Sx family that differ in more than their phase."""
    family, k = question.sites.obs.family, question.allowed.largest
    if family is None or question.sites.uniform:
        return None
    return ByCredits(question, _bins(family), partial(Exponents, k=k))


class Exponents:
    """The tariff whose facility is ν."""

    proof = "the mirror bound with unequal exponents"

    def __init__(self, sites: SpinSites, lam: float, partition: Partition, k: int) -> None:
        top = 2 * float(partition.excess.max())
        rungs = sorted({*even_ladder(_REACH * k, 16, _RATIO)[1:], k + k % 2, max(k - k % 2, 2)})
        self._excess = stacked(copies_excess(sites, copies, lam) for copies in rungs)
        self._inverse = np.append(1 / np.array(rungs, float), 0.0)
        # Site j moves on from one exponent to the next as ν passes the point where they tie.
        worth = np.vstack([self._excess.value, np.zeros(len(sites))]) * self._inverse[:, None]
        self._worth, self._ties = worth, np.diff(worth, axis=0) / np.diff(self._inverse)[:, None]
        ends = np.append(0, top * 2.0 ** np.arange(-12, 0.1, 0.25))
        self.boxes, self.free_rent = np.stack([ends[:-1], ends[1:]], axis=1)[..., None], ends[-1]

    def sizes(self, boxes: Array) -> Array:
        return np.tile([0, np.inf], (len(boxes), 1))

    def _rungs(self, boxes: Array) -> tuple[Array, Array]:
        centres = boxes.mean(axis=1)[:, :, None]
        return (self._ties < centres).sum(axis=1), np.arange(self._ties.shape[1])

    def corners(self, boxes: Array) -> tuple[Array, Array]:
        rungs, sites = self._rungs(boxes)
        prices = self._worth[rungs, sites][:, None] - boxes * self._inverse[rungs][:, None]
        return boxes[..., 0], prices

    def centres(self, boxes: Array) -> tuple[Array, Array, Array]:
        rents, prices = (array.mean(axis=1) for array in self.corners(boxes))
        rungs, sites = self._rungs(boxes)
        slopes = self._excess.slope[np.minimum(rungs, len(self._ties) - 1), sites]
        return rents, prices, slopes * self._inverse[rungs]

    def halved(self, boxes: Array) -> Array:
        halves = np.stack([boxes, boxes])
        halves[0, :, 1] = halves[1, :, 0] = boxes.mean(axis=1)
        return halves.reshape(-1, 2, 1)


def _bins(sites: SpinSites) -> Bins:
    """w_j never falls as |f|, h or S rises, so a bin is priced at the least of each."""
    n, sizes = len(sites), np.abs(sites.weights)
    group = math.ceil(n / MOST_BINS)
    starts, strengths = np.arange(0, n, group), sizes**2 * sites.fields * sites.spins
    by_field, options = np.lexsort((sites.fields, sites.spins)), []
    for bands in (1, 8, 32) if group > 1 and np.ptp(sites.fields) + np.ptp(sites.spins) else (1,):
        band = np.arange(n) // (group * math.ceil(len(starts) / bands))
        order = by_field[np.lexsort((strengths[by_field], band))]
        least = [np.minimum.reduceat(x[order], starts) for x in (sizes, sites.fields, sites.spins)]
        labels = np.empty(n, np.int64)
        labels[order] = np.arange(n) // group
        options.append(Bins(SpinSites(*least), labels, group))
    return max(
        options, key=lambda bins: bins.sites.weights @ (bins.sites.fields * bins.sites.spins) ** 0.5
    )
