"""From prices for single sites to a bound on every partition.

A *tariff* says that each block belongs to some facility r, and has W ≥ ν_r + Σ_j π_jr: a rent, and
a price for each of its sites. For any credits u_j, let φ(n) be the least over r of ν_r plus the n
smallest π_jr − u_j. Then every partition costs at least Σ u_j plus the cheapest sum of φ over
sizes that add up to N. Any credits give a proof, so they are found by a plain ascent.

The facilities are a continuum, which is cut into boxes. A box is proven at its corners, and is
halved while it holds the bound down.
"""

from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from tnbound.curves.attained.partition import Partition
from tnbound.curves.proofs.protocol import Question
from tnbound.curves.samples import Line
from tnbound.model.spins import SpinSites
from tnbound.support.types import Array, Real, scalar

#: More sites than this share their prices, in bins of equal numbers.
MOST_BINS = 1024
#: The share of W that the boxes may lose, and that which is left for rounding.
_LOSS, _ROUNDING = 6e-4, 1e-9
#: Modelled seconds for one price: to work it out and sort it, and in one step of the ascent.
_PRICE_SECONDS, _STEP_SECONDS = 1.5e-8, 1.2e-8
_CHUNK = 200_000
#: The cost of a partition of so few blocks is looked up, by halving so many boxes so often.
_FEW_BLOCKS, _BEAM, _HALVINGS = 12, 8, 14
#: The ascent takes rounds of so many steps, each on about so many prices.
_STEPS, _MOST_ROUNDS, _RIVAL_PRICES = 12, 7, 60_000


class Tariff(Protocol):
    """Facilities that fill boxes. A box is a row of lower ends and a row of upper ends."""

    proof: str
    boxes: Array  #: (box, 2, dimension). With the free facility they cover every block.
    free_rent: float  #: the rent of the facility whose prices are all 0

    def sizes(self, boxes: Array) -> Array:
        """Rows (a, b): the box serves the blocks of more than a sites and at most b."""

    def corners(self, boxes: Array) -> tuple[Array, Array]:
        """Rents (box, corner) and prices (box, corner, site). One corner serves each block."""

    def centres(self, boxes: Array) -> tuple[Array, Array, Array]:
        """The rents, the prices and their slopes in λ, of one facility in each box."""

    def halved(self, boxes: Array) -> Array:
        """Two boxes for each."""


class Facilities(NamedTuple):
    """One row for each."""

    rents: Array
    prices: Array
    slopes: Array
    sizes: Array

    def some(self, rows: Array) -> "Facilities":
        """These rows."""
        return Facilities(*(array[rows] for array in self))


class Bins(NamedTuple):
    """The sites in groups, each priced as one site that is no dearer than any of its members."""

    sites: SpinSites
    labels: Array  #: the bin of each site
    size: int  #: the most sites in a bin


class ByCredits:
    """``tariff(bins' sites, λ, a good partition)`` gives the prices."""

    def __init__(
        self,
        question: Question,
        bins: Bins,
        tariff: Callable[[SpinSites, float, Partition], Tariff],
    ) -> None:
        self._question, self._bins, self._tariff = question, bins, tariff
        self._counts = np.bincount(bins.labels)
        largest, group = question.allowed.largest, bins.size
        ladder = np.ceil(256 * 1.03 ** np.arange(500)) if group > 1 else np.zeros(0)
        # Between these sizes each facility's cost is linear, so the least is concave.
        nodes = np.union1d([*range(min(256, group)), *ladder], np.arange(0, largest, group))
        self._sizes = np.append(nodes[nodes < largest], largest).astype(int)
        family = question.sites.obs.family
        assert family is not None
        self._limits = np.zeros(len(self._counts))
        np.maximum.at(self._limits, bins.labels, family.fields * family.spins)
        self._limit = family.mean_limit / len(family)

    def prove(self, lam: Real, tol: float, known: float) -> Line | None:
        question, lam = self._question, scalar(lam)
        partition, whole = question.partition(lam), question.rule == "partition"
        scale = float(partition.excess.sum()) / question.sites.n
        if not scale > 0:
            return None
        # Under worst_block the credits are the sites' own λhS, which turn W into G.
        search = _Pricing(self, self._tariff(self._bins.sites, lam, partition), scale)
        search.credits = lam * self._limits
        offset = lam * self._limit * whole
        if whole:
            search.credits = np.bincount(self._bins.labels, partition.shares) / self._counts
        if search.most(partition, 2 * _LOSS) - offset <= known:
            return None
        for loss in (40, 12, 4) if whole else (12,):
            search.refine(loss * _LOSS)
            estimate = search.ascend(1.2 * loss * _LOSS) if whole else search.estimate()
            # Finer boxes only lower the estimate, and later ascents gain little.
            if estimate - offset + (loss / 4 if whole else 1) * _LOSS * scale <= known:
                return None
        search.refine(_LOSS)
        g = search.proven() - offset - _ROUNDING * (scale + np.abs(search.credits).max() * whole)
        return Line(lam, g, search.mean(), proof=search.tariff.proof)


