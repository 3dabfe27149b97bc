"""How far a DMRG run is from the ground state, and what its next sweep should spend.

The error has two parts. What the bases leave out costs σ²/Δ, where σ² is the energy variance and
Δ the typical energy of those excitations. What has not yet relaxed lies too low to show in σ², and
is judged from what the last sweep gained. `scripts/convergence_survey.py` tests the constants.
"""

import math
from dataclasses import dataclass, field

from tnbound.networks.sweep.passes import Effort

#: Above this stiffness the spin waves are a rough start, and soft excitations are many.
_STIFF = 3.0
#: Δ as a share of the highest energy in the basis. The states left out lie just beyond it, and
#: the share is 0.75 to 2 where the chain is not stiff. Where it is, Δ is measured, as the slope
#: of σ² against the energy between sweeps, and until then the least share ever seen is assumed.
_GAP_SHARE, _LEAST_GAP_SHARE = 0.6, 0.02
#: Δ drifts between sweeps, and more so in a stiff chain.
_SAFETY, _STIFF_SAFETY = 1.2, 2.0
#: A sweep is taken to leave this share of its gain for each unit of stiffness, within the limits.
#: It leaves more where it did not halve the variance, for then soft excitations are at work.
_REMAINDER, _REMAINDER_LIMITS, _SLOW_REMAINDER = 0.08, (0.05, 2.0), 4.0
#: The variance is not worth its time while the gain alone shows this many times the goal.
_FAR = 30.0
#: All levels of the tree together are first allowed to lose this share of the goal.
_FIRST_ALLOWANCE = 0.5
#: A stiff run starts this much coarser, which is quick and gives the slope a long lever.
_COARSE = 16.0
#: No sweep aims below this share of the error that it starts from.
_STRIDE = 0.02
#: Once a state has relaxed, the allowance falls by a factor within these limits.
_TIGHTER = (0.1, 0.6)
#: A level is solved until a step gains less than this share of the allowance.
_ENOUGH, _STIFF_ENOUGH = 0.4, 0.05


@dataclass
class Monitor:
    """The energies and variances of a run, its starting state's first."""

    depth: int  #: the levels of the tree
    goal: float  #: the tolerance, as a total
    floor: float  #: never above the lowest energy
    rounding: float  #: the error of an energy from rounding alone
    stiffness: float  #: how much slower than the others the softest excitations relax
    allowance: float = math.inf  #: the last sweep's
    highest: float = 0.0  #: the highest energy in the last state's basis
    known_gap: float = math.inf  #: Δ of the run that gave the start
    lowest: float = math.nan  #: the energy to measure the error from, where the variance misleads
    swept: bool = False  #: whether the last state came from a true sweep
    energies: list[float] = field(default_factory=list)
    variances: list[float] = field(default_factory=list)  #: NaN where they say nothing of Δ

    @property
    def stiff(self) -> bool:
        """Whether the run needs the careful rules."""
        return self.stiffness > _STIFF

    @property
    def change(self) -> float:
        """The last sweep's change in energy."""
        return self.energies[-1] - self.energies[-2]

    @property
    def worth_measuring(self) -> bool:
        """Whether the last state's variance could matter."""
        return self.swept and (self.stiff or self._unrelaxed <= _FAR * self.goal)

    @property
    def slope(self) -> float:
        """Δ, from the latest state that had twice the variance. Infinite if nothing tells."""
        for energy, variance in zip(self.energies[-2::-1], self.variances[-2::-1], strict=True):
            gain = energy - self.energies[-1]
            if variance >= 2 * self.variances[-1] > 0 and gain > self.rounding:
                return (variance - self.variances[-1]) / gain
        return self.known_gap

    @property
    def gap(self) -> float:
        """Δ."""
        unknown = self.stiff and self.slope == math.inf
        return min((_LEAST_GAP_SHARE if unknown else _GAP_SHARE) * self.highest, self.slope)

    @property
    def error(self) -> float:
        """The estimate of energy − E."""
        if math.isnan(self.lowest):
            return self.local_error
        return max(self.energies[-1] - self.lowest, self.rounding)

    @property
    def local_error(self) -> float:
        """The estimate of what further sweeps could gain."""
        error = math.inf
        if self.swept:
            error = self._left_out + self._unrelaxed
        elif not math.isnan(self.variances[-1]):  # Only a sweep can show that it has relaxed.
            error = 2 * max(self._left_out, self.goal)
        return max(min(error, self.energies[-1] - self.floor), self.rounding)

    @property
    def _left_out(self) -> float:
        variance = self.variances[-1]
        if not variance > 0:
            return 0.0
        safety = _STIFF_SAFETY if self.stiff else _SAFETY
        return min(math.sqrt(variance), safety * variance / (self.gap + 1e-300))

    @property
    def _unrelaxed(self) -> float:
        least, most = _REMAINDER_LIMITS
        share = min(max(_REMAINDER * self.stiffness, least), most)
        if self.stiff and not self.variances[-1] < self.variances[-2] / 2:
            share = _SLOW_REMAINDER
        return share * max(-self.change - self.rounding, 0.0)

    @property
    def settled(self) -> bool:
        """Whether further sweeps could not matter to the error."""
        return self.local_error <= max(self.goal, 0.01 * self.error) or self.stalled

    @property
    def stalled(self) -> bool:
        """Whether two sweeps have gained next to nothing."""
        if len(self.energies) < 4:
            return False
        gain = self.energies[-3] - self.energies[-1]
        return gain < 0.1 * self.local_error + self.rounding and not (
            self.variances[-1] < self.variances[-3] / 2
        )

    @property
    def first_allowance(self) -> float:
        """What should just meet the goal."""
        return _FIRST_ALLOWANCE * max(self.goal, self.rounding) / self.depth

    def plan(self, max_bond: int) -> Effort:
        """Choose the next sweep. A coarse one is cheap, so none aims further than it can reach."""
        first = self.first_allowance
        if self.allowance == math.inf:
            self.allowance = first * (_COARSE if self.stiff and self.known_gap == math.inf else 1)
        elif self.swept and self.allowance > first:
            self.allowance = max(first, self.allowance / math.sqrt(_COARSE))
        elif self.swept and self._left_out >= self._unrelaxed:
            wanted = 0.5 * self.goal / max(self.error, self.goal)
            self.allowance *= min(max(wanted, _TIGHTER[0]), _TIGHTER[1])
        allowance = max(self.allowance, 1e-3 * self.rounding, 1e-200)
        if self.swept:
            allowance = max(allowance, _STRIDE * min(self.local_error, -self.change) / self.depth)
        return Effort(allowance, (_STIFF_ENOUGH if self.stiff else _ENOUGH) * allowance, max_bond)
