"""Results as trees of JSON values and arrays. Only the classes listed here are ever built."""

from collections.abc import Callable
from dataclasses import fields, is_dataclass
from functools import partial
from importlib import import_module
from typing import Any

import numpy as np

from tnbound.model.observables import Observables
from tnbound.model.records import observables_from, observables_record
from tnbound.support.types import Array

_MODULE_OF = {
    "GroundState": "solvers.protocol",
    "Sweep": "solvers.protocol",
    "BlockBound": "blocks.result",
    "Step": "blocks.result",
    "TrialState": "blocks.trial_state",
    "QuenchRun": "dynamics.result",
    "DMRG": "solvers.dmrg.solver",
    "Exact": "solvers.exact.solver",
    "MomentSDP": "solvers.moments.solver",
    "Mengi": "search.mengi",
    "Chords": "search.chords",
    "TEBD": "dynamics.tebd.method",
    "ExactEvolution": "dynamics.exact.method",
}
_TYPE = "$type"


def encode(value: Any, put: Callable[[Array], Any]) -> Any:
    """``value`` as JSON values, with what ``put`` returns in the place of each array."""
    name = type(value).__name__
    if isinstance(value, np.generic):
        return encode(value.item(), put)
    if isinstance(value, np.ndarray):
        return {_TYPE: "array", "data": put(value)}
    if isinstance(value, complex):
        return {_TYPE: "complex", "parts": encode([value.real, value.imag], put)}
    if isinstance(value, float) and not np.isfinite(value):
        return {_TYPE: "float", "text": str(value)}
    if isinstance(value, bool | int | float | str | None):
        return value
    if isinstance(value, list | tuple):
        return [encode(item, put) for item in value]
    if isinstance(value, dict):
        return {key: encode(item, put) for key, item in value.items()}
    if isinstance(value, Observables):
        return {_TYPE: "Observables", "record": observables_record(value)}
    if name == "Curve":
        return {_TYPE: name, "record": encode(value.record(), put)}
    if name in _MODULE_OF and is_dataclass(value):
        return {_TYPE: name, **encode(_content(value), put)}
    return repr(value)  # A user's own solver is recorded by its description.


def decode(tree: Any, get: Callable[[Any], Array]) -> Any:
    """The inverse of `encode`, where ``get`` undoes ``put``."""
    if isinstance(tree, list):
        return [decode(item, get) for item in tree]
    if not isinstance(tree, dict):
        return tree
    name = tree.get(_TYPE)
    if name == "array":
        return get(tree["data"])
    content = {key: decode(item, get) for key, item in tree.items() if key != _TYPE}
    if name is None:
        return content
    if name == "complex":
        return complex(*content["parts"])
    if name == "float":
        return float(content["text"])
    if name == "Observables":
        return observables_from(content["record"])
    if name == "Curve":
        from tnbound.curves.curve_set import curve_from

        return curve_from(content["record"])
    if content.get("solver") == "TrialState()":  # Older files hold its description.
        content["solver"] = decode({_TYPE: "TrialState"}, get)
    if "state" in content:
        content["make_state"] = partial(_built_state, content.pop("state"))
    elif content.get("network") is not None:
        from tnbound.solvers.dmrg.result_state import state_of

        content["make_state"] = partial(
            state_of, content["obs"], content["lam"], content["network"]
        )
    build = getattr(import_module(f"tnbound.{_MODULE_OF[name]}"), name)
    return build(**{key: tuple(v) if isinstance(v, list) else v for key, v in content.items()})


def _content(result: Any) -> dict[str, Any]:
    """The fields, with the state's tensors for the function that builds it, and no callback."""
    content = {field.name: getattr(result, field.name) for field in fields(result) if field.init}
    if content.pop("make_state", None) is not None and content.get("network") is None:
        content["state"] = _state_record(result)
    return {name: value for name, value in content.items() if not callable(value)}


def _state_record(result: Any) -> dict[str, Any]:
    try:
        state = result.state.copy()
    except ValueError as error:  # Too large to build; the numbers are still worth keeping.
        return {"missing": str(error)}
    state.permute_arrays("lpr")
    tensors = [np.asarray(array) for array in state.arrays]
    tensors[0] = tensors[0][None]
    tensors[-1] = tensors[-1][..., None]
    return {"tensors": tensors, "order": np.asarray(result.order)}


def _built_state(record: dict[str, Any]) -> tuple[Any, Array]:
    from tnbound.networks.states import as_mps

    if "missing" in record:
        raise ValueError(record["missing"])
    return as_mps(record["tensors"]), record["order"]
