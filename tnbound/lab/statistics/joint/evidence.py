"""The gain of all bets against "the state is k-producible", and the depth that it shows.

Each gain is divided by the most that any k-producible state could expect. So for such a state the
sum over the bets has an expectation of at most 1, and reaches 1/α with probability at most α.
"""

import math
from bisect import bisect_left
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import numpy as np

from tnbound.curves.curve import Witness
from tnbound.lab.statistics.joint.bets import Bet, Bets
from tnbound.lab.statistics.joint.wagers import XFigure, XShots, ZFigure, ZShots
from tnbound.model.classes import Producible
from tnbound.support.progress import report
from tnbound.support.types import Array

#: A bet that promises so much less than is needed, in the logarithm, is not worked out.
_NEGLIGIBLE = 5
#: Relative to the stakes, for rounding.
_ROUNDING = 1e-12


@dataclass(frozen=True, eq=False)
class JointTest:
    """The bets, and the data on which they are placed."""

    bets: Bets
    z: ZShots | ZFigure
    x: XShots | XFigure
    filling: float = 1.0  #: the mean number of atoms over N, where they are not counted
    spread: float = 0.0  #: their standard deviation over N
    _promise: dict[Bet, float] = field(default_factory=dict, init=False)

    def depth(self, most: int) -> int:
        """The greatest depth up to ``most`` that `shows` accepts, as far as bisection finds it."""
        done = 0
        for run in self.bets.runs:
            report("betting", done, most)
            if done >= most - 1:
                break
            if not self.rejects(top := min(run, most - 1)):
                return done + 1 + bisect_left(range(done + 1, top), True, key=self._allows)
            done = top
        return done + 1

    def shows(self, depth: int) -> bool:
        """Whether blocks of depth − 1 are rejected, and so is the end of every run before them.

        A false claim must then reject, with the bets of the state's own run, a class that holds
        the state. That is why the search over k costs no confidence.
        """
        sizes = [run for run in self.bets.runs if run < depth - 1]
        return depth == 1 or all(map(self.rejects, [depth - 1, *sizes]))

    def rejects(self, k: int) -> bool:
        """Whether the gain against k-producible states reaches 1/α."""
        goal = -math.log(self.bets.alpha)
        return any(self.gain(k, groups, goal) >= goal for groups in self.bets.groupings(k))

    def gain(self, k: int, groups: int | None = None, goal: float = math.inf) -> float:
        """The logarithm of the gain, or of a part of it that reaches ``goal``."""
        total = -math.inf
        for gain, _ in self._gains(k, groups or self.bets.groupings(k)[-1]):
            if (total := float(np.logaddexp(total, gain))) >= goal:
                break
        return total

    def _gains(self, k: int, groups: int) -> Iterator[tuple[float, Bet]]:
        """Those of the bets that could matter, the most promising first. The rest count as lost."""
        best = -math.log(self.bets.alpha)
        for family in self.bets.families(self.bets.runs[bisect_left(self.bets.runs, k)]):
            bonus = math.inf
            for bet in sorted(family, key=self._promised, reverse=True):
                promise = self._promised(bet) + math.log(bet.share)
                if promise + bonus < best - _NEGLIGIBLE:
                    break
                gain = self._gain(bet, *self.bets.corners(bet, k, groups))
                # Bets aim at the last k of their run, and gain more than they promise below it.
                if gain > promise - 1:
                    bonus = gain - promise + 1 if bonus == math.inf else max(bonus, gain - promise)
                best = max(best, gain)
                yield gain, bet

    def witness(self, k: int) -> Witness:
        """The softened line of the best bet, per spin, and the margin of all the bets."""
        bets, n = self.bets, len(self.bets.sites)
        gain, groups = max((self.gain(k, groups), groups) for groups in bets.groupings(k))
        bet = max(self._gains(k, groups), key=lambda pair: pair[0])[1]
        lam, line = 2 * bet.slope * bet.u / bet.t**2, bets.lines(bet, k, groups, np.ones(1))[0]
        g = float(2 * line / bet.t**2 - lam * bets.sites.mean_limit) / n
        rule = "partition" if bets.whole else "worst_block"
        return Witness(Producible(k), rule, lam, g, gain + math.log(bets.alpha))

    def _allows(self, k: int) -> bool:
        return not self.rejects(k)

    def _promised(self, bet: Bet) -> float:
        """The gain, if the only k-producible state were that at which the bet aims."""
        if bet not in self._promise:
            self._promise[bet] = self.z.won(bet)
        aim = (bet.a - bet.t**2 * self.bets.noise / 2) * self._typical
        expected = self._expected(bet, np.array([aim]), np.array([bet.b * self._typical]))
        return self._promise[bet] + self.x.won(bet) - float(expected(np.ones(1))[0])

    @property
    def _counted(self) -> Array | None:
        return self.x.readings.atoms if isinstance(self.x, XShots) else None

    @property
    def _typical(self) -> float:
        if self._counted is None or not isinstance(self.x, XShots):
            return self.filling
        return float(np.average(self._counted, None, self.x.readings.counts)) / len(self.bets.sites)

    def _expected(self, bet: Bet, a: Array, b: Array) -> Callable[[Array], Array]:
        """Φ(ρ): the most that a product state of ρN atoms can expect, from the corners for N."""
        length = self.bets.sites.mean_limit if self._counted is None else 0.0

        def expected(filling: Array) -> Array:
            rho = filling[:, None]
            along_z = self.z.expected(bet, rho * a + bet.t**2 * self.bets.noise / 2)
            along_x = self.x.expected(bet, rho * b, (rho - self.filling) * length)
            return (along_z + along_x).max(axis=1) + _ROUNDING * (bet.z_stake + bet.x_stake)

        return expected

    def _gain(self, bet: Bet, a: Array, b: Array) -> float:
        expected, won = self._expected(bet, a, b), self._promise[bet] + math.log(bet.share)
        if self._counted is not None and isinstance(self.x, XShots):
            # Each x shot pays for its own number of atoms. Φ is convex, so chords lie above it.
            rho, shots = self._counted / len(self.bets.sites), self.x.readings.shots
            knots = np.unique(np.append(0, np.quantile(rho, np.linspace(0, 1, 17))))
            handicaps = expected(knots) / shots
            if bet.x_stake / shots + handicaps[0] >= 1:
                return -math.inf
            return won + self.x.won(bet, np.interp(rho, knots, handicaps))
        rise = bet.x_stake * bet.u * self.bets.sites.mean_limit
        return won + self.x.won(bet) - greatest_average(expected, self.filling, self.spread, rise)


