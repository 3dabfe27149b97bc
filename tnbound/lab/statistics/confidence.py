"""One-sided confidence bounds on the mean and the variance, valid together.

The bounds depend on neither λ nor the curves, so any search over those costs no confidence.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from statistics import NormalDist

import numpy as np

from tnbound.lab.quoted import Quoted
from tnbound.lab.statistics.betting import Tally, lower_means
from tnbound.lab.statistics.samples import (
    KNOTS_PER_OCTAVE,
    MeanSample,
    VarianceSample,
    variance_unit,
)
from tnbound.model.spins import SpinSites
from tnbound.support.checks import finite_number, one_of, whole_number
from tnbound.support.types import Array

METHODS = ("capped", "distribution-free", "normal")


def check_statistics(confidence: float, method: str) -> float:
    """The confidence as a float, if it and the method make sense."""
    one_of("method", method, METHODS)
    level = finite_number("confidence", confidence)
    if not 0.5 <= level <= 1 - 1e-15:
        raise ValueError(f"confidence must be from 0.5 to below 1, as in 0.95, not {level:g}.")
    return level


@dataclass(frozen=True, eq=False)
class ConfidenceRegion:
    """What the data allow at a confidence, per spin.

    For a k-producible state, (`mean_lower`, `variance_upper(k)`) falls below the curve of that
    class with probability at most 1 − confidence. The bound never falls as k rises, so the same
    chance covers a false claim at any greater k.
    """

    sites: SpinSites
    z: VarianceSample | Quoted
    x: MeanSample | Quoted
    confidence: float
    method: str
    searches: int = 1  #: how many operators O were tried on these z shots

    def __post_init__(self) -> None:
        object.__setattr__(self, "confidence", check_statistics(self.confidence, self.method))
        whole_number("searches", self.searches)
        for basis, data in (("z", self.z), ("x", self.x)):
            normal = self.method == "normal" and not isinstance(data, Quoted)
            if normal and math.sqrt(data.variance or 0) <= 1e-12 * len(self.sites):
                raise ValueError(
                    f"All {basis} shots are equal, so they are not normal: use the default method."
                )

    @property
    def exact(self) -> list[str]:
        """The names of the quoted figures that have no error bar."""
        return [d.name for d in (self.z, self.x) if isinstance(d, Quoted) and not d.error]

    @property
    def mean(self) -> float:
        """The plain estimate of the size of the mean. Its sign only tells which outcome is up."""
        if isinstance(self.x, Quoted):
            return abs(self.x.value) * self._mean_unit(self.x) / len(self.sites)
        return abs(self.x.average) / len(self.sites)

    @property
    def variance(self) -> float:
        """The plain estimate of the variance."""
        if isinstance(self.z, Quoted):
            return self._quoted_variance(self.z, self.z.value, self.mean * len(self.sites))
        return self.z.variance / len(self.sites)

    @property
    def mean_lower(self) -> float:
        """The lower bound on the size of the mean."""
        low, high = self._mean_interval
        return max(low, -high, 0.0) / len(self.sites)

    def variance_upper(self, k: int) -> float:
        """The upper bound on the variance, for testing blocks of at most k sites."""
        return float(self._variances[np.searchsorted(self.sizes, min(k, len(self.sites)))])

    @cached_property
    def sizes(self) -> Array:
        """The k for which the bound is worked out. Any other k takes that of the next one up."""
        n = len(self.sites)
        ladder = np.ceil(1.1 ** np.arange(math.log(n, 1.1) + 1) - 1e-9).astype(int)
        return np.unique(np.append(np.minimum(ladder, n), n))

    def with_more_shots(self, factor: float) -> "ConfidenceRegion":
        """The region if ``factor`` times as many shots had the same distribution."""
        z, x = self.z, self.x
        if not isinstance(z, Quoted):
            squares = Tally(z.squares.values, z.squares.counts * factor)
            z = replace(z, shots=round(z.shots * factor), squares=squares)
        if not isinstance(x, Quoted):
            totals = Tally(x.totals.values, x.totals.counts * factor)
            x = replace(x, shots=round(x.shots * factor), totals=totals)
        return replace(self, z=z, x=x)

    @property
    def _alpha(self) -> float:
        """The error rate of each basis."""
        return (1 - self.confidence) / (1 if self.exact else 2)

    def _mean_unit(self, quoted: Quoted) -> float:
        return self.sites.mean_limit if quoted.name == "contrast" else len(self.sites)

    @cached_property
    def _mean_interval(self) -> tuple[float, float]:
        """Two-sided, as the sign of the mean is read from the data."""
        x, alpha = self.x, self._alpha / 2
        if isinstance(x, Quoted):
            reach = -NormalDist().inv_cdf(alpha) * x.error
            return (x.value - reach) * self._mean_unit(x), (x.value + reach) * self._mean_unit(x)
        if self.method == "normal":
            from scipy.special import stdtrit

            reach = -float(stdtrit(x.shots - 1, alpha)) * math.sqrt(x.variance / x.shots)
            return x.average - reach, x.average + reach
        values, limit = x.totals.values, self.sites.mean_limit
        floor, roof = min(-limit, float(values.min())), max(limit, float(values.max()))
        above, below = lower_means(
            np.array([values - floor, roof - values]), x.totals.counts, alpha
        )
        return floor + float(above), roof - float(below)

    def _quoted_variance(self, quoted: Quoted, figure: float, mean: float) -> float:
        if quoted.name == "variance":
            return figure
        limit = self.sites.mean_limit
        contrast = min(mean / limit, 1) if quoted.name == "wineland_db" and limit else 1
        ratio: float = 10 ** (figure / 10) * contrast**2
        return ratio * self.sites.coherent_variance / len(self.sites)

    @cached_property
    def _variances(self) -> Array:
        """The bound for each of `sizes`."""
        z, alpha = self.z, self._alpha / self.searches
        bound: Array | float
        if isinstance(z, Quoted):
            figure = z.value - NormalDist().inv_cdf(alpha) * z.error
            bound = self._quoted_variance(z, figure, max(map(abs, self._mean_interval)))
        elif self.method == "normal":
            from scipy.special import gammaincinv

            half = (z.shots - 1) / 2
            bound = self.variance * half / float(gammaincinv(half, alpha))
        else:
            sizes = self.sizes if self.method == "capped" else None
            bound = betting_variance(z, self.sites, alpha, sizes) / len(self.sites)
        # Capping discounts outliers, but a claim should never rest on less than was measured.
        return np.maximum.accumulate(np.maximum(bound, np.full(len(self.sizes), self.variance)))


def betting_variance(
    z: VarianceSample, sites: SpinSites, alpha: float, sizes: Array | None
) -> Array:
    """An upper bound on ⟨min(Y, c)⟩/κ for each block size, with Y = |O − s|² and a cap c.

    With no ``sizes``, c is the greatest Y and κ = 1. That c grows as N², and the shots needed as
    N. But in a product over blocks, O is a sum of independent terms that each span at most R, so
    ⟨Y²⟩ ≤ A⟨Y⟩ with A = 3V₀ + R² + 1.54 R√V₀ while ⟨Y⟩ ≤ V₀. As min(Y, c) ≥ Y − Y²/4c,

        ⟨min(Y, c)⟩ ≥ κ min(⟨Y⟩, V₀),   κ = 1 − A/4c.

    No curve rises above V₀, so ⟨min(Y, c)⟩/κ obeys the curve, in every mixture too. This holds
    for every s, and hence under any added noise that is independent of the outcome.
    """
    unit, alpha = variance_unit(sites), alpha * z.centre.share
    greatest = (greatest_size(sites) + abs(z.centre.value(unit))) ** 2
    caps, kappa = np.array([max(greatest, z.squares.values.max())]), np.ones(1)
    if sizes is not None:
        span = sizes * float(np.max(2 * np.abs(sites.weights) * sites.spins))
        tails = 3 * unit + span**2 + 1.54 * span * math.sqrt(unit)
        # The cap with the narrowest bound at a variance of V₀/3. It must not depend on the data.
        best = np.sqrt((tails / 4 + unit / 3) * unit / 3 * z.shots / math.log(2 / alpha))
        octaves = np.log2(np.maximum(best, tails / 2) / unit)
        knots = unit * 2 ** (np.ceil(KNOTS_PER_OCTAVE * octaves) / KNOTS_PER_OCTAVE)
        capped = z.collective | (2 * knots < greatest)
        caps, kappa = np.where(capped, knots, caps), np.where(capped, 1 - tails / (4 * knots), 1)
    distinct, which = np.unique(caps, return_inverse=True)
    room = np.maximum(distinct[:, None] - z.squares.values, 0)
    return (distinct - lower_means(room, z.squares.counts, alpha))[which] / kappa


def greatest_size(sites: SpinSites) -> float:
    """The greatest |O| in any shot: at a corner of the polygon that the terms ±f S span."""
    terms = sites.weights * sites.spins
    terms = np.where((terms.imag < 0) | ((terms.imag == 0) & (terms.real < 0)), -terms, terms)
    terms = terms[np.argsort(np.abs(np.angle(terms)), kind="stable")]
    return float(np.abs(terms.sum() - 2 * np.cumsum(terms)).max())
