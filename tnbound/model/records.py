"""Observables and classes of states as plain JSON values, for the files that store them."""

from dataclasses import asdict
from typing import Any

import numpy as np

from tnbound.model.builders import weighted_spins
from tnbound.model.classes import Blocks, Producible, Separable, States, Wide
from tnbound.model.observables import Observables, checked_positions, of_sites
from tnbound.support.checks import finite_array, one_of
from tnbound.support.types import Array

_CLASSES = {"producible": Producible, "separable": Separable, "wide": Wide, "blocks": Blocks}


def observables_record(obs: Observables) -> dict[str, Any]:
    """Everything that `observables_from` needs to rebuild ``obs`` exactly."""
    return _operators_record(obs) | ({"notes": list(obs.notes)} if obs.notes else {})


def _operators_record(obs: Observables) -> dict[str, Any]:
    positions = None if obs.positions is None else obs.positions.tolist()
    if obs.family is None:
        return {
            "variances": [[_pairs(a) for a in operator] for operator in obs.variances],
            "means": [[_pairs(a) for a in operator] for operator in obs.means],
            "positions": positions,
        }
    return {
        "n": obs.n,
        "weights": _pairs(_one_period(obs.family.weights)),
        "fields": _one_period(obs.family.fields).tolist(),
        "spins": _one_period(obs.family.spins).tolist(),
        "frames": None if obs.frames is None else [_pairs(u) for u in obs.frames],
        "positions": positions,
    }


def observables_from(record: dict[str, Any]) -> Observables:
    """The inverse of `observables_record`."""
    return _operators_from(record).with_notes(*map(str, record.get("notes", ())))


def _operators_from(record: dict[str, Any]) -> Observables:
    if "variances" in record:
        variances, means = (
            [[_complex(a) for a in operator] for operator in record[name]]
            for name in ("variances", "means")
        )
        return Observables(variances, means, record["positions"])
    columns = _complex(record["weights"]), record["fields"], record["spins"]
    family = weighted_spins(*(_repeated(column, record["n"]) for column in columns)).family
    assert family is not None
    frames = None if record["frames"] is None else [_complex(u) for u in record["frames"]]
    return of_sites(family, frames, checked_positions(record["positions"], record["n"]))


def states_record(states: States) -> dict[str, Any]:
    """The name of the class and its arguments."""
    arguments = {name: value for name, value in asdict(states).items() if value is not None}
    return {"class": type(states).__name__.lower(), **arguments}


def states_from(record: dict[str, Any]) -> States:
    """The inverse of `states_record`."""
    arguments = dict(record)
    states: States = _CLASSES[one_of("class", arguments.pop("class"), _CLASSES)](**arguments)
    return states


def _one_period(values: Array) -> Array:
    """The start of ``values`` that repeats to give them all, if it is short."""
    for period in np.flatnonzero(values[1:] == values[0])[:16] + 1:
        if np.array_equal(values[period:], values[:-period]):
            return values[:period]
    return values


def _repeated(period: Any, n: int) -> Array:
    return np.tile(period, -(-n // len(period)))[:n]


def _pairs(array: Array) -> Any:
    return np.stack([array.real, array.imag], axis=-1).tolist()


def _complex(pairs: Any) -> Array:
    array = finite_array("a stored array", pairs)
    return array[..., 0] + 1j * array[..., 1]
