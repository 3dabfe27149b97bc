"""Prove again what a report claims. Each function raises where anything does not follow."""

import math
from dataclasses import replace
from typing import Any

from tnbound.criteria.dicke import dicke_curves
from tnbound.criteria.protocol import Criterion
from tnbound.criteria.records import witness_from
from tnbound.criteria.table import CRITERIA
from tnbound.curves.curve import Witness
from tnbound.curves.curve_set import CurveSet
from tnbound.lab.claims import Claims
from tnbound.lab.report import region_from
from tnbound.lab.statistics.conditions import Detector
from tnbound.model.classes import Producible, Separable
from tnbound.model.observables import Observables, checked_lam, spin_sites
from tnbound.model.records import observables_from
from tnbound.support.checks import finite_number, one_of, whole_number

#: By how much, relative to the terms, a stored g may exceed the fresh one.
_SLACK = 1e-6


def recheck(record: dict[str, Any]) -> str:
    """What was proven."""
    obs, depth = observables_from(record["observables"]), whole_number("depth", record["depth"])
    if record["n"] != obs.n or depth > obs.n:
        raise ValueError(f"n or the depth does not fit the observables, which have {obs.n} sites")
    name = one_of("criterion", record.get("criterion", "variance"), CRITERIA)
    witness, curves = _witness(record["witness"], obs, depth), _curves(record, obs, name)
    by = "" if name == "variance" else f" by the criterion {name}"
    margin, basis = (_exact if "measured" in record else _sampled)(record, curves, depth, witness)
    if depth == 1:
        return "the report claims no entanglement (depth 1), and its numbers agree."
    return f"depth {depth} of {obs.n} spins{by} {basis}, with margin {margin:.3g}."


def _curves(record: dict[str, Any], obs: Observables, criterion: str) -> CurveSet:
    varies = bool(record.get("fluctuating") or record.get("statistics", {}).get("atoms"))
    effort, rule = record.get("effort", 1.0), (record["witness"] or {}).get("rule")
    if criterion == "dicke":
        return dicke_curves(obs, effort, varies)
    return CurveSet(obs, rule, effort=effort, fluctuating=varies)


def _witness(stored: dict[str, Any] | None, obs: Observables, depth: int) -> Witness | None:
    if depth == 1:
        return None
    if stored is None:
        raise ValueError(f"depth {depth} is claimed with no witness")
    witness = witness_from(stored, obs)
    if not isinstance(witness.states, Producible) or witness.states.k < depth - 1:
        raise ValueError(
            f"the witness rules out {witness.states}, which does not show depth {depth}"
        )
    return witness


def _exact(
    record: dict[str, Any], curves: CurveSet, depth: int, witness: Witness | None
) -> tuple[float, str]:
    measured = {
        name: checked_lam(curves.obs, value) if name == "mean" else finite_number(name, value)
        for name, value in record["measured"].items()
    }
    for name in {"mean", "variance"} & set(measured):
        if record[name] != record["measured"][name]:
            raise ValueError(f"{name} is given twice, with different values")
    criterion = CRITERIA[record["criterion"]](curves, **measured)
    criterion.check()
    return _margin(criterion, witness, depth) if witness else 0.0, "from numbers taken as exact"


def _sampled(
    record: dict[str, Any], curves: CurveSet, depth: int, witness: Witness | None
) -> tuple[float, str]:
    region = region_from(record, spin_sites(curves.obs))
    for name in ("mean", "variance", "mean_lower"):
        _agree(name, record[name], getattr(region, name))
    for basis, stored in record["inputs"].items():
        sample = record["statistics"]["x" if basis in ("x", "transverse") else "z"]
        if stored.get("shots") != sample.get("shots"):
            raise ValueError(f"the inputs and the statistics differ in their {basis} shots")
    if len(record.get("criteria", ())) > region.tries:
        raise ValueError("several criteria were tried, but they do not share the confidence")
    claims = Claims(curves, region)
    margin = _shown(claims, witness, depth)
    _agree("variance_upper", record["variance_upper"], region.variance_upper(max(depth - 1, 1)))
    parts = record.get("parts") or curves.obs.n
    if parts < curves.obs.n and not claims.worst(curves.obs.n).excludes(Separable(parts + 1)):
        raise ValueError(f"{parts} parts are not shown")
    if record.get("inferred_depth") is not None:
        inferred, stored = (
            whole_number("inferred_depth", record["inferred_depth"]),
            record["inferred"],
        )
        tries, detector = max(stored["tries"], region.tries), Detector(**stored["detector"])
        corrected = Claims(curves, replace(region, tries=tries, detector=detector))
        _shown(corrected, _witness(stored["witness"], curves.obs, inferred), inferred)
    exact = f", taking the {' and '.join(region.exact)} as exact" if region.exact else ""
    return margin, f"at {100 * region.confidence:.12g}% confidence ({region.method}{exact})"


def _shown(claims: Claims, witness: Witness | None, depth: int) -> float:
    if witness is None:
        return 0.0
    claims.check()
    if claims.joint is None:
        return _margin(claims.worst(depth - 1), witness, depth)
    if not claims.joint.shows(depth):
        raise ValueError(f"the bets gain too little, so depth {depth} is not shown")
    fresh = claims.joint.witness(depth - 1)
    for name in ("lam", "g", "margin"):
        _agree(name, getattr(witness, name), getattr(fresh, name), 1e-3)
    return fresh.margin


def _margin(criterion: Criterion, witness: Witness, depth: int) -> float:
    """By how much the numbers break the witness's inequality, with g proven afresh."""
    fresh = criterion.strongest(witness)
    stated, proven = criterion.margin(witness), criterion.margin(fresh)
    if not min(stated, proven) > 0:
        raise ValueError(f"the margin is {min(stated, proven):.3g}, so depth {depth} is not shown")
    size = abs(fresh.g) + abs(stated - witness.g)
    if stated > proven + _SLACK * size:
        raise ValueError(f"g is given as {witness.g:.10g}, but only {fresh.g:.10g} can be proven")
    if abs(witness.margin - stated) > 1e-9 * size:
        raise ValueError(f"the margin is given as {witness.margin:.6g}, but is {stated:.6g}")
    return min(stated, proven)


def _agree(name: str, stored: Any, derived: float, tol: float = 1e-7) -> None:
    if stored is None and math.isnan(derived):
        return
    if not math.isclose(finite_number(name, stored), derived, rel_tol=tol, abs_tol=tol**2):
        raise ValueError(f"{name} is given as {stored:.9g}, but the statistics give {derived:.9g}")
