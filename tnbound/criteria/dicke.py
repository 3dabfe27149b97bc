"""Depth near Dicke states, from a small variance and a long spin in the xy plane.

After Lücke et al. (2014) and Vitagliano et al. (2017). docs/method/criteria.md has the proof.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from tnbound.criteria.parabolas import corners, floor, parabola_above
from tnbound.criteria.protocol import Outcome
from tnbound.criteria.variance import check_variance
from tnbound.criteria.verdict import Verdict, judge
from tnbound.curves.curve import Witness
from tnbound.curves.curve_set import CurveSet
from tnbound.model.classes import States
from tnbound.model.observables import Observables, of_sites, spin_sites
from tnbound.model.spins import SpinSites
from tnbound.support.checks import finite_number
from tnbound.support.types import Array, Real


def certify_dicke(
    obs: Observables,
    variance: float,
    transverse: float,
    *,
    n_spread: float | None = None,
    effort: float = 1.0,
) -> Verdict:
    """The depth that a small variance proves in a state with no mean spin.

    Both numbers are taken as exact: for shots or error bars use `certify_shots`.

    Args:
        obs: O = Σ f_j Sz_j, with any weights and spins. Its M plays no part.
        variance: Var(O)/N.
        transverse: ⟨Jx² + Jy²⟩/(J(J + 1)), where J is the sum of all spins, with no weights.
        n_spread: if the number of spins varies, its standard deviation. N and J are then means.
        effort: a factor on every budget of work.

    Examples:
        >>> tb.certify_dicke(tb.structure_factor(20), variance=0, transverse=1).depth
        20
    """
    curves = dicke_curves(obs, effort, n_spread is not None)
    numbers = {"variance": variance, "transverse": transverse, "n_spread": n_spread or 0}
    return judge(Dicke(curves, *(finite_number(*item) for item in numbers.items())))


def dicke_curves(obs: Observables, effort: float, fluctuating: bool) -> CurveSet:
    """The curves of O against the unweighted Jx, which hold block by block."""
    sites = spin_sites(obs, "Dicke's criterion needs")
    even = of_sites(SpinSites(sites.weights, np.ones(obs.n), sites.spins), None, obs.positions)
    return CurveSet(
        even.with_notes(*obs.notes), "worst_block", effort=effort, fluctuating=fluctuating
    )


@dataclass(frozen=True, eq=False)
class Dicke:
    """States of a class have variance ≥ lam·x + g, where x is the `alignment` of their blocks."""

    curves: CurveSet
    variance: float
    transverse: float
    n_spread: float = 0.0

    name = "dicke"

    @property
    def measured(self) -> dict[str, Real]:
        spread: dict[str, Real] = {"n_spread": self.n_spread} if self.curves.fluctuating else {}
        return {"variance": self.variance, "transverse": self.transverse, **spread}

    def check(self) -> None:
        obs, sites = self.curves.obs, spin_sites(self.curves.obs)
        if self.n_spread < 0:
            raise ValueError(
                f"n_spread = {self.n_spread:g} is negative: give a standard deviation."
            )
        if self.variance < 0 or not self.n_spread:
            check_variance(obs, self.variance)
        length = float(sites.spins.sum())
        most = 1 + (self.n_spread * length / obs.n) ** 2 / (length * (length + 1))
        if not 0 <= self.transverse <= most * (1 + 1e-12):
            raise ValueError(
                f"transverse = {self.transverse:.12g} must be from 0 to {most:.6g}. It is "
                f"⟨Jx² + Jy²⟩/(J(J + 1)), with J = {length:g}: if it is a total, divide it."
            )

    def alignment(self, states: States) -> float:
        """At most the average, by spin, of (a block's length in the xy plane / its greatest)²."""
        spins = spin_sites(self.curves.obs).spins
        size = self.curves.largest(states)
        whole, block = float(spins.sum()), float(np.partition(spins, -size)[-size:].sum())
        if block >= whole:
            return 0.0
        spread = self.n_spread * whole / len(spins)
        deficit = max(whole * (whole + 1) * (1 - self.transverse) + spread**2, 0.0)
        # Shots with less than each trial spin are written off, at a price that σ limits.
        trials = np.linspace(whole, block, 200 if spread else 1, endpoint=False)
        short = (np.hypot(spread, whole - trials) - (whole - trials)) / 2
        lost = float(((deficit + trials * short) / (trials - block)).min()) / whole
        return max(1 - lost - 1e-15 * whole / (whole - block), 0.0)

    def excludes(self, states: States, quick: bool = False) -> Witness | None:
        spin, factor = self._units
        curve, square = self.curves.curve(states, quick), spin**2 * self.alignment(states)
        if not (found := parabola_above(curve, spin, square, self.variance / factor)):
            return None
        lam, g = factor * found.a * spin**2, factor * found.b
        witness = Witness(states, curve.rule, lam, g, 0.0, found.slopes)
        return replace(witness, margin=self.margin(witness))

    def limits(self, states: States, transverse: Array) -> Array:
        """About the least variance of the class at each of these values, for a figure."""
        spin, factor = self._units
        means = spin * np.sqrt([replace(self, transverse=t).alignment(states) for t in transverse])
        return factor * self.curves.curve(states).sketch().lower(means)

    def reaches(self, states: States) -> bool:
        spin, factor = self._units
        mean = spin * math.sqrt(self.alignment(states))
        return self.curves.curve(states).reaches(mean, self.variance / factor)

    def margin(self, witness: Witness) -> float:
        return float(witness.lam) * self.alignment(witness.states) + witness.g - self.variance

    def strongest(self, witness: Witness) -> Witness:
        (spin, factor), g = self._units, -math.inf
        for quick in (True, False):
            if g < witness.g and witness.lam >= 0:
                curve = self.curves.curve(witness.states, quick)
                for lam in witness.slopes:
                    curve.prove(lam)
                a = float(witness.lam) / (factor * spin**2)
                g = max(g, factor * floor(*corners(curve, spin)[1:], a))
        return replace(witness, g=g)

    def status(self, states: States) -> Outcome:
        curve = self.curves.curve(states)
        return Outcome(
            f"a parabola below the curve, by {curve.method}", curve.converged, curve.message
        )

    @property
    def _units(self) -> tuple[float, float]:
        """The least spin, which a line's g ≤ 0 costs most; and the mean spin over that."""
        spins = spin_sites(self.curves.obs).spins
        return float(spins.min()), float(spins.mean() / spins.min())
