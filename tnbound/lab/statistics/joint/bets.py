"""The list of bets against each k, from the observables and the numbers of shots alone.

Any list gives a valid test, so nothing here needs a proof. Each bet aims at one point of the curve,
with the stakes that would be best if the shots came from just below that point. Reports are
verified by placing the same bets again, so a change to this list needs a new name of method.
"""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from tnbound.lab.statistics.joint.softened import Cells, corners
from tnbound.model.spins import SpinSites
from tnbound.support.types import Array

#: Sizes of block share their bets in runs that grow by this factor.
_RUN = 1.3
#: Shots may spread more than the stakes expect. So (factor on the stakes, share of the capital):
_BOLDNESS = ((1.0, 0.85), (1 / 3, 0.1), (1 / 10, 0.05))
#: What it costs, in the logarithm of the gain, not to know the point or the sign of the mean.
_SEARCH = 2.5
#: The share of its capital that a bet would like to stake on a shot, and the most that it does.
_Z_STAKE, _MOST_Z_STAKE, _X_STAKE, _MOST_X_STAKE = 0.25, 0.5, 0.6, 0.9
#: The greatest A and B at which to aim. Beyond them, mixtures of far-off states undercut the curve.
_MOST_A, _MOST_B = 0.55, 0.6
#: Stands for A or B where a figure is quoted: so small that nothing is softened.
_HARD = 1e-5
#: The slopes of the lines that are proven for a bet, relative to that at its own point.
_SLOPES = np.exp([-4, -2, -0.9, -0.3, 0, 0.3, 0.9, 2, 4])
#: Unequal sites are first bounded in so many groups, and then in more if that decides nothing.
_COARSE, _FINE, _ROWS = 12, 256, 5e5


@dataclass(frozen=True)
class Bet:
    """It wins where cos(tO − θ) is above exp(−a), and where uD is below b."""

    share: float  #: of the capital
    t: float
    u: float
    a: float
    b: float
    z_stake: float  #: summed over the shots
    x_stake: float

    @property
    def slope(self) -> float:
        """σ: the bet gains as much from a fall in B as from σ times that in A."""
        return self.x_stake / (self.z_stake * math.exp(-self.a))

    @property
    def phases(self) -> Array:
        """The θ among which its capital is spread."""
        count = max(4, math.ceil(math.pi * math.sqrt(self.z_stake * math.exp(-self.a))))
        return 2 * np.pi * np.arange(count) / count


