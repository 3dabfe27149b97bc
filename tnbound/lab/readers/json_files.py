"""Shots in JSON: counts from Qiskit and Pulser, Braket results, and plain lists."""

import json
import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from tnbound.lab.readers.arrays import array_shots, chosen_key
from tnbound.lab.readers.bit_strings import bit_rows, repeated
from tnbound.lab.readers.columns import plain_name
from tnbound.lab.shots import Reading, Shots, check_size, usable

MAX_JSON_BYTES = 1_000_000_000
_STATUSES = ("success", "partial success", "failure")
_OUTCOME = re.compile(r"0x[0-9a-fA-F]+|(0b)?[\d _]+")


def read_json(path: Path, encoding: str, reading: Reading) -> Shots:
    """The shots of a JSON file."""
    if path.stat().st_size > MAX_JSON_BYTES:
        raise ValueError(f"{path} is past the limit of 1 GB for JSON: save the shots as .npy.")
    try:
        data = json.loads(path.read_text(encoding, "replace"), object_pairs_hook=_without_repeats)
    except (ValueError, RecursionError) as error:
        raise ValueError(f"{path} is not valid JSON: {error}. Write it with json.dump.") from None
    return json_shots(data, str(path), reading)


def json_shots(data: Any, source: str, reading: Reading) -> Shots:
    """The shots of decoded JSON, or of a dictionary of counts."""
    if isinstance(data, list) and len(data) == 1 and isinstance(data[0], Mapping):
        data = data[0]
    if isinstance(data, list) and data and _field(data[0], "shotMetadata") is not None:
        return _braket_analog(data, source)
    if isinstance(data, list) and data and isinstance(data[0], Mapping):
        key, reading = chosen_key([str(i + 1) for i in range(len(data))], source, reading)
        return json_shots(data[int(key) - 1], f"{source}:{key}", reading)
    if not isinstance(data, Mapping):
        shots = array_shots(data, source, reading)
        return replace(shots, ordered=not isinstance(data[0], str))
    if data and _OUTCOME.fullmatch(str(next(iter(data))).strip()):
        return _counts(data, reading.n, source, reading)
    experiment = _field(data, "data")
    if _field(experiment, "counts") is not None:
        if _field(data, "success") is False:
            raise ValueError(f"{source}: Qiskit marks this experiment as failed. Run it again.")
        slots = _field(_field(data, "header"), "memory_slots") or reading.n
        return _counts(_field(experiment, "counts"), slots, source, reading)
    inner = {key: value for key, value in data.items() if isinstance(value, Mapping | list)}
    for name in ("measurements", "results", "counts", "counter", "bitstring_counts"):
        if _field(inner, name) is not None:
            return json_shots(_field(inner, name), source, reading)
    key, reading = chosen_key(inner, source, reading)
    return json_shots(inner[key], f"{source}:{key}", reading)


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    record = dict(pairs)
    if len(record) < len(pairs):
        key = Counter(key for key, _ in pairs).most_common(1)[0][0]
        raise ValueError(f"the key {key!r} comes twice, so one of its values would be lost")
    return record


def _field(record: Any, name: str) -> Any:
    """The value of a key in camelCase or snake_case, or None."""
    if not isinstance(record, Mapping):
        return None
    if name in record:
        return record[name]
    plain = name.lower().replace("_", "")
    return next((v for k, v in record.items() if str(k).lower().replace("_", "") == plain), None)


def _counts(counts: Any, width: Any, source: str, reading: Reading) -> Shots:
    """Hexadecimal keys and spaces between registers are Qiskit's, whose last bit is qubit 0."""
    if not isinstance(counts, Mapping) or not counts:
        raise ValueError(f'{source} holds no counts: expected an object such as {{"010": 7}}.')
    keys = [str(key).strip() for key in counts]
    for key in keys:
        if not _OUTCOME.fullmatch(key) or not isinstance(next(iter(counts)), str):
            raise ValueError(f"{source}: the key {key[:40]!r} is not a bit string. Mend it.")
    qiskit = keys[0].startswith(("0x", "0b")) or " " in keys[0]
    if keys[0].startswith(("0x", "0b")):
        if not isinstance(width, int):
            raise ValueError(f"{source}: keys such as {keys[0]} do not tell N. Give it with --n.")
        check_size(source, (len(keys), width))
        keys = [f"{int(key, 0):0{width}b}" for key in keys]
    else:
        keys = [key.replace(" ", "").replace("_", "") for key in keys]
        width = len(keys[0])
    rows = bit_rows(keys, width, lambda i: f"{source}, key {i + 1}")
    values = repeated(rows, list(counts.values()), source)
    if qiskit and reading.bit_order is None:
        values = values[:, ::-1]
    return usable(Shots(values, source, ordered=qiskit), reading)


def _braket_analog(measurements: list[Any], source: str) -> Shots:
    """1 for the Rydberg state and 0 for the ground state: the opposite of postSequence."""
    before, after = [], []
    for number, shot in enumerate(measurements, 1):
        result = _field(shot, "shotResult")
        status = str(_field(_field(shot, "shotMetadata"), "shotStatus"))
        if plain_name(status) not in _STATUSES:
            raise ValueError(
                f"{source}, shot {number}: shotStatus is {status!r}, which is none of Braket's "
                "Success, Partial Success and Failure. Mend it."
            )
        pre, post = _field(result, "preSequence"), _field(result, "postSequence")
        if plain_name(status) == "success" and pre and post:
            before.append(pre)
            after.append(post)
    dropped = {"that failed": len(measurements) - len(before)}
    if not before:
        raise ValueError(f"There is no usable shot: all {len(measurements)} in {source} failed.")
    try:
        filled, ground = both = np.array([before, after], np.float16)
    except (TypeError, ValueError):
        both = np.empty(0, np.float16)
    if both.ndim != 3 or not np.isin(both, (0, 1)).all():
        raise ValueError(f"{source}: preSequence and postSequence need one 0 or 1 for each site.")
    sites = filled.any(axis=0)
    whole = filled[:, sites].all(axis=1)
    dropped["with a missing atom"] = int((~whole).sum())
    empty = ", ".join(str(j + 1) for j in np.flatnonzero(~sites))
    notes = (f"{source}: left out the sites that never held an atom: {empty}.",) if empty else ()
    values = (1 - ground[whole][:, sites]).astype(np.int8)
    return usable(
        Shots(values, source, {why: n for why, n in dropped.items() if n}, notes), Reading()
    )
