"""Entanglement depth from simulated points, with their error allowed for."""

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from tnbound.model.observables import Observables
from tnbound.support.checks import one_of
from tnbound.support.progress import report
from tnbound.support.types import Array, Real

if TYPE_CHECKING:
    from tnbound.curves.curve import Witness
    from tnbound.curves.curve_set import CurveSet

CRITERIA = ("variance", "dicke", "fisher")


class Simulated(NamedTuple):
    """What a quench found, with one entry for each time."""

    obs: Observables
    trusted: Array
    mean: Array
    variance: Array
    tol: float  #: the error of those two
    least_transverse: Array | None  #: less its error
    least_fisher: Array | None  #: likewise


def curves_for(obs: Observables, rule: str | None) -> "CurveSet":
    """The curves of ``obs``. They are imported late: a run alone does not need them."""
    from tnbound.curves.curve_set import CurveSet

    return CurveSet(obs, rule)


def depths_of(
    run: Simulated, rule: str | None, criterion: str
) -> "tuple[CurveSet, list[tuple[int, Witness | None]]]":
    """The curves, and the depth and witness at each time. An untrusted time gets depth 1."""
    from tnbound.criteria.dicke import Dicke, dicke_curves
    from tnbound.criteria.fisher import Fisher
    from tnbound.criteria.ladder import proven_depth

    if one_of("criterion", criterion, CRITERIA) != "variance" and run.least_fisher is None:
        raise ValueError(
            f"The criterion '{criterion}' needs one O with the same axis on every spin, and a run "
            "that recorded the collective spin. Run the quench again with such observables."
        )
    curves = (
        dicke_curves(run.obs, 1.0, False) if criterion == "dicke" else curves_for(run.obs, rule)
    )
    found: list[tuple[int, Witness | None]] = [(1, None)] * len(run.trusted)
    for i in np.flatnonzero(run.trusted):
        report("certify", int(i), len(found))
        if criterion == "variance":
            found[i] = safe_depth(curves, run.mean[i], run.variance[i], run.tol)
        elif criterion == "fisher":
            assert run.least_fisher is not None
            found[i] = proven_depth(Fisher(curves, run.least_fisher[i]))
        else:
            assert run.least_transverse is not None
            test = Dicke(curves, run.variance[i] + run.tol, run.least_transverse[i])
            found[i] = proven_depth(test)
    return curves, found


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
