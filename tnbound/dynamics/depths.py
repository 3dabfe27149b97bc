"""Entanglement depth from simulated points, with their error allowed for."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from tnbound.model.observables import Observables
from tnbound.support.checks import one_of
from tnbound.support.display import Summary
from tnbound.support.progress import report
from tnbound.support.types import Array, Real

if TYPE_CHECKING:
    from tnbound.curves.curve import Witness
    from tnbound.curves.curve_set import CurveSet
    from tnbound.dynamics.result import QuenchRun

CRITERIA = ("variance", "dicke", "fisher")


@dataclass(frozen=True, eq=False, repr=False)
class Depths(Summary):
    """The proven entanglement depth at each time of a quench. `QuenchRun` has an example.

    Examples:
        >>> run = tb.quench(tb.cosine_couplings(6, 0), -4, [0, 0.1], tb.structure_factor(6))
        >>> print(run.certify().depth)
        [1 6]
    """

    run: "QuenchRun"
    depth: Array  #: one for each time
    witnesses: "tuple[Witness | None, ...]"  #: the proof at each time; None at depth 1
    rule: str  #: how blocks were combined
    curves: "CurveSet"  #: the curves that all times shared
    criterion: str = "variance"  #: "variance", "dicke" or "fisher"

    @property
    def times(self) -> Array:
        """The times of the run."""
        return self.run.times

    @property
    def window(self) -> tuple[float, float]:
        """The first and last time of the first unbroken stretch at the greatest depth."""
        first = int(np.argmax(self.depth))
        length = int(np.argmin(np.append(self.depth[first:] == self.depth[first], False)))
        return float(self.times[first]), float(self.times[first + length - 1])

    def __repr__(self) -> str:
        first, last = self.window
        found = f"Depth {self.depth.max()} of {self.run.obs.n} for {first:g} <= t <= {last:g}"
        lines = [
            found if self.depth.max() > 1 else "No entanglement is proven at any time",
            f"  rule {self.rule}, allowing an error of {self.run.method.tol:g}"
            if self.criterion == "variance"
            else f"  criterion {self.criterion}, allowing for the run's errors",
        ]
        if not self.run.converged:
            lines.append(f"  nothing is claimed from t = {self.run.untrusted_from:g} on")
        return "\n".join(lines)


def curves_for(obs: Observables, rule: str | None) -> "CurveSet":
    """The curves of ``obs``. They are imported late: a run alone does not need them."""
    from tnbound.curves.curve_set import CurveSet

    return CurveSet(obs, rule)


def depths_of(run: "QuenchRun", rule: str | None, criterion: str = "variance") -> Depths:
    """Certify every trusted time of ``run``."""
    from tnbound.criteria.dicke import Dicke, dicke_curves
    from tnbound.criteria.fisher import Fisher
    from tnbound.criteria.ladder import proven_depth

    if one_of("criterion", criterion, CRITERIA) != "variance" and run.fisher is None:
        raise ValueError(
            f"The criterion '{criterion}' needs one O with the same axis on every spin, and a run "
            "that recorded the collective spin. Run the quench again with such observables."
        )
    curves = (
        dicke_curves(run.obs, 1.0, False) if criterion == "dicke" else curves_for(run.obs, rule)
    )
    found: list[tuple[int, Any]] = [(1, None)] * len(run.times)
    for i in np.flatnonzero(run.trusted):
        report("certify", int(i), len(found))
        if criterion == "variance":
            found[i] = safe_depth(curves, run.mean[i], run.variance[i], run.method.tol)
        elif criterion == "fisher":
            assert run.fisher is not None and run.fisher_error is not None
            found[i] = proven_depth(Fisher(curves, run.fisher[i] - run.fisher_error[i]))
        else:
            assert run.transverse is not None and run.transverse_error is not None
            transverse = run.transverse[i] - run.transverse_error[i]
            found[i] = proven_depth(Dicke(curves, run.variance[i] + run.method.tol, transverse))
    depths, witnesses = zip(*found, strict=True)
    return Depths(run, np.array(depths), witnesses, curves.rule, curves, criterion)


def safe_depth(curves: Any, mean: Real, variance: float, error: float) -> tuple[int, Any]:
    """The depth and witness that hold for every point within ``error`` of (mean, variance).

    A witness is a line of slope λ, so an error in the mean costs it |λ| times as much variance.
    """
    from tnbound.criteria.ladder import proven_depth
    from tnbound.criteria.variance import Variance
    from tnbound.model.limits import checked_point

    allowance = 0.0
    while True:
        depth, witness = proven_depth(
            Variance(curves, *checked_point(curves.obs, mean, variance + error + allowance))
        )
        needed = 0.0 if witness is None else error * float(np.sum(np.abs(witness.lam)))
        if witness is None or needed < allowance + witness.margin:
            return depth, witness
        allowance = 1.01 * needed