@dataclass(frozen=True, eq=False)
class Bets:
    """All the bets of one experiment, and what k-producible states allow each."""

    sites: SpinSites
    z_shots: float  #: infinite for a quoted figure
    x_shots: float
    alpha: float
    whole: bool = True  #: whether every shot has all N sites
    noise: float = 0.0  #: the variance of normal noise that is known to be added to O
    scatter: float = 0.0  #: the standard deviation that an uncounted N adds to M
    effort: float = 1.0
    _known: dict[object, Any] = field(default_factory=dict, init=False)

    @cached_property
    def runs(self) -> list[int]:
        """The last k of each run."""
        ends = [1]
        while ends[-1] < len(self.sites) - 1:
            ends.append(min(2 * math.ceil(_RUN * ends[-1] / 2), len(self.sites) - 1))
        return ends

    def groupings(self, k: int) -> list[int]:
        """Into how many groups to sort the sites, in the order in which to try."""
        fine = int(min(_FINE, _ROWS / k) * self.effort)
        exact = np.array_equal(self._cells(_COARSE).least, self._cells(_COARSE).most)
        exact = exact and len(self._cells(_COARSE).counts) == len(self._cells(_FINE).counts)
        return [_COARSE] if exact or fine <= _COARSE else [_COARSE, 2 ** int(math.log2(fine))]

    def corners(self, bet: Bet, k: int, groups: int) -> tuple[Array, Array]:
        """The corners of the region of (A, B) that products over blocks of k keep to."""
        if (key := (bet, k, groups)) not in self._known:
            self._known[key] = corners(_SLOPES * bet.slope, self.lines(bet, k, groups, _SLOPES))
        return self._known[key]

    def lines(self, bet: Bet, k: int, groups: int, factors: Array) -> Array:
        """The proven C at these multiples of the bet's own slope."""
        return self._cells(groups).lines(k, bet.t, bet.u, factors * bet.slope, self.whole)

    def families(self, run: int) -> list[list[Bet]]:
        """The bets against the run of sizes that ends at ``run``, boldest first."""
        if (key := ("run", run)) not in self._known:
            points = self._points(run)
            self._known[key] = [
                [self._bet(run, *point, boldness, share / len(points)) for point in points]
                for boldness, share in _BOLDNESS
            ]
        return self._known[key]

    def _cells(self, groups: int) -> Cells:
        if groups not in self._known:
            self._known[groups] = Cells.of(self.sites, groups)
        return self._known[groups]

    def _points(self, k: int) -> list[tuple[float, float, float]]:
        """λ, Var(O) and ⟨D⟩ along the curve, from a low contrast to the least visible squeezing."""
        sites, shots = self.sites, min(self.z_shots, self.x_shots)
        coherent, length = sites.coherent_variance, sites.mean_limit
        unit, halves = 2 * coherent / length, 2 * k * float(sites.spins.mean())
        low, high = unit / (2 * halves), unit * halves * math.sqrt(shots) / 8
        if halves == 1:
            low, high = unit / 4, unit * 1.1
        count = math.ceil(math.log(high / low) / max(0.15, 2 * shots**-0.25))
        lams = np.geomspace(low, high, max(count, 2) + 1)
        # The least V + λD, and its derivative D, from a bound that is hardly softened.
        t, u = math.sqrt(2 * _HARD / coherent), _HARD / length
        slopes = np.outer([0.97, 1.03], lams).ravel() * t * t / (2 * u)
        left, right = self._cells(_COARSE).lines(k, t, u, slopes, self.whole).reshape(2, -1)
        middle, lost = (left + right) / (t * t), (right - left) / (0.03 * t * t * lams)
        variances = np.maximum(middle - lams * lost, 1e-2 * middle + 1e-12 * coherent)
        lost = np.maximum(lost, 1e-3 * variances / lams)
        return list(zip(lams.tolist(), variances.tolist(), lost.tolist(), strict=True))

    def _bet(
        self, k: int, lam: float, variance: float, lost: float, boldness: float, share: float
    ) -> Bet:
        variance += self.noise
        # Squeezed blocks lose their polarisation in pairs; and allow a third of it for jitter.
        step = float(np.abs(self._cells(_COARSE).fields).max())
        spread = 2 * lost * (step + lost * k / len(self.sites)) + (lost / 3) ** 2 + self.scatter**2
        error = 2.3 * variance**2 / self.z_shots + lam**2 * spread / self.x_shots
        # The logarithm of the gain for each unit by which V + λD falls.
        rate = boldness * math.sqrt(2 * (math.log(1 / self.alpha) + _SEARCH) / error)
        most_x = _MOST_X_STAKE if self.whole or self.scatter else _X_STAKE
        rate = min(
            rate,
            _MOST_Z_STAKE * self.z_shots * _MOST_A * math.exp(-_MOST_A) / variance,
            most_x * self.x_shots * _MOST_B / (lam * lost),
        )
        a = 0.0
        for _ in range(4):
            a = min(rate * variance * math.exp(a) / (_Z_STAKE * self.z_shots), _MOST_A)
        x_share = most_x if self.scatter else _X_STAKE
        b = min(rate * lam * lost / (x_share * self.x_shots), _MOST_B)
        a, b = a or _HARD, b or _HARD
        z_stake, x_stake = rate * variance * math.exp(a) / a, rate * lam * lost / b
        return Bet(share, math.sqrt(2 * a / variance), b / lost, a, b, z_stake, x_stake)
