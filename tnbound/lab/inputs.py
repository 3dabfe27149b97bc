"""What a user gives for each basis, made ready for the statistics, and an account of it."""

from typing import Any

from tnbound.lab.outcomes import SCALES, Outcomes, outcomes_of
from tnbound.lab.quoted import MEANS, VARIANCES, Quoted
from tnbound.lab.readers.registry import as_shots
from tnbound.model.spins import SpinSites
from tnbound.support.checks import one_of


def prepared(
    z: Any, x: Any, sites: SpinSites, scale: str | None, keep_lost: bool = False
) -> list[Any]:
    """Each basis as `Outcomes` or as a `Quoted` figure."""
    one_of("scale", scale, (None, *SCALES))
    given = {"z": z, "x": x}
    for (basis, data), names in zip(given.items(), (VARIANCES, MEANS), strict=True):
        if isinstance(data, Quoted) and data.name not in names:
            raise ValueError(f"{data} cannot stand for {basis}_shots: quote {' or '.join(names)}.")
    shots = {
        b: as_shots(d, b, len(sites), keep_lost)
        for b, d in given.items()
        if not isinstance(d, Quoted)
    }
    given.update(outcomes_of(shots, sites, scale))
    return list(given.values())


def described(data: Outcomes | Quoted) -> dict[str, Any]:
    """What was read as what, for the summary and the report."""
    if isinstance(data, Quoted):
        return {"source": repr(data)}
    shots = data.shots
    return {
        "source": shots.source,
        "sha256": shots.sha256,
        "column": shots.columns[0] + 1 if shots.columns and not shots.sites else None,
        "scale": data.scale,
        "shots": len(shots),
        "dropped": dict(shots.dropped),
    }
