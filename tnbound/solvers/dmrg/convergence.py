"""How far a DMRG run is from the ground state, and what its next sweep should spend.

Near the ground state the energy error is σ²/Δ, where σ² is the energy variance and Δ the typical
energy of the excitations that are left. The run measures Δ itself, as the slope of σ² against the
energy from sweep to sweep.
"""

import math
from dataclasses import dataclass, field

from tnbound.networks.sweep.sweeper import Effort

#: Δ drifts by up to a third between sweeps.
_SAFETY = 1.6
#: No sweep is trusted to have left less than this share of its gain, for each unit of stiffness.
_LEAST_REMAINDER = 0.08
_FIRST_BOND = 4


@dataclass
class Monitor:
    """The energies and variances of a run, its starting state's first."""

    n: int  #: the sites of the chain
    goal: float  #: the tolerance, as a total
    floor: float  #: never above the lowest energy
    rounding: float  #: the error of an energy from rounding alone
    stiffness: float  #: how much slower than the others the softest excitations relax
    bond: int = 0  #: the last sweep's limit, or that of the warm start
    known_gap: float = math.inf  #: Δ of the run that gave the warm start
    lowest: float = math.nan  #: the energy to measure the error from, where the variance misleads
    energies: list[float] = field(default_factory=list)
    variances: list[float] = field(default_factory=list)

    def add(self, energy: float, variance: float) -> None:
        """Record the next state."""
        self.energies.append(energy)
        self.variances.append(variance)

    @property
    def change(self) -> float:
        """The last sweep's change in energy."""
        return self.energies[-1] - self.energies[-2]

    @property
    def gap(self) -> float:
        """Δ, from the latest state that had twice the variance. Infinite if nothing tells."""
        for energy, variance in zip(self.energies[-2::-1], self.variances[-2::-1], strict=True):
            gain = energy - self.energies[-1]
            if variance >= 2 * self.variances[-1] > 0 and gain > self.rounding:
                slope = (variance - self.variances[-1]) / gain
                return min(slope, self.known_gap) if len(self.energies) < 4 else slope
        return self.known_gap

    @property
    def error(self) -> float:
        """The estimate of energy − E."""
        if math.isnan(self.lowest):
            return self.local_error
        return max(self.energies[-1] - self.lowest, self.rounding)

    @property
    def local_error(self) -> float:
        """The estimate of what further sweeps could gain."""
        variance, gap = self.variances[-1], self.gap
        error = math.sqrt(variance)
        # One sweep from a product state says too little about Δ.
        if gap < math.inf and (len(self.energies) > 2 or self.known_gap < math.inf):
            error = min(error, _SAFETY * variance / gap)
        if len(self.energies) > 1:
            # Energy that falls while the variance stays comes from slow, soft excitations.
            slow = variance > self.variances[-2] / 2
            gain = abs(self.change) - self.rounding
            share = min(max(_LEAST_REMAINDER * self.stiffness, 0.05), 2.0)
            error = max(error, gain * (3 if slow else share))
        return max(min(error, self.energies[-1] - self.floor), self.rounding)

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
        return gain < 0.1 * self.local_error + self.rounding and (
            self.variances[-1] > self.variances[-3] / 2
        )

    def _reachable_bond(self) -> float:
        """The widest bond that one more sweep can put to use.

        A sweep adds about one quantum to the two squeezed modes, so the root of the bond grows in
        steps. They are shorter where the variance falls slowly, as on long chains.
        """
        latest = self.variances[-2:]
        fall = math.log(latest[0] / latest[-1]) if min(latest) > 0 else 0.0
        return float((math.sqrt(self.bond) + min(max(0.75 * fall, 0.6), 1.15)) ** 2)

    def plan(self, max_bond: int) -> Effort:
        """Choose the next sweep. Growing the bond in small steps keeps the early ones cheap."""
        error, sweeps = min(self.error, self.local_error), len(self.energies) - 1
        warm = self.known_gap < math.inf
        if not warm or (sweeps and self.variances[-1] > 0.2 * self.variances[-2]):
            factor = min(max((error / self.goal) ** (1 / 8), 1.1), 1.5)
            wanted = min(self.bond * factor, self._reachable_bond())
            self.bond = max(round(wanted), self.bond + _FIRST_BOND)
        self.bond = min(self.bond, 3 * max_bond)
        share = max(error, self.goal) / self.n
        scale = self.gap if self.gap < math.inf else max(error, self.goal)
        return Effort(self.bond, max_bond, min(share / scale, 1e-2), 0.01 * share)
