"""Confidence bounds on a mean that assume only independent shots and a one-sided limit.

If X ≥ 0 has the mean t, then Π_i (1 + b(X_i/t − 1)) has the mean 1 for every stake b in [0, 1],
and so has its average over a fixed list of stakes. By Markov's inequality that average reaches
1/α with probability at most α. It falls as t rises, so the t at which it equals 1/α is a lower
bound on the mean, for any number of shots and any distribution.
"""

import math
from dataclasses import dataclass

import numpy as np

from tnbound.support.types import Array


@dataclass(frozen=True, eq=False)
class Tally:
    """How many shots had each value. The counts need not be whole."""

    values: Array
    counts: Array

    @property
    def shots(self) -> float:
        """The number of shots."""
        return float(self.counts.sum())

    @property
    def mean(self) -> float:
        """The average value."""
        return float(self.values @ self.counts) / self.shots


def tally(values: Array, knots: Array) -> Tally:
    """Share each value between the two rising ``knots`` around it, keeping the mean.

    The logarithm of a bet's gain is concave, so sharing can only widen a bound.
    """
    if len(knots) == 1:
        return Tally(knots, np.array([float(len(values))]))
    left = np.clip(np.searchsorted(knots, values, "right") - 1, 0, len(knots) - 2)
    share = (values - knots[left]) / np.diff(knots)[left]
    counts = np.bincount(left, 1 - share, len(knots)) + np.bincount(left + 1, share, len(knots))
    return Tally(knots[counts > 0], counts[counts > 0])


def lower_means(values: Array, counts: Array, alpha: float) -> Array:
    """For each row of non-negative ``values``, a bound above the true mean with probability ≤ α."""
    shots = counts.sum()
    # A smaller stake than this is never the best one, whatever the spread.
    smallest = math.sqrt(2 * math.log(1 / alpha) / shots)
    stakes = 0.5 ** np.arange(max(2, math.ceil(1 - math.log2(smallest))))[:, None, None]
    goal = math.log(len(stakes) / alpha)
    low, width = np.zeros(len(values)), values @ counts / shots
    with np.errstate(divide="ignore", invalid="ignore"):
        for _ in range(48):
            width = width / 2
            trial = low + width
            gains = np.log1p(stakes * (values / trial[:, None] - 1)) @ counts
            low = np.where(np.logaddexp.reduce(gains) >= goal, trial, low)
    return low
