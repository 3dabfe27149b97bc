"""How far a DMRG run is from the ground state, and what its next sweep should spend.

The error has two parts. What the bases leave out costs σ²/Δ, where σ² is the energy variance and
Δ the typical energy of those excitations. What has not yet relaxed lies too low to show in σ², and
is judged from what the last sweep gained. `scripts/convergence_survey.py` tests the constants.
"""

import math
from dataclasses import dataclass, field

from tnbound.networks.sweep.hamiltonian import Chain
from tnbound.networks.sweep.passes import Effort


@dataclass(frozen=True)
class Rules:
    """How far a run may trust what it sees."""

    #: Δ as a share of the highest energy in the basis, since the states left out lie just beyond
    #: it: the most, and what is assumed until the slope of σ² against the energy has measured Δ.
    gap_share: float
    first_gap_share: float
    safety: float  #: Δ drifts between sweeps
    remainder: float  #: the share of its gain that a sweep may leave
    slow_remainder: float  #: the same for one that did not halve the variance
    enough: float  #: a level is solved until a step gains less than this share of the allowance
    proof_seconds: float  #: the most that is spent on an exact solve, to be sure


#: The spin waves are so good that they may need no sweep. Their gap share is 0.5 to 1.5.
STRONG = Rules(0.4, 0.4, 1.2, 0.1, 0.1, 0.4, 0.0)
#: The spin waves are a good start. Measured gap shares are 0.75 to 2, and remainders below 0.03.
EASY = Rules(0.6, 0.6, 1.2, 0.1, 0.1, 0.4, 0.0)
#: A site's own A² outweighs its field, so soft excitations are many. Gap shares are 0.2 to 0.9.
STIFF = Rules(0.5, 0.25, 1.5, 1.0, 1.5, 0.1, 0.3)
#: O is as sharp as its steps, or nothing is known. The state tunnels slowly between basins.
SHARP = Rules(0.3, 0.02, 2.5, 2.0, 6.0, 0.001, 3.0)
#: The limits between them, on `Chain.stiffness` and `Chain.sharpness`.
_STRONG, _STIFF, _SHARP = 0.15, 3.0, 1.0
#: The variance is not worth its time while the gain alone shows this many times the goal. A sharp
#: run starts to measure sooner, since it needs the slope.
_FAR, _SHARP_FAR = 30.0, 3000.0
#: All levels of the tree together are first allowed to lose this share of the goal, and less where
#: that may save the sweep.
_FIRST_ALLOWANCE, _STRONG_ALLOWANCE = 0.5, 0.12
#: No sweep aims below this share of the error that it starts from.
_STRIDE = 0.02
#: A gentle sweep leaves a level once a step gains less than this share of the sweep before.
_GENTLE = 0.01
#: Once a state has relaxed, the allowance falls by a factor within these limits.
_TIGHTER = (0.1, 0.6)


def rules_for(chain: Chain, symmetric: bool) -> Rules:
    """Chosen before the first sweep, from the mean field and whether parity is conserved."""
    if chain.stiffness <= _STIFF:
        return STRONG if symmetric and chain.stiffness <= _STRONG else EASY
    return STIFF if chain.sharpness <= _SHARP else SHARP


@dataclass
class Monitor:
    """The energies and variances of a run, its starting state's first."""

    depth: int  #: the levels of the tree
    goal: float  #: the tolerance, as a total
    floor: float  #: never above the lowest energy
    rounding: float  #: the error of an energy from rounding alone
    rules: Rules
    allowance: float = math.inf  #: the last sweep's
    highest: float = 0.0  #: the highest energy in the last state's basis
    known_gap: float = math.inf  #: Δ of the run that gave the start
    lowest: float = math.nan  #: the energy to measure the error from, where the variance misleads
    swept: bool = False  #: whether the last state came from a true sweep
    from_waves: bool = False  #: or else from the spin waves
    energies: list[float] = field(default_factory=list)
    variances: list[float] = field(default_factory=list)  #: NaN where they say nothing of Δ

    @property
    def stiff(self) -> bool:
        """Whether the run needs the careful rules."""
        return self.rules in (STIFF, SHARP)

    @property
    def change(self) -> float:
        """The last sweep's change in energy."""
        return self.energies[-1] - self.energies[-2]

    @property
    def worth_measuring(self) -> bool:
        """Whether the last state's variance could matter."""
        if not self.swept:
            return self.from_waves and self.rules is STRONG
        return self._unrelaxed <= (_SHARP_FAR if self.rules is SHARP else _FAR) * self.goal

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
        share = self.rules.first_gap_share if self.slope == math.inf else self.rules.gap_share
        return min(share * self.highest, self.slope)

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
        elif self.worth_measuring:
            error = self._left_out
        elif not math.isnan(self.variances[-1]):  # Only a sweep can show that it has relaxed.
            error = 2 * max(self._left_out, self.goal)
        return max(min(error, self.energies[-1] - self.floor), self.rounding)

    @property
    def _left_out(self) -> float:
        variance = self.variances[-1]
        if not variance > 0:
            return 0.0
        return min(math.sqrt(variance), self.rules.safety * variance / (self.gap + 1e-300))

    @property
    def _unrelaxed(self) -> float:
        slow = self.variances[-1] > self.variances[-2] / 2
        share = self.rules.slow_remainder if slow else self.rules.remainder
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
        share = _STRONG_ALLOWANCE if self.rules is STRONG else _FIRST_ALLOWANCE
        return share * max(self.goal, self.rounding) / self.depth

    def plan(self, max_bond: int, gently: bool) -> Effort:
        """Choose the next sweep. A coarse one is cheap, so none aims further than it can reach.

        If H may conserve something, the state descends ``gently``: solved in full in its first
        small bases, it would lose the sectors that only larger ones show to be lower.
        """
        if self.allowance == math.inf:
            self.allowance = self.first_allowance
        elif self.swept and self._left_out >= self._unrelaxed:
            wanted = 0.5 * self.goal / max(self.error, self.goal)
            self.allowance *= min(max(wanted, _TIGHTER[0]), _TIGHTER[1])
        allowance = max(self.allowance, 1e-3 * self.rounding, 1e-200)
        if self.swept and self.rules is not SHARP:
            allowance = max(allowance, _STRIDE * min(self.local_error, -self.change) / self.depth)
        far = -self.change if self.swept else self.energies[-1] - self.floor
        enough = max(self.rules.enough * allowance, _GENTLE * far * gently)
        return Effort(allowance, enough, max_bond)
