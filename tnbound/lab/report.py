"""The report: a verdict as plain JSON values, with all that is needed to derive it again."""

from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from tnbound.lab.quoted import Quoted
from tnbound.lab.statistics.betting import Tally
from tnbound.lab.statistics.confidence import ConfidenceRegion
from tnbound.lab.statistics.samples import Centre, MeanSample, VarianceSample, variance_unit
from tnbound.model.records import observables_record, states_record
from tnbound.model.spins import SpinSites
from tnbound.support.checks import finite_array, finite_number, whole_number
from tnbound.support.version import __version__

if TYPE_CHECKING:
    from tnbound.lab.verdict import ShotVerdict

FORMAT = "tnbound-report"
FORMAT_VERSION = 1


def report_of(verdict: "ShotVerdict") -> dict[str, Any]:
    """The report of a verdict."""
    witness, region = verdict.witness, verdict.region
    return {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "version": __version__,
        "n": len(region.sites),
        "depth": int(verdict.depth),
        "confidence": verdict.confidence,
        "method": verdict.method,
        "mean_lower": verdict.mean_lower,
        "variance_upper": verdict.variance_upper,
        "mean": verdict.mean,
        "variance": verdict.variance,
        "plain_depth": verdict.plain_depth,
        "shots_needed": verdict.shots_needed,
        "witness": witness
        and {
            "states": states_record(witness.states),
            "rule": witness.rule,
            **{name: float(getattr(witness, name)) for name in ("lam", "g", "margin")},
        },
        "inputs": {basis: dict(given) for basis, given in verdict.inputs.items()},
        "notes": list(verdict.notes),
        "observables": observables_record(verdict.curves.obs),
        "statistics": {
            "searches": region.searches,
            "z": _statistics(region.z),
            "x": _statistics(region.x),
        },
    }


def _statistics(data: VarianceSample | MeanSample | Quoted) -> dict[str, Any]:
    if isinstance(data, Quoted):
        return {"quoted": {data.name: data.value, "error": data.error}}
    tally = data.totals if isinstance(data, MeanSample) else data.squares
    record: dict[str, Any] = {"shots": data.shots, "variance": data.variance}
    if isinstance(data, MeanSample):
        record["average"] = data.average
    else:
        record["average"] = [data.average.real, data.average.imag]
        record |= {"centre": asdict(data.centre), "collective": data.collective}
    return record | {"values": tally.values.tolist(), "counts": tally.counts.tolist()}


def region_from(report: dict[str, Any], sites: SpinSites) -> ConfidenceRegion:
    """The confidence region of a report's statistics, which must agree with one another."""
    stored = report["statistics"]
    z, x = stored["z"], stored["x"]
    return ConfidenceRegion(
        sites,
        Quoted(**z["quoted"]) if "quoted" in z else _variance_sample(z, variance_unit(sites)),
        Quoted(**x["quoted"]) if "quoted" in x else _mean_sample(x, sites.mean_limit),
        report["confidence"],
        report["method"],
        stored["searches"],
    )


def _variance_sample(record: dict[str, Any], unit: float) -> VarianceSample:
    shots, variance, squares = _shared(record)
    average = complex(*finite_array("average", record["average"]))
    place = record["centre"]
    steps = (whole_number(name, place[name], -(2**62)) for name in ("real", "imag"))
    centre = Centre(whole_number("level", place["level"], 0), *steps)
    square = variance * (shots - 1) / shots + abs(average - centre.value(unit)) ** 2
    if squares.values.min() < 0 or abs(squares.mean - square) > 1e-8 * (square + unit):
        raise ValueError("the tally of the z shots does not give their stored variance")
    return VarianceSample(shots, average, variance, centre, squares, bool(record["collective"]))


def _mean_sample(record: dict[str, Any], limit: float) -> MeanSample:
    shots, variance, totals = _shared(record)
    average = finite_number("average", record["average"])
    if abs(totals.mean - average) > 1e-9 * (abs(average) + limit):
        raise ValueError("the tally of the x shots does not give their stored mean")
    return MeanSample(shots, average, variance, totals)


def _shared(record: dict[str, Any]) -> tuple[int, float, Tally]:
    shots = whole_number("shots", record["shots"], 2)
    variance = finite_number("variance", record["variance"])
    tally = Tally(*(finite_array(name, record[name]) for name in ("values", "counts")))
    if variance < 0 or (tally.counts <= 0).any() or abs(tally.shots - shots) > 1e-9 * shots:
        raise ValueError("a tally does not add up to its number of shots")
    return shots, variance, tally
