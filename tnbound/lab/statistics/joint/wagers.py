"""What one bet wins on each basis, and the most that it can expect from a product state.

`won` is the logarithm of the gain. `expected` bounds the logarithm of its expectation, by a falling
convex function of the state's A or B. Being convex, it holds for mixtures on average.
"""

import math
from dataclasses import dataclass

import numpy as np

from tnbound.lab.statistics.joint.bets import Bet
from tnbound.lab.statistics.readings import Readings
from tnbound.support.types import Array

#: So many phases on each side of the shots' own win all but a trace of the gain.
_NEAR = 3


@dataclass(frozen=True, eq=False)
class ZShots:
    """The gain is Σ_θ Π_i [1 + β(cos(tO_i − θ) − exp(−a))], with β the stake on a shot."""

    readings: Readings

    def won(self, bet: Bet) -> float:
        """The logarithm of the gain, or less."""
        angles, counts, phases = bet.t * self.readings.values, self.readings.counts, bet.phases
        own = round(np.angle(np.exp(1j * angles) @ counts) / phases[1])
        near = phases[np.unique(np.arange(own - _NEAR, own + _NEAR + 1) % len(phases))]
        apart = np.abs((angles - near[:, None] + np.pi) % (2 * np.pi) - np.pi)
        cosines = np.cos(np.minimum(apart + bet.t * self.readings.step / 2, np.pi))
        gains = np.log1p(bet.z_stake / self.readings.shots * (cosines - math.exp(-bet.a))) @ counts
        return float(np.logaddexp.reduce(gains)) - self._level(bet)

    def expected(self, bet: Bet, a: Array) -> Array:
        """The sum over θ is greatest when the state's own phase is among them."""
        return self._summed(bet, a) - self._level(bet)

    def _level(self, bet: Bet) -> float:
        """Taken off both, so that a state at the bet's own point expects 0."""
        return float(self._summed(bet, np.array(bet.a)))

    @staticmethod
    def _summed(bet: Bet, a: Array) -> Array:
        size = bet.z_stake * np.exp(-a)
        others = np.exp(size[..., None] * (np.cos(bet.phases) - 1)).sum(axis=-1)
        return size - bet.z_stake * math.exp(-bet.a) + np.log(others)


@dataclass(frozen=True)
class ZFigure:
    """Var(O) is known to be at most ``variance``, and A is at most about t² Var(O)/2."""

    variance: float

    def won(self, bet: Bet) -> float:
        """As |⟨exp(itO)⟩| ≥ 1 − t² Var(O)/2."""
        return bet.z_stake * (bet.a - bet.t**2 * self.variance / 2)

    def expected(self, bet: Bet, a: Array) -> Array:
        """On the same scale."""
        return bet.z_stake * (bet.a + np.expm1(-a))


@dataclass(frozen=True, eq=False)
class XShots:
    """The gain is half of Π_j [1 + β(max(1 + b − uD_j, 0) − 1)]; the other half is for −M.

    That statistic is a tangent to exp(b − uD), and being straight it gains nothing from noise.
    """

    readings: Readings  #: of D
    noise: float  #: a bound on the standard deviation of normal noise

    def won(self, bet: Bet, handicaps: Array | float = 0.0) -> float:
        """The logarithm of the gain, with ``handicaps`` taken off the factor of each reading."""
        lost = bet.u * (self.readings.values + self.readings.step / 2)
        gains = bet.x_stake / self.readings.shots * np.maximum(bet.b - lost, -1) - handicaps
        return float(np.log1p(gains) @ self.readings.counts) - math.log(2)

    def expected(self, bet: Bet, b: Array, surplus: Array | float = 0.0) -> Array:
        """For a state whose greatest M is ``surplus`` above that from which D is counted."""
        shift = bet.u * surplus
        mean = _noise_factor(bet.u * self.noise) * np.exp(bet.b - b + np.minimum(shift, 0))
        return bet.x_stake * (mean + np.maximum(shift, 0) - 1)


@dataclass(frozen=True)
class XFigure:
    """⟨D⟩ is known to be at most ``lost`` for N sites, and B is at most u⟨D⟩."""

    lost: float

    def won(self, bet: Bet) -> float:
        """As if it were a gain."""
        return bet.x_stake * (bet.b - bet.u * self.lost)

    def expected(self, bet: Bet, b: Array, surplus: Array | float = 0.0) -> Array:
        """A surplus averages to nothing."""
        return bet.x_stake * (bet.b - b)


def _noise_factor(width: float) -> float:
    """The greatest ratio of ⟨max(v + ε, 0)⟩ to exp(v − 1), for normal ε of this width."""
    if width < 0.1:
        return 1 + 1e-15
    if width > 1:
        return math.exp(min(width**2 / 2, 50))

    def chance(v: float) -> float:
        return math.erfc(-v / width / math.sqrt(2)) / 2

    def mean(v: float) -> float:
        return v * chance(v) + width * math.exp(-((v / width) ** 2) / 2) / math.sqrt(2 * math.pi)

    # The mean is log-concave, and its derivative is the chance. So the ratio peaks where they meet.
    low, high = -1.0, 1.0
    for _ in range(40):
        middle = (low + high) / 2
        low, high = (middle, high) if chance(middle) > mean(middle) else (low, middle)
    return math.exp(1 - low) * mean(high)
