"""Results that ``cirq.to_json`` wrote."""

import io
import math
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from tnbound.lab.readers.numpy_files import stored_array
from tnbound.lab.readers.protocol import Entry
from tnbound.lab.readers.table import Table
from tnbound.lab.readers.vendors.records import field, guarded, under
from tnbound.lab.shots import Reading, check_size
from tnbound.support.types import Array

#: A measurement with no key of its own is named after its qubits, as in "q(2),q(0)".
_QUBIT = re.compile(r"q\([-\d, ]+\)")
_MOST_REPEATS = 10_000


def result(record: Mapping[str, Any], reading: Reading) -> dict[str, Entry] | None:
    """An entry for each measurement key, or one for all if each key is a numbered qubit."""
    name = "records" if "records" in record else "measurements"
    if "cirq_type" not in record or not isinstance(keys := record.get(name), Mapping):
        return None
    about = " ".join(f"{k}={v}" for k, v in field(record, "params", "param_dict") or ())
    shapes = [packed["shape"] for packed in keys.values()]
    stems = {re.sub(r"-?\d+", "0", key) for key in keys}
    if len(keys) > 1 and len(stems) == 1 and all(math.prod(s[1:]) == 1 for s in shapes):
        return {name: guarded(_table, [keys[k] for k in keys], list(keys), 0, about=about)}
    found = {}
    for key, shape in zip(keys, shapes, strict=True):
        # A circuit may measure under one key several times.
        repeats = min(shape[1], _MOST_REPEATS) if len(shape) == 3 else 1
        for i in range(repeats):
            entry = guarded(_table, [keys[key]], _QUBIT.findall(key), i, about=about)
            found[key if repeats == 1 else f"{key}/{i + 1}"] = entry
    return under(name, found)


def _table(parts: list[Any], qubits: list[str], repeat: int, source: str) -> Table:
    arrays = [_digits(part, source) for part in parts]
    block = np.hstack([a[:, repeat] if a.ndim == 3 else a for a in arrays])
    if len(qubits) == block.shape[1]:
        places = [[int(number) for number in re.findall(r"-?\d+", name)] for name in qubits]
        block = block[:, sorted(range(len(places)), key=places.__getitem__)]
    return Table(source, block, order="pulser")


def _digits(packed: Mapping[str, Any], source: str) -> Array:
    """Hexadecimal text: of packed bits, or of a .npy file if there are more than two levels."""
    content, shape = bytes.fromhex(packed["packed_digits"]), packed["shape"]
    if not packed["binary"]:
        return stored_array(io.BytesIO(content), source)
    check_size(source, shape)
    bits = np.unpackbits(np.frombuffer(content, np.uint8))
    return bits[: math.prod(shape)].reshape(shape).view(np.int8)
