"""The exact solver. It shares no matrix-building code with the MPOs, so each checks the other."""

import math
from dataclasses import dataclass

from tnbound.model.observables import Observables, checked_observables
from tnbound.model.spins import SpinSites
from tnbound.solvers.exact.spins.landscape import MergedLandscape, independent_parts
from tnbound.solvers.protocol import Landscape

#: The most states of a matrix-free solve.
MAX_STATES = 2**22


@dataclass(frozen=True)
class Exact:
    """E(λ, s) to rounding, with a proven lower bound.

    For O = Σ f Sz and M = Σ h Sx, sites of equal (f, h) merge into one spin, and weights at right
    angles split into independent parts. One spin of any size is tridiagonal, and proven by a Sturm
    count. Several, with up to 2²² states, are solved matrix-free and proven by a positive vector.

    For other observables, identical sites are solved in each sector of their total spin. A sector
    of up to about 4,096 states is proven by a Cholesky factor. Larger ones, up to 2²² states, are
    solved matrix-free without a proof.

    Examples:
        >>> print(f"{tb.ground_state(tb.structure_factor(2), 1.0, solver=tb.Exact()).energy:.6f}")
        -0.618034
    """

    def bind(self, obs: Observables) -> Landscape:
        """Prepare to solve ``obs``. More than 2²² states are refused before allocating."""
        if checked_observables(obs).family is None:
            return self._bind_general(obs)
        parts, slack = independent_parts(obs.reduction.block)
        for part in parts:
            if len(part.block) > 1:
                _check_states(part.block.states)
        return MergedLandscape(obs, self, parts, slack)

    def _bind_general(self, obs: Observables) -> Landscape:
        from tnbound.solvers.exact.general.landscape import MOST_SECTORS, GeneralLandscape
        from tnbound.solvers.exact.general.sectors import Sectors

        sectors = Sectors(obs)
        _check_states(sectors.states)
        if sectors.count > MOST_SECTORS:
            raise ValueError(
                f"An exact solve would go through {sectors.count:.0f} spin sectors, above the "
                f"limit of {MOST_SECTORS}. Use DMRG, or fewer sites."
            )
        return GeneralLandscape(obs, self, sectors)


def _check_states(states: float) -> None:
    """Refuse a solve that is too large for memory."""
    if states > MAX_STATES:
        count = f"{states:.3g}" if math.isfinite(states) else "over 1e308"
        raise ValueError(
            f"An exact solve would need {count} states, above the limit of 2^22 = {MAX_STATES} "
            "that fits in memory. Use DMRG, or fewer sites."
        )


def proof_cost(obs: Observables) -> float:
    """Rough seconds for one proven solve, or infinity if it is out of reach."""
    if obs.family is None:
        from tnbound.solvers.exact.general.landscape import cholesky_cost
        from tnbound.solvers.exact.general.sectors import Sectors

        return cholesky_cost(Sectors(obs))
    return sum(_part_cost(part.block) for part in independent_parts(obs.reduction.block)[0])


def _part_cost(block: SpinSites) -> float:
    if len(block) == 1:
        return 1.5e-5 + 2e-7 * math.sqrt(block.spins[0])
    states = block.states
    if states > MAX_STATES:
        return math.inf
    steps = 20 + 10 * math.sqrt(block.spins.sum())
    return 2.5e-5 + steps * states * (2e-9 + 2e-10 * len(block))
