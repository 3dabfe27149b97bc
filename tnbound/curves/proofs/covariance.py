"""Prices from the covariance bound, which sees weights and phases together.

Let v_j = (Re f_j, Im f_j), and let V be the covariance matrix of (Re O, Im O) in a block's state.
For any symmetric K and any y_j > 0, the uncertainty relation of each spin-1/2 gives

    W ≥ tr V(1 − 2K) + Σ_j [min over x of (β_j² x² + λh_j(1/2 − x)) − y_j/4 − v_jᵀKVKv_j/y_j],

with β_j² = (y_j + v_jᵀKv_j)²/y_j and 0 ≤ x ≤ 1/2. A spin S counts as 2S spins-1/2. So V is a
facility. With K and y fixed the right side is linear in V, and the corners of a box prove it there.
"""

import itertools
from functools import partial
from itertools import pairwise

import numpy as np

from tnbound.curves.attained.partition import Partition
from tnbound.curves.proofs.credits import MOST_BINS, Bins, ByCredits
from tnbound.curves.proofs.protocol import Question
from tnbound.model.reduction import split_axes
from tnbound.model.spins import SpinSites
from tnbound.support.types import Array

_CORNERS = np.array(list(itertools.product((0, 1), repeat=3)))
#: The largest sizes that share one K, as shares of k.
_TIERS = np.array([0.2, 0.38, 0.58, 0.8, 1.0])


def by_covariance(question: Question) -> ByCredits | None:
    """The proof, for up to `MOST_BINS` sites of the Sz/Sx family whose weights are not real."""
    obs, k = question.sites.obs, question.allowed.largest
    if obs.family is None or obs.n > MOST_BINS or not obs.family.fields.any():
        return None
    # It sees only the size of a block, where the pairs also see that a short window thins it out.
    if question.sites.uniform and question.allowed.window and 2 * k <= obs.n:
        return None
    axes = split_axes(obs.reduction.block)
    if axes is not None and len(axes.parts) == 1:
        return None
    bins = Bins(obs.family, np.arange(obs.n), 1)
    return ByCredits(question, bins, partial(Covariance, k=k))


def _good_y(fields: Array, q: Array, noise: Array) -> Array:
    """About the y of the highest price. Any y > 0 is a proof, so single precision serves."""
    fields, q, noise = (np.minimum(a, 1e15).astype(np.float32) for a in (fields, q, noise))
    squares, noise = fields**2, noise + 1e-30
    y = np.sqrt(squares + noise)
    for _ in range(2):
        ratio = y / (y + q)
        y = np.sqrt(squares * ratio**2 * np.maximum(2 * ratio - 1, 0.05) + noise)
    return y.astype(float)