def greatest_average(
    function: Callable[[Array], Array], mean: float, spread: float, rise: float
) -> float:
    """A bound on ⟨Φ(ρ)⟩ over all laws of ρ ≥ 0 with this mean and at most this spread.

    Φ is convex on each side of the mean, and its slope is at most ``rise``. Any parabola above its
    chords gives a bound, and the best of a list is taken.
    """
    if not spread:
        return float(function(np.array([mean]))[0])
    steps = spread * 2 ** np.arange(-2, 6.1, 0.5)
    knots = np.concatenate([[-mean], -steps[steps < mean][::-1], [0], steps])
    values = function(mean + knots)
    slopes = np.append(np.diff(values) / np.diff(knots), rise)
    near = np.interp([-spread, 0, spread], knots, values)
    sides = np.diff(near) / spread
    tilts = np.linspace(sides[0], sides[1], 5)[:, None, None]
    bends = (abs(sides[1] - sides[0]) / spread + 1e-9) * 2 ** np.arange(-3, 8, 0.5)[:, None]
    worst = np.clip((slopes - tilts) / (2 * bends), knots, np.append(knots[1:], np.inf))
    heights = values + slopes * (worst - knots) - tilts * worst - bends * worst**2
    return float((heights.max(axis=-1) + bends[:, 0] * spread**2).min())
