"""The paper's criterion: a variance that lies below the curve of a class at the measured mean."""

from typing import Any

from tnbound.criteria.ladder import first_allowed, first_reached
from tnbound.criteria.verdict import Verdict
from tnbound.curves.curve import Witness
from tnbound.curves.curve_set import CurveSet
from tnbound.model.classes import Producible
from tnbound.model.limits import checked_point, variance_limit
from tnbound.model.observables import Observables
from tnbound.support.types import Real

_SHORT_CHAIN, _LONG_CHAIN = 16, 20_000


def certify(
    obs: Observables,
    mean: Real,
    variance: float,
    rule: str | None = None,
    solver: Any = None,
    search: Any = None,
    *,
    executor: Any = None,
) -> Verdict:
    """The entanglement depth that Var(O)/N = ``variance`` proves at ⟨M⟩/N = ``mean``.

    A point below the proven curve of ``Producible(k)`` shows depth k + 1. Both numbers are taken
    as exact: for shots or error bars use `certify_shots`. The other arguments are those of
    `bound_curve`.

    Returns:
        A verdict with ``depth`` (proven; 1 if nothing is shown), ``ceiling`` (the most that this
        criterion could give) and the ``witness``. Its ``width`` and ``parts`` are proven when
        first asked for.

    Raises:
        ValueError: if provably no quantum state of these spins has that mean and variance.
    """
    return judge(CurveSet(obs, rule, solver, search, executor), mean, variance)


def judge(curves: CurveSet, mean: Real, variance: float) -> Verdict:
    """`certify`, on curves that may be shared between points."""
    n = curves.obs.n
    mean, variance = checked_point(curves.obs, mean, variance)
    check_point(curves, mean, variance)
    depth, witness = proven_depth(curves, mean, variance)
    ceiling = first_reached(curves, Producible, depth, n, mean, variance)
    # With depth at the ceiling the answer is final, whatever was left unfinished on the way.
    undecided = [curves.curve(Producible(k)) for k in {depth, ceiling - 1} if depth < ceiling]
    undecided.sort(key=lambda curve: curve.converged)
    close = "The point is too close to a curve to tell which side it is on."
    return Verdict(
        mean=mean,
        variance=variance,
        depth=depth,
        ceiling=ceiling,
        witness=witness,
        rule=curves.rule,
        method=curves.curve(Producible(max(depth - 1, 1))).method,
        converged=all(curve.converged for curve in undecided),
        message=(undecided[0].message or close) if undecided else "",
        curves=curves,
    )


def check_point(curves: CurveSet, mean: Real, variance: float) -> None:
    """Refuse a point, per spin, that provably no state of these spins reaches."""
    obs = curves.obs
    mean, variance = checked_point(obs, mean, variance)
    if variance > (most := variance_limit(obs)) * (1 + 1e-9):
        raise ValueError(
            f"variance = {variance:g} is above {most:g}, the most that any state of these "
            f"spins has. It is per spin: if it is a total, divide it by {obs.n}."
        )
    # The block of all sites is slow, and can only refuse a point that lies near its curve.
    curve = curves.guess(Producible(obs.n))
    if obs.n <= _SHORT_CHAIN or (
        obs.n <= _LONG_CHAIN and curve.lower(mean) <= variance <= 1.5 * curve.lower(mean)
    ):
        curve = curves.all_states
    with curves.cache.account.allowing(curves.cache.budgets.listed):
        impossible = curve.excludes(mean, variance)
    if impossible:
        least = curve.lower(mean)
        raise ValueError(
            f"No quantum state of these {obs.n} spin(s) has mean = {mean} with variance = "
            f"{variance:g}: at that mean the variance is at least {least:.6g}. Check that both "
            "are per spin, in units where a spin-1/2 has Sz = ±1/2, and allow for their errors."
        )


def proven_depth(curves: CurveSet, mean: Real, variance: float) -> tuple[int, Witness | None]:
    """The proven depth of a point, and its witness. The point is not checked to be physical."""
    mean, variance = checked_point(curves.obs, mean, variance)
    return first_allowed(curves, Producible, curves.obs.n, mean, variance)
