"""Prove again what a report on a variance and a mean claims."""

import math
from typing import Any

from tnbound.curves.curve_set import CurveSet
from tnbound.lab.certify import check_region, spin_sites
from tnbound.lab.report import region_from
from tnbound.lab.statistics.confidence import ConfidenceRegion
from tnbound.model.classes import Producible, checked_states
from tnbound.model.observables import Observables
from tnbound.model.records import observables_from, states_from
from tnbound.support.checks import finite_number, whole_number

#: By how much, relative to the terms, a stored g may exceed the fresh one.
_SLACK = 1e-6


def recheck(record: dict[str, Any]) -> str:
    """What was proven. Raises where anything does not follow."""
    obs, depth = observables_from(record["observables"]), whole_number("depth", record["depth"])
    if record["n"] != obs.n or depth > obs.n:
        raise ValueError(f"n or the depth does not fit the observables, which have {obs.n} sites")
    region = region_from(record, spin_sites(obs))
    for name in ("mean", "variance", "mean_lower"):
        _agree(name, record[name], getattr(region, name))
    for basis, stored in record["inputs"].items():
        if stored.get("shots") != record["statistics"][basis].get("shots"):
            raise ValueError(f"the inputs and the statistics differ in their {basis} shots")
    if depth > 1:
        margin = _margin(record["witness"], obs, region, depth)
    _agree("variance_upper", record["variance_upper"], region.variance_upper(max(depth - 1, 1)))
    if depth == 1:
        return "the report claims no entanglement (depth 1), and its statistics agree."
    exact = f", taking the {' and '.join(region.exact)} as exact" if region.exact else ""
    return (
        f"depth {depth} of {obs.n} spins at {100 * region.confidence:.12g}% confidence "
        f"({region.method}{exact}), with margin {margin:.3g}."
    )


def _margin(
    witness: dict[str, Any] | None, obs: Observables, region: ConfidenceRegion, depth: int
) -> float:
    """By how much the region lies below the witness's line, with g proven afresh."""
    if witness is None:
        raise ValueError(f"depth {depth} is claimed with no witness")
    states = checked_states(obs, states_from(witness["states"]))
    if not isinstance(states, Producible) or states.k < depth - 1:
        raise ValueError(f"the witness rules out {states}, which does not show depth {depth}")
    curves = CurveSet(obs, witness["rule"])
    check_region(curves, region)
    lam, g = (finite_number(name, witness[name]) for name in ("lam", "g"))
    curve = curves.curve(states)
    proven = curve.prove(lam).g
    if proven < g:
        # The stored proof may have been pushed further than a fresh curve goes by itself.
        proven = max(proven, curve.prove(lam, _SLACK * region.variance / 10).g)
    rest = lam * region.mean_lower - region.variance_upper(depth - 1)
    if not rest + min(g, proven) > 0:
        raise ValueError(
            f"the margin is {rest + min(g, proven):.3g}, so depth {depth} is not shown"
        )
    if g > proven + _SLACK * (abs(proven) + region.variance):
        raise ValueError(f"g is given as {g:.10g}, but only {proven:.10g} can be proven")
    if abs(finite_number("margin", witness["margin"]) - (rest + g)) > 1e-9 * (abs(rest) + abs(g)):
        raise ValueError(f"the margin is given as {witness['margin']:.6g}, but is {rest + g:.6g}")
    return float(rest + min(g, proven))


def _agree(name: str, stored: Any, derived: float) -> None:
    if not math.isclose(finite_number(name, stored), derived, rel_tol=1e-7, abs_tol=1e-14):
        raise ValueError(f"{name} is given as {stored:.9g}, but the statistics give {derived:.9g}")
