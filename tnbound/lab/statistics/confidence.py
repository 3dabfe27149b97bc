"""One-sided confidence bounds on two measured quantities, valid together.

The bounds depend on neither λ nor the curves, so any search over those costs no confidence.
"""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from statistics import NormalDist

import numpy as np

from tnbound.lab.quoted import Quoted
from tnbound.lab.statistics.betting import lower_means
from tnbound.lab.statistics.conditions import AtomNumber, Detector
from tnbound.lab.statistics.samples import MeanSample, VarianceSample
from tnbound.lab.statistics.variance import betting_variance
from tnbound.model.spins import SpinSites
from tnbound.support.checks import finite_number, one_of, whole_number
from tnbound.support.types import Array

METHODS = ("joint", "capped", "distribution-free", "normal")
#: The part of the error rate that goes to the mean of counted atoms.
_COUNTING = 0.05


def check_statistics(confidence: float, method: str) -> float:
    """The confidence as a float, if it and the method make sense."""
    one_of("method", method, ("auto", *METHODS))
    level = finite_number("confidence", confidence)
    if not 0.5 <= level <= 1 - 1e-15:
        raise ValueError(f"confidence must be from 0.5 to below 1, as in 0.95, not {level:g}.")
    return level


@dataclass(frozen=True, eq=False)
class ConfidenceRegion:
    """What the data allow at a confidence, per spin.

    For a k-producible state, (`mean_lower`, `variance_upper(k)`) falls below the curve of that
    class with probability at most 1 − confidence. The bound never falls as k rises, so the same
    chance covers a false claim at any greater k. The joint test does not use these bounds, which
    are then those of ``capped``.
    """

    sites: SpinSites
    z: VarianceSample | Quoted  #: for the variance; or the one figure of a criterion that has one
    x: MeanSample | Quoted | None  #: for the mean, or for the transverse spin
    confidence: float
    method: str
    searches: int = 1  #: how many operators O were tried on these z shots
    criterion: str = "variance"
    tries: float = 1  #: among how many criteria or settings the error rate is shared
    atoms: AtomNumber | None = None  #: None where N is fixed
    detector: Detector = field(default_factory=Detector)
    along: bool = True  #: whether a Wineland parameter is tested at each contrast of the interval

    def __post_init__(self) -> None:
        object.__setattr__(self, "confidence", check_statistics(self.confidence, self.method))
        whole_number("searches", self.searches)
        if not self.tries >= 1:
            raise ValueError(f"tries must be at least 1, not {self.tries}.")
        for basis, data in (("z", self.z), ("x", self.x)):
            sampled = self.method == "normal" and isinstance(data, VarianceSample | MeanSample)
            if sampled and math.sqrt(getattr(data, "variance", 0)) <= 1e-12 * len(self.sites):
                raise ValueError(
                    f"All {basis} shots are equal, so they are not normal: use the default method."
                )

    @property
    def exact(self) -> list[str]:
        """The names of the quoted figures that have no error bar."""
        return [d.name for d in (self.z, self.x) if isinstance(d, Quoted) and not d.error]

    @property
    def error_rate(self) -> float:
        """That of this region alone."""
        return (1 - self.confidence) / self.tries

    @property
    def alpha(self) -> float:
        """The error rate of each basis."""
        counting = _COUNTING if self.atoms and self.atoms.counted else 0
        return self.error_rate * (1 - counting) / (1 if self.exact or self.x is None else 2)

    def with_more_shots(self, factor: float) -> "ConfidenceRegion":
        """The region if ``factor`` times as many shots had the same distribution."""
        z, x, atoms = self.z, self.x, self.atoms
        if atoms and (counted := atoms.counted):
            atoms = replace(atoms, counted=replace(counted, counts=counted.counts * factor))
        z = z.repeated(factor) if isinstance(z, VarianceSample) else z
        return replace(
            self, z=z, x=x.repeated(factor) if isinstance(x, MeanSample) else x, atoms=atoms
        )

    # The number of atoms.

    @property
    def present(self) -> float:
        """The plain estimate of the mean number of atoms."""
        return self.atoms.counted.mean if self.atoms and self.atoms.counted else len(self.sites)

    @cached_property
    def _fewest(self) -> float:
        """Its lower bound."""
        if not self.atoms or not (counted := self.atoms.counted):
            return len(self.sites)
        bound = lower_means(counted.values[None], counted.counts, _COUNTING * self.error_rate)
        return max(float(bound[0]), 1e-9)

    @property
    def _most(self) -> float:
        """The most atoms in a shot, over N."""
        return max(self.atoms.most / len(self.sites), 1.0) if self.atoms else 1.0

    # The mean.

    @property
    def mean(self) -> float:
        """The plain estimate of the size of the mean. Its sign only tells which outcome is up."""
        if self.x is None or self.criterion != "variance":
            return math.nan
        x = self.x
        return self._per_atom(abs(x.value if isinstance(x, Quoted) else x.average), self.present)

    @property
    def mean_lower(self) -> float:
        """The lower bound on the size of the mean."""
        if self.criterion != "variance":
            return math.nan
        low, high = self._x_interval
        return max(self._per_atom(max(low, -high, 0.0), self._fewest), 0.0)

    @property
    def mean_upper(self) -> float:
        """The other end of its interval, within the range of the spins."""
        greatest = self._per_atom(max(map(abs, self._x_interval)), self.present)
        return min(greatest, self.sites.mean_limit / len(self.sites))

    def _per_atom(self, value: float, atoms: float) -> float:
        n, limit = len(self.sites), self.sites.mean_limit
        if isinstance(self.x, Quoted):
            return value * limit / n if self.x.name == "contrast" else value
        if atoms == n and self.detector.scale == 1:
            return value / n
        return limit / n - self.detector.true_loss((limit - value) / atoms, limit / n)

    @cached_property
    def _x_interval(self) -> tuple[float, float]:
        """Two-sided, as the sign of the mean is read from the data."""
        reach = self._most * self.sites.mean_limit
        floor = self.sites.mean_limit - 2 * reach if self.atoms and self.atoms.counted else -reach
        return self._interval(self.x, self.alpha / 2, floor, reach)

    def _interval(
        self, data: MeanSample | Quoted | None, alpha: float, floor: float, roof: float
    ) -> tuple[float, float]:
        """Each end fails with probability α, for shots between ``floor`` and ``roof``."""
        assert data is not None
        if isinstance(data, Quoted):
            reach = -NormalDist().inv_cdf(alpha) * data.error
            return data.value - reach, data.value + reach
        if self.method == "normal":
            from scipy.special import stdtrit

            reach = -float(stdtrit(data.shots - 1, alpha)) * math.sqrt(data.variance / data.shots)
            return data.average - reach, data.average + reach
        values = data.totals.values
        floor, roof = min(floor, float(values.min())), max(roof, float(values.max()))
        room = np.array([values - floor, roof - values])
        above, below = lower_means(room, data.totals.counts, alpha)
        return floor + float(above), roof - float(below)

    @property
    def x_noise(self) -> float:
        """The bound on the noise of the second basis: as stated, or else the spread along z."""
        if self.detector.x_noise is not None:
            return self.detector.x_noise
        collective = isinstance(self.x, MeanSample) and self.x.collective
        return math.sqrt(self.variance * self.present) if collective else 0.0

    # The figures of the other criteria.

    def transverse(self, plain: bool = False) -> float:
        """⟨Jx² + Jy²⟩/(J(J + 1)): its lower bound, or its ``plain`` estimate."""
        x, whole = self.x, float(self.sites.spins.sum())
        if isinstance(x, Quoted):
            return x.value if plain else max(self._interval(x, self.alpha, 0, 1)[0], 0.0)
        assert x is not None
        full, floor, added = whole * (whole + 1), 0.0, -2 * self.x_noise**2
        if self.atoms and self.atoms.counted:
            # Each shot was made up to J(J + 1), which takes the spread of J out of its mean.
            floor = full - self._most * whole * (self._most * whole + 1)
            added += ((self.atoms.spread or 0) * whole / len(self.sites)) ** 2
        value = x.average if plain else self._interval(x, self.alpha, floor, 2 * full)[0]
        return max(value + added, 0.0) / full

    def figure(self, plain: bool = False) -> float:
        """The one figure, at the end of its interval that shows least; or as it was quoted."""
        assert isinstance(self.z, Quoted)
        low, high = self._interval(self.z, 0.5 if plain else self.alpha, 0, 0)
        return max(low, 0.0) if self.z.name == "fisher" else high

    # The variance.

    @property
    def variance(self) -> float:
        """The plain estimate of the variance."""
        if self.x is None:
            return math.nan
        if isinstance(self.z, Quoted):
            return max(self._quoted_variance(self.z, self.z.value, self.mean), 0.0)
        return max(self.detector.true_variance(self.z.variance), 0.0) / self.present

    def variance_upper(self, k: int) -> float:
        """The upper bound on the variance, for testing blocks of at most k sites."""
        if self.x is None:
            return math.nan
        return float(self._variances[np.searchsorted(self.sizes, min(k, len(self.sites)))])

    def variance_at(self, mean: float) -> float:
        """The bound that a quoted Wineland parameter gives at one mean."""
        assert isinstance(self.z, Quoted)
        return self._quoted_variance(self.z, self._interval(self.z, self.alpha, 0, 0)[1], mean)

    @cached_property
    def sizes(self) -> Array:
        """The k for which the bound is worked out. Any other k takes that of the next one up."""
        n = len(self.sites)
        ladder = np.ceil(1.1 ** np.arange(math.log(n, 1.1) + 1) - 1e-9).astype(int)
        return np.unique(np.append(np.minimum(ladder, n), n))

    def _quoted_variance(self, quoted: Quoted, figure: float, mean: float) -> float:
        n, limit = len(self.sites), self.sites.mean_limit
        if quoted.name != "variance":
            contrast = min(mean * n / limit, 1) if quoted.name == "wineland_db" and limit else 1
            figure = 10 ** (figure / 10) * contrast**2 * self.sites.coherent_variance / n
        return figure - self.detector.z_noise / self.present

    @cached_property
    def _variances(self) -> Array:
        """The bound for each of `sizes`."""
        z, alpha, detector = self.z, self.alpha / self.searches, self.detector
        bound: Array | float
        if isinstance(z, Quoted):
            bound = self.variance_at(self.mean_upper if z.name == "wineland_db" else 0.0)
        else:
            if self.method == "normal":
                from scipy.special import gammaincinv

                half = (z.shots - 1) / 2
                bound = z.variance * half / float(gammaincinv(half, alpha))
            else:
                sizes = None if self.method == "distribution-free" else self.sizes
                bound = betting_variance(z, self.sites, alpha, sizes, self._most, detector.z_noise)
            bound = (bound - detector.z_noise) / detector.scale**2 / self._fewest
        # Capping discounts outliers, but a claim should never rest on less than was measured.
        return np.maximum.accumulate(np.maximum(bound, np.full(len(self.sizes), self.variance)))
