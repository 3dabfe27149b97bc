"""Qiskit's results and Qiskit Runtime's. In all of them the last bit is the first site."""

import base64
import io
import zlib
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from tnbound.lab.readers.bit_strings import counts_table, strings_table
from tnbound.lab.readers.compressed import MAX_UNPACKED_BYTES, check_unpacked
from tnbound.lab.readers.numpy_files import stored_array
from tnbound.lab.readers.protocol import Entry
from tnbound.lab.readers.table import Table
from tnbound.lab.readers.vendors.records import field, guarded, under
from tnbound.lab.shots import Reading, check_size

_MOST_PARAMETER_SETS = 100_000


def experiment(record: Mapping[str, Any], reading: Reading) -> dict[str, Entry] | None:
    """One of the ``results`` of ``Result.to_dict()``."""
    data = field(record, "data", "counts") or field(record, "data", "memory")
    if data is None or not {"header", "success", "shots"} & set(record):
        return None
    name = field(record, "header", "name") or ""
    return {"": guarded(_experiment, record, data, reading.n, about=str(name))}


def primitive(record: Mapping[str, Any], reading: Reading) -> dict[str, Entry] | None:
    """A sampler's result, from ``RuntimeEncoder`` or from the service's own download."""
    if "samples" in record and "num_bits" in record:
        return {"": guarded(_samples, record["samples"], record["num_bits"])}
    kind, value = record.get("__type__"), record.get("__value__")
    if not isinstance(value, Mapping):
        return None
    if kind == "BitArray":
        return _registers({"": record}, ())
    if kind == "DataBin":
        return _registers(value["fields"], value.get("shape") or ())
    if kind in ("SamplerPubResult", "PubResult"):
        return primitive(value["data"], reading)
    if kind != "PrimitiveResult":
        return None
    found: dict[str, Entry] = {}
    for number, pub in enumerate(value["pub_results"], 1):
        found |= under(f"pub_results/{number}", primitive(pub, reading) or {})
    return found


def _experiment(record: Mapping[str, Any], data: Any, n: int | None, source: str) -> Table:
    if field(record, "success") is False:
        raise ValueError(f"{source}: Qiskit marks this experiment as failed. Run it again.")
    if field(record, "meas_level") in (0, 1):
        raise ValueError(f"{source} holds raw signals, not bits: run it with meas_level=2.")
    width = field(record, "header", "memory_slots") or n
    if isinstance(data, Mapping):
        return replace(counts_table(dict(data), source, width), order="qiskit")
    return _samples(data, width, source)


def _samples(strings: list[str], width: int | None, source: str) -> Table:
    if not isinstance(strings[0], str):
        raise ValueError(f"{source} holds several sets of parameters: save one set's shots.")
    table = strings_table(strings, source, width, lambda i: f"{source}, shot {i + 1}")
    return replace(table, order="qiskit")


def _registers(fields: Mapping[str, Any], shape: Any) -> dict[str, Entry]:
    """An entry for each register and set of parameters, and one for all registers together."""
    arrays = {k: [v["__value__"]] for k, v in fields.items() if field(v, "__type__") == "BitArray"}
    if len(arrays) > 1:
        arrays.setdefault("joined", [array for [array] in reversed(arrays.values())])
    if np.prod(shape, dtype=float) > _MOST_PARAMETER_SETS:
        raise OverflowError(f"more than the limit of {_MOST_PARAMETER_SETS:,} sets of parameters")
    return {
        "/".join([name, *(str(i + 1) for i in index)]): guarded(
            _bit_arrays, parts, index, about=f"{sum(part['num_bits'] for part in parts)} bits"
        )
        for name, parts in arrays.items()
        for index in np.ndindex(*shape)
    }


def _bit_arrays(parts: list[Any], index: tuple[int, ...], source: str) -> Table:
    """Each is a .npy file of big-endian bytes, compressed and then in base 64."""
    columns = []
    for part in parts:
        packed = base64.b64decode(part["array"]["__value__"])
        content = zlib.decompressobj().decompress(packed, MAX_UNPACKED_BYTES + 1)
        check_unpacked(source, len(content))
        rows = stored_array(io.BytesIO(content), source)[index].astype(np.uint8)
        if rows.ndim != 2 or not 0 < part["num_bits"] <= 8 * rows.shape[1]:
            raise ValueError(f"{source} is no array of shots × bits: save the whole result.")
        check_size(source, (len(rows), part["num_bits"]))
        columns.append(np.unpackbits(rows, axis=1)[:, -part["num_bits"] :])
    return Table(source, np.hstack(columns).view(np.int8), order="qiskit")
