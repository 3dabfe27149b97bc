"""The statistics of a report: a confidence region as plain JSON values, and back."""

from dataclasses import asdict
from typing import Any

import numpy as np

from tnbound.lab.quoted import Quoted
from tnbound.lab.statistics.betting import Tally
from tnbound.lab.statistics.conditions import AtomNumber, Detector
from tnbound.lab.statistics.confidence import METHODS, ConfidenceRegion
from tnbound.lab.statistics.readings import Readings
from tnbound.lab.statistics.samples import Centre, MeanSample, VarianceSample, variance_unit
from tnbound.model.spins import SpinSites
from tnbound.support.checks import finite_array, finite_number, one_of, whole_number

#: The figures that may be quoted for each of a criterion's two sources.
_QUOTED = {
    "variance": (("variance", "squeezing_db", "wineland_db"), ("mean", "contrast")),
    "dicke": (("variance", "squeezing_db"), ("transverse",)),
    "fisher": (("fisher",), ()),
    "wineland": (("wineland_db",), ()),
}


def statistics_record(region: ConfidenceRegion) -> dict[str, Any]:
    """All that `region_from` needs, beside the criterion, the confidence and the method."""
    atoms = region.atoms
    return {
        "searches": region.searches,
        "tries": region.tries,
        "along": region.along,
        "x_noise": region.detector.x_noise,
        "atoms": atoms and vars(atoms) | {"counted": atoms.counted and _lists(atoms.counted)},
        "z": _statistics(region.z),
        "x": region.x and _statistics(region.x),
    }


def _statistics(data: VarianceSample | MeanSample | Quoted) -> dict[str, Any]:
    if isinstance(data, Quoted):
        return {"quoted": {data.name: data.value, "error": data.error}}
    record = {"shots": data.shots, "variance": data.variance, "collective": data.collective}
    readings = {"readings": _lists(data.readings)} if data.readings else {}
    if isinstance(data, MeanSample):
        return {**record, "average": data.average, **_lists(data.totals), **readings}
    place = {"average": [data.average.real, data.average.imag], "centre": asdict(data.centre)}
    return {**record, **place, **_lists(data.squares), **readings}


def _lists(table: Tally | Readings) -> dict[str, Any]:
    return {name: np.asarray(value).tolist() for name, value in vars(table).items()}


def region_from(report: dict[str, Any], sites: SpinSites) -> ConfidenceRegion:
    """The confidence region of a report's statistics, which must agree with one another."""
    stored, criterion = report["statistics"], report.get("criterion", "variance")
    z, x, joint = stored["z"], stored["x"], one_of("method", report["method"], METHODS) == "joint"
    z_names, x_names = _QUOTED[one_of("criterion", criterion, _QUOTED)]
    if (x is None) == bool(x_names):
        raise ValueError(f"the statistics are not those of the criterion {criterion}")
    noise = stored.get("x_noise")
    return ConfidenceRegion(
        sites,
        _quoted(z, z_names) if "quoted" in z else _variance_sample(z, sites, joint),
        x and (_quoted(x, x_names) if "quoted" in x else _mean_sample(x, sites.mean_limit, joint)),
        report["confidence"],
        report["method"],
        stored["searches"],
        criterion,
        finite_number("tries", stored.get("tries", 1)),
        _atoms(stored["atoms"]) if stored.get("atoms") else None,
        Detector(None if noise is None else abs(finite_number("x_noise", noise))),
        bool(stored.get("along", False)),
    )


def _quoted(record: dict[str, Any], names: tuple[str, ...]) -> Quoted:
    quoted = Quoted(**record["quoted"])
    one_of("the quoted figure", quoted.name, names)
    return quoted


def _atoms(record: dict[str, Any]) -> AtomNumber:
    spread, counted = record["spread"], record["counted"]
    return AtomNumber(
        finite_number("most", record["most"]),
        None if spread is None else abs(finite_number("spread", spread)),
        counted and Tally(*(finite_array(name, counted[name]) for name in ("values", "counts"))),
    )


def _readings(record: dict[str, Any], average: float) -> Readings:
    """Those of a sample, if they have its size, its spread and this ``average``."""
    stored = record["readings"]
    shots, variance, table = _shared({**record, **stored})
    step = abs(finite_number("step", stored["step"]))
    spread = np.average((table.values - table.mean) ** 2, None, table.counts) * shots / (shots - 1)
    errors = table.mean - average, spread**0.5 - variance**0.5
    if max(map(abs, errors)) > step + 1e-8 * np.abs(table.values).max():
        raise ValueError("the readings do not give their stored mean and variance")
    atoms = None if stored["atoms"] is None else finite_array("atoms", stored["atoms"])
    return Readings(table.values, table.counts, step, atoms)


def _variance_sample(record: dict[str, Any], sites: SpinSites, joint: bool) -> VarianceSample:
    (shots, variance, squares), unit = _shared(record), variance_unit(sites)
    average = complex(*finite_array("average", record["average"]))
    place = record["centre"]
    steps = (whole_number(name, place[name], -(2**62)) for name in ("real", "imag"))
    centre = Centre(whole_number("level", place["level"], 0), *steps)
    square = variance * (shots - 1) / shots + abs(average - centre.value(unit)) ** 2
    if squares.values.min() < 0 or abs(squares.mean - square) > 1e-8 * (square + unit):
        raise ValueError("the tally of the z shots does not give their stored variance")
    readings = _readings(record, (average / (sites.axis or 1)).real) if joint else None
    collective = bool(record["collective"])
    return VarianceSample(shots, average, variance, centre, squares, collective, readings)


def _mean_sample(record: dict[str, Any], limit: float, joint: bool) -> MeanSample:
    shots, variance, totals = _shared(record)
    average = finite_number("average", record["average"])
    if abs(totals.mean - average) > 1e-9 * (abs(average) + limit):
        raise ValueError("the tally of the x shots does not give their stored mean")
    readings = _readings(record, limit - abs(average)) if joint else None
    return MeanSample(shots, average, variance, totals, readings, bool(record.get("collective")))


def _shared(record: dict[str, Any]) -> tuple[int, float, Tally]:
    shots = whole_number("shots", record["shots"], 2)
    variance = finite_number("variance", record["variance"])
    tally = Tally(*(finite_array(name, record[name]) for name in ("values", "counts")))
    if variance < 0 or (tally.counts <= 0).any() or abs(tally.shots - shots) > 1e-9 * shots:
        raise ValueError("a tally does not add up to its number of shots")
    return shots, variance, tally
