"""Depth from the quantum Fisher information, after Hyllus et al. (2012) and Tóth (2012).

It is 4 Var for a pure state, it adds over the blocks of a product, and it is convex. So a class has
F_Q[Re O] + F_Q[Im O] ≤ Σ over blocks of (Σ_j 2 S_j |f_j|)², for its best partition.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tnbound.criteria.closed_form import ClosedForm
from tnbound.criteria.verdict import Verdict, judge
from tnbound.curves.curve_set import CurveSet
from tnbound.model.classes import States
from tnbound.model.limits import greatest_square, site_radii
from tnbound.model.observables import Observables
from tnbound.support.checks import finite_number
from tnbound.support.types import Array, Real


def certify_fisher(obs: Observables, fisher: float, *, fluctuating: bool = False) -> Verdict:
    """The depth, and the number of ``parts``, that a quantum Fisher information proves.

    The number is taken as exact: for an error bar use `certify_shots`.

    Args:
        obs: one O, with any weights and spins. Its M plays no part.
        fisher: (F_Q[Re O] + F_Q[Im O])/N, where F_Q = 4 Var in a pure state and a spin-1/2 has
            Sz = ±1/2. With weights of size 1, a coherent state of those has 1 and a GHZ state N.
        fluctuating: the number of spins varies from shot to shot, and N is its mean.

    Examples:
        >>> verdict = tb.certify_fisher(tb.structure_factor(100), fisher=5.2)
        >>> verdict.depth, verdict.parts
        (6, 80)
    """
    return judge(Fisher(CurveSet(obs, fluctuating=fluctuating), finite_number("fisher", fisher)))


@dataclass(frozen=True, eq=False)
class Fisher(ClosedForm):
    """The Fisher information per spin."""

    curves: CurveSet
    fisher: float

    name = "fisher"
    method = "the greatest variance of each block"

    @property
    def measured(self) -> dict[str, Real]:
        return {"fisher": self.fisher}

    @property
    def figure(self) -> float:
        return self.fisher

    def check(self) -> None:
        obs = self.curves.obs
        if obs.n_variances != 1:
            raise ValueError(f"The Fisher information is that of one O, not {obs.n_variances}.")
        most = np.inf if self.curves.fluctuating else 4 * greatest_square(obs) / obs.n
        if not 0 <= self.fisher <= most * (1 + 1e-9):
            raise ValueError(
                f"fisher = {self.fisher:g} must be from 0 to {most:.6g}, the most that these "
                f"{obs.n} spins can have. It is per spin, with Sz = ±1/2 for a spin-1/2: divide a "
                f"total by {obs.n}, and a figure for Pauli matrices by 4."
            )

    def limit(self, states: States) -> float:
        spans = self._spans
        if self.curves.fluctuating:
            return float(self.curves.largest(states) * spans[0] * spans.mean())
        return float(np.sum(np.add.reduceat(spans, self.starts(states)) ** 2)) / len(spans)

    @cached_property
    def _spans(self) -> Array:
        """2S|f| of each site, the greatest first: squares favour putting those together."""
        return np.sort(2 * site_radii(self.curves.obs))[::-1]
