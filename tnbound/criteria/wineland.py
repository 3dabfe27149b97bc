"""Wineland's parameter ξ² = Var(O)/(V₀C²), with V₀ the coherent variance and C the contrast.

`Wineland` needs no contrast, after Fadel and Gessner (2020). `AlongContrasts` knows an interval.
docs/method/criteria.md has the proofs.
"""

import math
from dataclasses import dataclass

import numpy as np

from tnbound.criteria.closed_form import ClosedForm
from tnbound.criteria.ladder import first_true
from tnbound.criteria.variance import Variance
from tnbound.curves.curve import Witness
from tnbound.curves.curve_set import CurveSet
from tnbound.model.classes import Producible, States
from tnbound.model.observables import spin_sites
from tnbound.support.types import Array, Real

_MOST_LINES = 64
_CONTRASTS = (0.8, 0.9, 0.95, 0.99)


@dataclass(frozen=True, eq=False)
class Wineland(ClosedForm):
    """The figure is 1/ξ²."""

    curves: CurveSet
    wineland_db: float

    name = "wineland"
    method = "the greatest ⟨M⟩²/Var(O) of each block"

    @property
    def measured(self) -> dict[str, Real]:
        return {"wineland_db": self.wineland_db}

    @property
    def figure(self) -> float:
        return float(10 ** (-self.wineland_db / 10))

    def check(self) -> None:
        obs = self.curves.obs
        if not self.curves.fluctuating and (witness := self.excludes(Producible(obs.n))):
            raise ValueError(
                f"No state of these {obs.n} spin(s) has a Wineland parameter below "
                f"{-10 * math.log10(witness.g):.4g} dB, as {self.wineland_db:g} is. Check --n."
            )

    def limit(self, states: States) -> float:
        sites, size = spin_sites(self.curves.obs), self.curves.largest(states)
        pulled = sites.select(sites.fields != 0)
        if not len(pulled) or not pulled.weights.all():
            return math.inf
        ratios, spins = np.abs(pulled.fields / pulled.weights) ** 2, pulled.spins
        aligned = sites.axis is not None and sites.alike
        # By the mirror bound each site does no better than among an even number of its copies.
        copies = size if size == 1 or aligned else size + size % 2
        total = ratios @ _gain(copies * spins) / copies
        if aligned and not self.curves.fluctuating:
            sizes = np.diff(self.starts(states), append=len(sites))
            total = ratios[0] * _gain(sizes * spins[0]).sum()
        return float(total) * sites.coherent_variance / sites.mean_limit**2

    def with_contrast(self) -> str:
        """What a contrast would add, from the quick proofs."""
        sites, n, gains = spin_sites(self.curves.obs), self.curves.obs.n, []
        for contrast in _CONTRASTS:
            variance = contrast**2 * sites.coherent_variance / (n * self.figure)
            point = Variance(self.curves, contrast * sites.mean_limit / n, variance)
            depth = first_true(lambda k: not point.excludes(Producible(k), True), 1, n + 1)  # noqa: B023
            gains += [f"{depth} at {contrast}"] * (depth <= n)
        shown = f": the depth would be {', '.join(gains)}" if gains else ""
        return f"This holds at any contrast. A measured one (--contrast) can show more{shown}."


def _gain(spins: Array) -> Array:
    """At least the greatest ⟨Jx⟩²/Var(Jz) of spins whose sum is J."""
    return 2 * spins * (spins + 1) - spins % 1


@dataclass(frozen=True, eq=False)
class AlongContrasts(Variance):
    """All points with the same variance/mean², from this one up to the mean ``greatest``.

    A line less that parabola is concave, so it covers the means up to where the two cross.
    """

    greatest: float = 0.0

    def excludes(self, states: States, quick: bool = False) -> Witness | None:
        mean, curve = float(self.mean), self.curves.curve(states, quick)
        first = witness = curve.excludes(mean, self.variance)
        ratio = self.variance / mean**2
        for _ in range(_MOST_LINES):
            if witness is None:
                break
            if (mean := _crossing(float(witness.lam), witness.g, ratio)) >= self.greatest:
                return first
            witness = curve.excludes(mean, ratio * mean**2)
        return None

    def strongest(self, witness: Witness) -> Witness:
        if not self.excludes(witness.states, quick=True) and not self.excludes(witness.states):
            raise ValueError(f"{witness.states} is not ruled out at every contrast of the interval")
        return Variance.strongest(self, witness)


def _crossing(lam: float, g: float, ratio: float) -> float:
    """Just short of the greater m at which λm + g = ratio·m²."""
    return (lam + math.sqrt(max(lam**2 + 4 * ratio * g, 0.0))) / (2 * ratio) * (1 - 1e-9)
