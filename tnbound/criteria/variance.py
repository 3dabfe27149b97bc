"""The paper's criterion: a variance that lies below the curve of a class at the measured mean."""

from dataclasses import dataclass, replace

import numpy as np

from tnbound.blocks.cache import Submitter
from tnbound.criteria.protocol import Outcome
from tnbound.criteria.verdict import Verdict, judge
from tnbound.curves.curve import Witness
from tnbound.curves.curve_set import CurveSet
from tnbound.model.classes import Producible, States
from tnbound.model.limits import checked_point, variance_limit
from tnbound.model.observables import Observables
from tnbound.search.protocol import Search
from tnbound.solvers.protocol import Solver
from tnbound.support.types import Real, RealLike

_SHORT_CHAIN, _LONG_CHAIN = 16, 2000
#: How finely a stored g is proven again, relative to the variance.
_AGAIN = 1e-7


def certify(
    obs: Observables,
    mean: RealLike,
    variance: float,
    rule: str | None = None,
    solver: Solver | None = None,
    search: Search | None = None,
    *,
    executor: Submitter | None = None,
    effort: float = 1.0,
    fluctuating: bool = False,
) -> Verdict:
    """The entanglement depth that Var(O)/N = ``variance`` proves at ⟨M⟩/N = ``mean``.

    A point below the proven curve of ``Producible(k)`` shows depth k + 1. Both numbers are taken
    as exact: for shots or error bars use `certify_shots`.

    Args:
        obs: the observables.
        mean: ⟨M⟩/N, with one entry for each mean if there are several.
        variance: Var(O)/N.
        rule: as in `bound_curve`, and so are ``solver``, ``search`` and ``executor``.
        effort: a factor on every budget of work.
        fluctuating: the number of spins varies from shot to shot, and N is its mean.

    Raises:
        ValueError: if provably no quantum state of these spins has that mean and variance.

    Examples:
        >>> tb.certify(tb.structure_factor(100), mean=0.47, variance=0.04).depth
        43
    """
    curves = CurveSet(obs, rule, solver, search, executor, effort=effort, fluctuating=fluctuating)
    return judge(Variance(curves, *checked_point(curves.obs, mean, variance)))


@dataclass(frozen=True, eq=False)
class Variance:
    """States of a class have variance ≥ λ·mean + g for every line of its curve."""

    curves: CurveSet
    mean: Real
    variance: float

    name = "variance"

    @property
    def measured(self) -> dict[str, Real]:
        return {"mean": self.mean, "variance": self.variance}

    def check(self) -> None:
        curves, obs = self.curves, self.curves.obs
        mean, variance = checked_point(obs, self.mean, self.variance)
        if curves.fluctuating:
            return  # Shots with more spins than N can reach further.
        check_variance(obs, variance)
        # The block of all sites is slow, and can only refuse a point that lies near its curve.
        curve = curves.curve(Producible(obs.n), quick=True)
        if obs.n <= _SHORT_CHAIN or (
            obs.n <= _LONG_CHAIN and curve.lower(mean) <= variance <= 1.5 * curve.lower(mean)
        ):
            curve = curves.all_states
        with curves.cache.account.allowing(curves.cache.budgets.listed):
            if curve.excludes(mean, variance):
                raise ValueError(
                    f"No quantum state of these {obs.n} spin(s) has mean = {mean} with variance = "
                    f"{variance:g}: at that mean the variance is at least {curve.lower(mean):.6g}. "
                    "Check that both are per spin, in units where a spin-1/2 has Sz = ±1/2, and "
                    "allow for their errors."
                )

    def excludes(self, states: States, quick: bool = False) -> Witness | None:
        return self.curves.curve(states, quick).excludes(self.mean, self.variance)

    def reaches(self, states: States) -> bool:
        return self.curves.curve(states).reaches(self.mean, self.variance)

    def margin(self, witness: Witness) -> float:
        return float(np.dot(witness.lam, self.mean)) + witness.g - self.variance

    def strongest(self, witness: Witness) -> Witness:
        curves, lam = self.curves, witness.lam
        g = curves.curve(witness.states, quick=True).prove(lam).g
        # The stored proof may have been pushed further than a fresh curve goes by itself.
        for tol in (None, _AGAIN * self.variance):
            if g < witness.g:
                g = max(g, curves.curve(witness.states).prove(lam, tol).g)
        return replace(witness, g=g)

    def status(self, states: States) -> Outcome:
        curve = self.curves.curve(states)
        return Outcome(curve.method, curve.converged, curve.message)


def check_variance(obs: Observables, variance: float) -> None:
    """Refuse a variance per spin that no state has."""
    if variance < 0:
        raise ValueError(f"variance = {variance:g} is negative. Check its sign and its units.")
    if variance > (most := variance_limit(obs)) * (1 + 1e-9):
        raise ValueError(
            f"variance = {variance:g} is above {most:g}, the most that any state of these "
            f"spins has. It is per spin: if it is a total, divide it by {obs.n}."
        )
