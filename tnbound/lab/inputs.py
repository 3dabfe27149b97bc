"""What a user gives for each basis, made ready for the statistics, and an account of it."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from tnbound.lab.outcomes import Outcomes, outcomes_of
from tnbound.lab.plausibility import check_plausible
from tnbound.lab.quoted import MEANS, VARIANCES, Quoted
from tnbound.lab.readers.registry import as_shots
from tnbound.lab.shots import SCALES, Shots
from tnbound.model.spins import SpinSites
from tnbound.support.checks import one_of
from tnbound.support.types import PathLike

#: A quoted figure, what `read_shots` returns, or anything that it takes.
Data: TypeAlias = Quoted | Shots | PathLike | ArrayLike | Mapping[str, int]
#: The figures that may stand for each basis.
FIGURES = {"z": VARIANCES, "x": MEANS, "transverse": ("transverse",), "fisher": ("fisher",)}
_RANGES = {"spin": "-S..S", "normalised": "-1..1", "counts": "0..2S", "fraction": "0..1"}


def prepared(
    given: Mapping[str, Data | None], sites: SpinSites, scale: str | None, keep_lost: bool = False
) -> dict[str, Outcomes | Quoted]:
    """Each basis that has data, as `Outcomes` or as a `Quoted` figure."""
    one_of("scale", scale, (None, *SCALES))
    figures, shots = {}, {}
    for basis, data in given.items():
        if isinstance(data, Quoted) and data.name in FIGURES[basis]:
            figures[basis] = data
        elif isinstance(data, Quoted) or (basis == "fisher" and data is not None):
            name = basis if basis == "fisher" else f"{basis}_shots"
            raise ValueError(
                f"{data} cannot stand for {name}: quote {' or '.join(FIGURES[basis])}."
            )
        elif data is not None:
            shots[basis] = _with_notes(as_shots(data, basis, len(sites), keep_lost), basis, sites)
            if keep_lost and shots[basis].missing in shots[basis].dropped and shots[basis].sites:
                raise ValueError(
                    f"{shots[basis].source} has been read without its lost atoms: give "
                    "keep_lost=True to read_shots too."
                )
    found = figures | outcomes_of(shots, sites, scale)
    check_plausible(found, sites)
    return {basis: found[basis] for basis in given if basis in found}


def _with_notes(shots: Shots, basis: str, sites: SpinSites) -> Shots:
    weights = {"z": sites.weights, "x": sites.fields}.get(basis, np.ones(1))
    if shots.sites or np.allclose(weights, weights[0], rtol=1e-12, atol=0):
        return shots
    total = "Σ f Sz" if basis == "z" else "Σ h Sx"
    note = (
        f"Each {basis} reading is taken to be the weighted sum {total} itself, not the plain sum."
    )
    return replace(shots, notes=(*shots.notes, note))


def described(data: Outcomes | Quoted) -> dict[str, Any]:
    """What was read as what, for the summary and the report."""
    if isinstance(data, Quoted):
        return {"source": repr(data)}
    shots = data.shots
    scale = f"the scale {data.scale} ({_RANGES[data.scale]})"
    return {
        "source": shots.source,
        "sha256": shots.sha256,
        "column": int(shots.columns[0]) + 1 if shots.columns and not shots.sites else None,
        "scale": data.scale,
        "shots": len(shots),
        "dropped": dict(shots.dropped),
        "read_as": "; ".join(
            [*shots.account, scale if shots.atoms is None else "Jz = (up - down)/2"]
        ),
    }
