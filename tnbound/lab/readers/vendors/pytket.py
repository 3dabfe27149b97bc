"""pytket's ``BackendResult.to_dict()``. Its counts with tuples as keys are plain counts."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from tnbound.lab.readers.bit_strings import whole_counts
from tnbound.lab.readers.protocol import Entry
from tnbound.lab.readers.table import Table
from tnbound.lab.readers.vendors.records import field, guarded
from tnbound.lab.shots import Reading


def result(record: Mapping[str, Any], reading: Reading) -> dict[str, Entry] | None:
    """Its shots or its counts, with the bits in the order of their names, as pytket gives them."""
    counted = isinstance(record.get("counts"), list)
    if "bits" not in record or not (counted or field(record, "shots", "array")):
        return None
    return {"": guarded(_table, record)} if "qubits" in record else None


def _table(record: Mapping[str, Any], source: str) -> Table:
    counts, bits = None, record["bits"]
    if (rows := field(record, "shots", "array")) is None:
        rows = [item["outcome"]["array"][0] for item in record["counts"]]
        counts = whole_counts([item["count"] for item in record["counts"]], source)
    block = np.unpackbits(np.array(rows, np.uint8), axis=1).view(np.int8)
    block = block[:, sorted(range(len(bits)), key=bits.__getitem__)]
    return Table(source, block, order="pulser", counts=counts)