class _Pricing:
    """The boxes and the credits at one λ."""

    def __init__(self, owner: ByCredits, tariff: Tariff, scale: float) -> None:
        self.owner, self.tariff, self.scale = owner, tariff, scale
        self.question, self.sizes, self.group = owner._question, owner._sizes, owner._bins.size
        self.whole = self.question.rule == "partition"
        self.left = self.question.cache.budgets.route
        self.boxes, self.credits = tariff.boxes, np.zeros(0)
        #: For each box and size: the proven cost, and that of the facility at its centre.
        self.floors = self.costs = np.zeros((0, len(self.sizes)))
        self.taken = np.zeros(0)

    def most(self, partition: Partition, loss: float) -> float:
        """About what one partition, or its worst block, costs per spin. No credits prove more."""
        if not self.whole:
            sizes = np.diff(partition.starts, append=len(partition.order))
            worst = int(np.argmin(partition.excess / sizes))
            block = self.owner._bins.labels[partition.block(worst)]
            return (self._paid(block) * (1 - loss) - self.credits[block].sum()) / len(block)
        if len(partition.starts) > _FEW_BLOCKS:
            return np.inf
        blocks = map(partition.block, range(len(partition.starts)))
        total = sum(self._paid(self.owner._bins.labels[block]) for block in blocks)
        return total / self.question.sites.n * (1 - loss)

    def _paid(self, block: Array) -> float:
        """About the least that any facility charges for these bins."""
        boxes = self.tariff.boxes
        boxes = boxes[self._barred(self.tariff.sizes(boxes), np.array([len(block)]))[:, 0] == 0]
        for _ in range(_HALVINGS):
            rents, prices = self.tariff.corners(boxes)
            costs = rents + prices[..., block].sum(axis=2)
            boxes = self.tariff.halved(boxes[np.argsort(costs.min(axis=1))[:_BEAM]])
        self._spend(_HALVINGS * self._price_seconds(boxes))
        return float(costs.mean(axis=1).min())

    def refine(self, loss: float) -> None:
        """Halve the boxes that may take more than ``loss`` of W from the bound."""
        self.floors, self.costs = self._priced(self.boxes)
        while True:
            least = self._least(self.costs)
            needed = least - self._spare(least) - loss * self.scale * self.sizes
            shortfall = ((needed - self.floors)[:, 1:] / self.sizes[1:]).max(axis=1)
            each = self._price_seconds(self.boxes[:1]) * 2
            worst = np.argsort(-shortfall, kind="stable")[: max(int(self.left / 3 / each), 0)]
            worst = worst[shortfall[worst] > 0]
            if not len(worst) or self.left < 0.02 * self.question.cache.budgets.route:
                return
            halves = self.tariff.halved(self.boxes[worst])
            kept = np.isin(np.arange(len(self.boxes)), worst, invert=True)
            self.boxes, self.floors, self.costs = (
                np.concatenate([old[kept], new])
                for old, new in zip(
                    (self.boxes, self.floors, self.costs),
                    (halves, *self._priced(halves)),
                    strict=True,
                )
            )

    def ascend(self, stride: float) -> float:
        """Raise the credits of the sites that the cheapest blocks leave out. Returns the value.

        Steps start at ``stride`` times the credits. They see only the nearest rivals, which are
        chosen again from all the facilities after each round.
        """
        facilities = self._facilities(self.boxes)
        rivals = max(_RIVAL_PRICES // len(self.credits), 100)
        prices = (len(self.boxes) + _STEPS * min(rivals, len(self.boxes))) * len(self.credits)
        each = prices * _STEP_SECONDS + _STEPS * 2e-4
        rounds = int(np.clip(self.left / 5 / each, 0, _MOST_ROUNDS))
        self._spend((rounds + 0.5) * each)
        unit, momentum = np.maximum(self.credits, 0.05 * self.scale), np.zeros(len(self.credits))
        best, credits = (-np.inf, self.credits), self.credits
        for done in range(rounds + 1):
            self.credits = credits
            costs = self._costs(facilities, np.sort(facilities.prices - credits))
            value = self._total(self._least(costs))
            best = max(best, (value, credits), key=lambda pair: pair[0])
            near, step = facilities.some(self._nearest(costs, rivals)), stride * 0.7**done
            for _ in range(_STEPS * (done < rounds)):
                taken = self._cover(near, credits, step).sum(axis=0)
                momentum = 0.6 * momentum + 0.4 * np.clip(1 - taken / self.owner._counts, -3, 1)
                credits = credits + step * unit * momentum
        value, self.credits = best
        return value

    def estimate(self) -> float:
        """The bound if the boxes lost nothing."""
        return self._total(self._least(self.costs))

    def proven(self) -> float:
        """The bound, per spin: on W under `partition`, and on G under `worst_block`."""
        return self._total(self._least(self.floors))

    def mean(self) -> float:
        """About −dg/dλ, from the slopes of the prices that are paid."""
        near = self._facilities(self.boxes[self._nearest(self.costs, 500)])
        taken, slopes = self._cover(near, self.credits, 2e-3), near.slopes
        paid, cover = (taken * slopes).sum(axis=0), taken.sum(axis=0)
        if not self.whole:
            return float((cover @ self.owner._limits - paid.sum()) / cover.sum())
        seen = cover > 1e-9 * self.owner._counts
        ratios = paid[seen] / cover[seen]
        typical = (
            ratios @ self.owner._counts[seen] / (self.credits[seen] @ self.owner._counts[seen])
        )
        return self.owner._limit - float(typical * self._credit(self.credits))

    def _facilities(self, boxes: Array) -> Facilities:
        parts = zip(*map(self.tariff.centres, self._chunks(boxes)), strict=True)
        rents, prices, slopes = map(np.concatenate, parts)
        return Facilities(rents, prices, slopes, self.tariff.sizes(boxes))

    def _chunks(self, boxes: Array) -> list[Array]:
        """Few enough at a time for their prices to stay in the cache."""
        return np.array_split(boxes, 1 + len(boxes) * len(self.credits) * 8 // _CHUNK)

    def _nearest(self, costs: Array, count: int) -> Array:
        """The facilities that come nearest to deciding the bound, and the best for each size."""
        least = self._least(costs)
        behind = ((costs - least + self._spare(least))[:, 1:] / self.sizes[1:]).min(axis=1)
        return np.union1d(np.argsort(behind, kind="stable")[:count], costs.argmin(axis=0))

    def _cover(self, facilities: Facilities, credits: Array, blur: float) -> Array:
        """How much each facility takes of each bin, in the cheapest sum over sizes.

        Facilities within ``blur`` of the cheapest, as a share of W, take a part.
        """
        prices = facilities.prices - credits
        ranked, taken = np.sort(prices), np.zeros(prices.shape)
        least = self._costs(facilities, ranked).min(axis=0)
        for size, count in self.question.cheapest(self._every(least)).items():
            cost = self._costs(facilities, ranked, np.array([size]))[:, 0]
            shares = np.exp((cost.min() - cost) / (blur * self.scale * size))
            near = np.flatnonzero(shares > 1e-3)
            edge = ranked[near, (size - 1) // self.group, None]
            below, level = prices[near] < edge, prices[near] == edge
            rest = (size - self.group * below.sum(axis=1)) / level.sum(axis=1)
            blocks = max(count, 0) * self.question.sites.n * shares[near] / shares[near].sum()
            taken[near] += blocks[:, None] * (self.group * below + rest[:, None] * level)
        return taken

    def _priced(self, boxes: Array) -> tuple[Array, Array]:
        self._spend(self._price_seconds(boxes))
        floors, costs = [], []
        for some in self._chunks(boxes):
            rents, prices = self.tariff.corners(some)
            barred = self._barred(self.tariff.sizes(some), self.sizes)
            floors.append(
                self._all_sizes(rents, np.sort(prices - self.credits)).min(axis=1) + barred
            )
            # The prices are linear over a box, so its centre has their mean.
            centre = np.sort(prices.mean(axis=1) - self.credits)
            costs.append(self._all_sizes(rents.mean(axis=1), centre) + barred)
        return np.concatenate(floors), np.concatenate(costs)

    def _costs(self, facilities: Facilities, ranked: Array, sizes: Array | None = None) -> Array:
        sizes = self.sizes if sizes is None else sizes
        return self._all_sizes(facilities.rents, ranked, sizes) + self._barred(
            facilities.sizes, sizes
        )

    def _barred(self, served: Array, sizes: Array) -> Array:
        return np.where((served[:, :1] < sizes) & (sizes <= served[:, 1:]), 0, np.inf)

    def _all_sizes(self, rents: Array, ranked: Array, sizes: Array | None = None) -> Array:
        """The rent plus the n smallest of the sorted prices, for each size n."""
        sizes = self.sizes if sizes is None else sizes
        last = np.maximum(sizes - 1, 0) // self.group
        ranked = ranked[..., : last[-1] + 1]
        sums = self.group * np.cumsum(ranked, axis=-1)[..., last]
        if self.group > 1 or not sizes[0]:
            sums -= ((last + 1) * self.group - sizes) * ranked[..., last]
        return rents[..., None] + sums

    def _least(self, costs: Array) -> Array:
        free = self._all_sizes(np.array(self.tariff.free_rent), np.sort(-self.credits))
        return np.minimum(costs.min(axis=0), free)

    def _every(self, least: Array) -> Array:
        return np.interp(np.arange(self.sizes[-1] + 1), self.sizes, least)

    def _spare(self, least: Array) -> Array:
        """How far the cost of each size could fall before a partition would gain by using it."""
        sizes, costs = self.sizes, self._every(least)
        beyond = least - sizes * (least[1:] / sizes[1:]).min()
        if not self.whole:
            return beyond
        used = self.question.cheapest(costs)
        paid = sum(count * costs[size] for size, count in used.items()) * self.question.sites.n
        # A partition that pays more than the cheapest for this block alone is no rival.
        paid -= self.question.sites.n * (least[1:] / sizes[1:]).min()
        return np.maximum(beyond - paid, 0)

    def _total(self, least: Array) -> float:
        costs = self._every(least)
        used = self.question.cheapest(costs)
        return float(sum(count * costs[size] for size, count in used.items())) + self._credit(
            self.credits
        )

    def _credit(self, credits: Array) -> float:
        return float(credits @ self.owner._counts) / self.question.sites.n * self.whole

    def _price_seconds(self, boxes: Array) -> float:
        return len(boxes) * (2 ** min(boxes.shape[2], 3) + 1) * len(self.credits) * _PRICE_SECONDS

    def _spend(self, seconds: float) -> None:
        self.left -= seconds
        self.question.cache.account.spend(seconds)
