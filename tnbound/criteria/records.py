"""What every report holds, as plain JSON values. docs/reference/formats.md describes them."""

from typing import Any

import numpy as np

from tnbound.curves.curve import Witness
from tnbound.model.classes import checked_states
from tnbound.model.observables import Observables, checked_lam
from tnbound.model.records import states_from, states_record
from tnbound.support.checks import finite_array, finite_number
from tnbound.support.version import __version__

FORMAT = "tnbound-report"
FORMAT_VERSION = 1


def report_head(criterion: str, n: int, depth: int, witness: Witness | None) -> dict[str, Any]:
    """The entries that do not depend on the kind of data."""
    return {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "version": __version__,
        "criterion": criterion,
        "n": n,
        "depth": int(depth),
        "witness": witness
        and {
            "states": states_record(witness.states),
            "rule": witness.rule,
            **{name: plain(getattr(witness, name)) for name in ("lam", "g", "margin")},
            **({"slopes": list(witness.slopes)} if witness.slopes else {}),
        },
    }


def plain(value: object) -> Any:
    """A number or an array as JSON values, with null for NaN."""
    array = np.asarray(value)
    return None if array.dtype.kind == "f" and np.isnan(array).any() else array.tolist()


def witness_from(record: dict[str, Any], obs: Observables) -> Witness:
    """The witness of a report."""
    return Witness(
        checked_states(obs, states_from(record["states"])),
        record["rule"],
        checked_lam(obs, record["lam"]),
        finite_number("g", record["g"]),
        finite_number("margin", record["margin"]),
        tuple(finite_array("slopes", record.get("slopes", [])).tolist()),
    )
