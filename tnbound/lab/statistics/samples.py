"""The few numbers to which the shots of each basis are reduced."""

import math
from dataclasses import dataclass, replace

import numpy as np

from tnbound.lab.statistics.betting import Tally, tally
from tnbound.lab.statistics.readings import Readings
from tnbound.model.spins import SpinSites
from tnbound.support.types import Array

#: Tallies of |O − s|² have this many knots to a doubling, and caps are among the knots.
KNOTS_PER_OCTAVE = 4
_MEAN_KNOTS = 129


@dataclass(frozen=True)
class Centre:
    """s = (real + i imag) √V₀ / 2^level, about which Var(O) ≤ ⟨|O − s|²⟩ is bounded.

    The shots' own average would make the spread look too small. So s comes from a fixed list
    whose members share the error rate between them, and then the shots may choose among them.
    """

    level: int = 0
    real: int = 0
    imag: int = 0

    def value(self, unit: float) -> complex:
        """s, where the coherent state has the variance ``unit``."""
        return complex(self.real, self.imag) * math.sqrt(unit) / 2**self.level

    @property
    def share(self) -> float:
        """Its part of the error rate. The parts of all centres add up to less than 1."""
        if not (self.real or self.imag):
            return 0.8
        parts = [1 / (4 * abs(a) * (abs(a) + 1)) if a else 0.5 for a in (self.real, self.imag)]
        return 0.2 * math.prod(parts) / ((self.level + 1) * (self.level + 2))


@dataclass(frozen=True, eq=False)
class VarianceSample:
    """The z shots, as totals over the sites."""

    shots: int
    average: complex
    variance: float  #: the plain estimate, with shots − 1 in the denominator
    centre: Centre
    squares: Tally  #: of |O − s|²
    collective: bool  #: whether noise may take a reading past the range of O
    readings: Readings | None = None  #: of O along its axis, for the joint test

    def repeated(self, factor: float) -> "VarianceSample":
        """``factor`` times as many shots with the same distribution."""
        squares = Tally(self.squares.values, self.squares.counts * factor)
        readings = self.readings and self.readings.repeated(factor)
        return replace(self, shots=round(self.shots * factor), squares=squares, readings=readings)


@dataclass(frozen=True, eq=False)
class MeanSample:
    """The x shots, as totals over the sites. Where atoms are counted, a missing one adds its most.

    For Dicke's criterion it holds twice the square of each transverse reading.
    """

    shots: int
    average: float
    variance: float
    totals: Tally  #: of M
    readings: Readings | None = None  #: of how far M is below its limit, for the joint test
    collective: bool = False  #: whether the readings have noise of their own

    def repeated(self, factor: float) -> "MeanSample":
        """``factor`` times as many shots with the same distribution."""
        totals = Tally(self.totals.values, self.totals.counts * factor)
        readings = self.readings and self.readings.repeated(factor)
        return replace(self, shots=round(self.shots * factor), totals=totals, readings=readings)


def variance_unit(sites: SpinSites) -> float:
    """V₀, the coherent state's variance; or 1 if every weight is zero."""
    return sites.coherent_variance or 1.0


def variance_sample(totals: Array, sites: SpinSites, collective: bool) -> VarianceSample:
    """Reduce each shot's value of O."""
    shots, unit = _enough(totals, "z"), variance_unit(sites)
    average, variance = complex(totals.mean()), float(totals.var(ddof=1))

    def rough_bound(centre: Centre) -> float:
        square = variance + abs(average - centre.value(unit)) ** 2
        return square + (2 * square + unit / 2) * math.sqrt(math.log(40 / centre.share) / shots)

    steps = [average * 2**level / math.sqrt(unit) for level in range(12)]
    near = [Centre(level, round(z.real), round(z.imag)) for level, z in enumerate(steps)]
    centre = min([Centre(), *near], key=rough_bound)
    squares = np.abs(totals - centre.value(unit)) ** 2
    top = float(squares.max())
    octaves = np.arange(-20 * KNOTS_PER_OCTAVE, 100 * KNOTS_PER_OCTAVE) / KNOTS_PER_OCTAVE
    ladder = np.append(0, unit * 2**octaves)
    knots = np.append(ladder[ladder < top], top)
    return VarianceSample(shots, average, variance, centre, tally(squares, knots), collective)


def mean_sample(totals: Array, collective: bool = False) -> MeanSample:
    """Reduce each shot's value of M."""
    shots, knots = _enough(totals, "x"), np.unique(totals)
    if len(knots) > _MEAN_KNOTS:
        knots = np.unique(np.linspace(knots[0], knots[-1], _MEAN_KNOTS))
    average, variance = float(totals.mean()), float(totals.var(ddof=1))
    return MeanSample(shots, average, variance, tally(totals, knots), None, collective)


def _enough(totals: Array, basis: str) -> int:
    if len(totals) < 2:
        raise ValueError(f"There is only one usable {basis} shot: give at least two, one a row.")
    return len(totals)