class Covariance:
    """The tariff whose facility is V: its larger and smaller eigenvalue, and its angle.

    The best K depends on the size of the block too, so a box has a fourth side for that.
    """

    proof = "the covariance bound"

    def __init__(self, sites: SpinSites, lam: float, partition: Partition, k: int) -> None:
        self._sites, self._lam, self._halves = sites, lam, 2 * sites.spins
        self._weights = np.array([sites.weights.real, sites.weights.imag])
        squares = np.abs(sites.weights) ** 2
        self._field = lam * float(np.average(sites.fields, weights=squares)) or lam
        # Unequal spins bend as fewer equal ones would: so many for each site of a good block.
        sums = [
            np.add.reduceat((self._halves * squares**power)[partition.order], partition.starts)
            for power in (1, 2)
        ]
        self._spins = float((sums[0] ** 2 / np.maximum(sums[1], 1e-300)).sum()) / len(sites)
        self.free_rent = top = 2 * float(partition.excess.max())
        ends, angles = top * np.array([0, 1 / 16, 1 / 4, 1]), np.linspace(0, np.pi, 7)
        tiers = np.unique([0, *np.ceil(k * _TIERS)])
        sides = [pairwise(side.tolist()) for side in (ends, ends, angles, tiers)]
        boxes = np.array(list(itertools.product(*sides))).transpose(0, 2, 1)
        self.boxes = self._possible(boxes)

    def sizes(self, boxes: Array) -> Array:
        return boxes[..., 3]

    def _gains(self, boxes: Array) -> Array:
        """K's eigenvalues: the best for a block of equal spins whose V is the box's centre."""
        variances, count = boxes[..., :2].mean(axis=1), self._spins * boxes[:, 1, 3:]
        count = count * np.where(boxes[:, 1, 3:] < self.boxes[:, 1, 3].max(), 0.85, 1)
        own = field = np.full_like(count, self._field)
        for _ in range(4):
            gains = field / (field + 2 * variances + np.sqrt(4 * variances**2 + field**2))
            bend = np.minimum((1 / gains - 2).sum(axis=1, keepdims=True) / count, 0.6)
            noise = 2 * (variances * (1 - 2 * gains)).sum(axis=1, keepdims=True) / count
            y = noise + np.sqrt(noise**2 + own**2 * (1 - bend) / (1 + bend) ** 3)
            field = own**2 / (y * (1 + bend) ** 3)
        return gains

    def _fixed(self, boxes: Array) -> tuple[Array, Array, Array, Array, Array]:
        """At the boxes' centres: K, Kv/√y on its two axes, the prices without V, and the slopes."""
        centres = boxes.mean(axis=1)
        gains = self._gains(boxes)
        cos, sin, weights = np.cos(centres[:, 2]), np.sin(centres[:, 2]), self._weights
        along, across = np.stack([cos, sin], 1) @ weights, np.stack([-sin, cos], 1) @ weights
        first, second = gains[:, :1] * along, gains[:, 1:] * across
        q = first * along + second * across
        noise = 4 * centres[:, :1] * first**2 + 4 * centres[:, 1:2] * second**2
        fields = self._lam * self._sites.fields
        y = _good_y(fields / self._field, q / self._field, noise / self._field**2) * self._field
        square = (y + q) ** 2 / y
        x = np.minimum(fields / 2 / square, 0.5)
        loss = 0.5 - x
        prices = (square * x * x + fields * loss - y / 4) * self._halves
        root = np.sqrt(self._halves / y)
        return (
            gains,
            first * root,
            second * root,
            prices,
            loss * (self._sites.fields * self._halves),
        )

    def corners(self, boxes: Array) -> tuple[Array, Array]:
        gains, along, across, prices, _ = self._fixed(boxes)
        low, high = boxes[:, 0], boxes[:, 1]
        # Along the axes at the centre's angle, V's entries lie between these ends.
        spread, turn = high[:, 0] - low[:, 1], (high[:, 2] - low[:, 2]) / 2
        leak, skew = spread * np.sin(turn) ** 2, spread * np.sin(2 * turn) / 2
        ends = np.array(
            [[low[:, 0] - leak, low[:, 1], -skew], [high[:, 0], high[:, 1] + leak, skew]]
        )
        entries = ends[_CORNERS, np.arange(3)].transpose(2, 0, 1)
        rents = (entries[..., :2] * (1 - 2 * gains[:, None])).sum(axis=2)
        forms = np.stack([along**2, across**2, 2 * along * across], axis=1)
        return rents, prices[:, None] - entries @ forms

    def centres(self, boxes: Array) -> tuple[Array, Array, Array]:
        gains, along, across, prices, slopes = self._fixed(boxes)
        variances = boxes.mean(axis=1)[:, :2]
        prices = prices - variances[:, :1] * along**2 - variances[:, 1:] * across**2
        return (variances * (1 - 2 * gains)).sum(axis=1), prices, slopes

    def halved(self, boxes: Array) -> Array:
        centres, widths = boxes.mean(axis=1), boxes[:, 1] - boxes[:, 0]
        # The loss grows as the square of each width, on the scale on which K changes.
        scales = centres[:, :2] + self._field / 2
        spread = boxes[:, 1, 0] - boxes[:, 0, 1]
        losses = np.column_stack(
            [widths[:, :2] ** 2 / scales, (spread * widths[:, 2]) ** 2 / scales[:, 1]]
        )
        rows, axis = np.arange(len(boxes)), np.argmax(losses, axis=1)
        halves = np.stack([boxes, boxes])
        halves[0, rows, 1, axis] = halves[1, rows, 0, axis] = centres[rows, axis]
        return self._possible(halves.reshape(-1, 2, 4))

    def _possible(self, boxes: Array) -> Array:
        """Those in which the first eigenvalue can be the larger, and tr V below the free rent."""
        ordered = boxes[:, 1, 0] > boxes[:, 0, 1]
        return boxes[ordered & (boxes[:, 0, :2].sum(axis=1) < self.free_rent)]
