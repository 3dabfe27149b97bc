"""Shots in JSON: counts, lists and records at any depth, and what the `VENDORS` write."""

import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from tnbound.lab.readers import names
from tnbound.lab.readers.bit_strings import counts_table, is_outcome, whole_counts
from tnbound.lab.readers.cells import Dialect, encoding_of
from tnbound.lab.readers.memory import array_table, columns_table
from tnbound.lab.readers.protocol import Entry, File, damage
from tnbound.lab.readers.table import Table
from tnbound.lab.readers.vendors import braket, cirq, pytket, qiskit
from tnbound.lab.readers.vendors.records import field, scalars, under
from tnbound.lab.shots import Reading
from tnbound.support.parsing import parse_json

NAME = "JSON"
MAX_JSON_BYTES = 1_000_000_000
#: Each gives the entries of an object that it knows, or None.
VENDORS: tuple[Callable[[Mapping[str, Any], Reading], dict[str, Entry] | None], ...] = (
    qiskit.experiment,
    qiskit.primitive,
    braket.analog,
    braket.gates,
    braket.bloqade,
    cirq.result,
    pytket.result,
)
#: Beside one of these keys, plain lists and descriptions of the job are no shots.
_USUAL = ("measurements", "results", "counts", "counter", "bitstring_counts", "memory")
_DESCRIPTION = re.compile(r".*\b(meta ?data|header|config|param(eter)?s|calibration)")


def recognises(file: File) -> bool:
    """Whether it is named so, or starts as no table does."""
    start = file.head.decode(encoding_of(file.head, file.name), "ignore")
    return file.path.suffix.lower() == ".json" or bool(re.match(r'\s*(\{|\[\s*[{"])', start))


def entries(file: File, reading: Reading) -> dict[str, Entry]:
    """Everything in the file that could be shots."""
    if file.path.stat().st_size > MAX_JSON_BYTES:
        raise ValueError(f"{file.name} is past the limit of 1 GB for JSON: save the shots as .npy.")
    data = parse_json(file.path.read_text(encoding_of(file.head, file.name), "replace"), file.name)
    with damage(file.name):
        return found_in(data, reading)


def found_in(data: Any, reading: Reading) -> dict[str, Entry]:
    """The entries of decoded JSON, with keys such as "runs/2/counts". Lists count from 1."""
    if not isinstance(data, Mapping | list | np.ndarray) or not len(data):
        return {}
    if not isinstance(data, Mapping):
        return _in_list(data, reading)
    if _is_counts(data):
        return {"": Entry(partial(_counts, data, reading), about="counts")}
    for vendor in VENDORS:
        if (found := vendor(data, reading)) is not None:
            return found
    if isinstance(data.get("columns"), list) and isinstance(data.get("data"), list):
        return {"": Entry(partial(_records, data["columns"], data["data"]))}
    usual = any(isinstance(field(data, name), Mapping | list) for name in _USUAL)
    found = {}
    for name, value in data.items():
        for key, entry in under(str(name), found_in(value, reading), scalars(data)).items():
            plain_list = len(entry.shape) == 1 and not isinstance(value, Mapping)
            aside = plain_list and name not in _USUAL and not isinstance(value[0], str | Mapping)
            repeat = name == "memory" and field(data, "counts") is not None
            minor = usual and (aside or repeat or names.says(_DESCRIPTION, str(name)))
            found[key] = replace(entry, minor=entry.minor or minor)
    return found


def _in_list(items: Any, reading: Reading) -> dict[str, Entry]:
    first = items[0]
    if not isinstance(first, Mapping):
        shape = (len(items), len(first)) if isinstance(first, list | np.ndarray) else (len(items),)
        return {"": Entry(partial(array_table, items, n=reading.n), shape)}
    if field(first, "shotMetadata") is not None:
        return found_in({"measurements": items}, reading)
    if len(items) == 1:
        return found_in(first, reading)
    if _is_record(first, len(items)):
        keys = list(dict.fromkeys(key for item in items for key in item))
        return {"": Entry(partial(_records, keys, [[*map(item.get, keys)] for item in items]))}
    found: dict[str, Entry] = {}
    for number, item in enumerate(items, 1):
        found |= under(str(number), found_in(item, reading))
    return found


def _is_record(item: Mapping[str, Any], count: int) -> bool:
    """Whether an object of a list is one row, and not a task with shots of its own."""

    def is_cell(value: Any) -> bool:
        if isinstance(value, list):
            return len(value) < count and all(v in (0, 1, -1, 0.5, -0.5, None) for v in value)
        return not isinstance(value, Mapping)

    return bool(item) and not _is_counts(item) and all(map(is_cell, item.values()))


def _records(keys: list[Any], rows: list[list[Any]], source: str) -> Table:
    with damage(source):
        columns = zip(keys, zip(*rows, strict=True), strict=True)
        named = [(str(key), np.fromiter(cells, object)) for key, cells in columns]
    return columns_table(named, source)


def _is_counts(data: Mapping[Any, Any]) -> bool:
    key, value = next(iter(data.items()))
    outcome = is_outcome(_spelled(key)) or bool(re.fullmatch(r"[-+]?\d+(\.\d*)?", str(key)))
    return outcome and not isinstance(value, Mapping | list | np.ndarray)


def _spelled(key: object) -> str:
    return str(tuple(map(int, key))) if isinstance(key, tuple) else str(key).strip()


def _counts(data: Mapping[Any, Any], reading: Reading, source: str) -> Table:
    """Counts of bit strings, or of collective readings."""
    first = next(iter(data))
    counts = data if isinstance(first, str) else {_spelled(k): n for k, n in data.items()}
    keys = [key for key, _ in zip(counts, range(400), strict=False)]
    numbers = all(re.fullmatch(r"[-+]?(0|[1-9]\d*)(\.\d*)?", key) for key in keys)
    lengths = set(map(len, keys))
    levels = "".join(keys).isdigit() and len(lengths) == 1 and reading.n in (None, *lengths)
    if not numbers or levels or re.fullmatch(r"[01]+", "".join(keys)):
        return counts_table(dict(counts), source, reading.n)
    values = np.array([Dialect(None).number(key) for key in counts], float)
    if np.array_equal(values, np.arange(len(values))) and len(values) - 1 != reading.n:
        # So pandas writes a column, with the row numbers as keys.
        return columns_table([("", values), ("", np.fromiter(counts.values(), object))], source)
    return Table(source, values[:, None], counts=whole_counts(list(counts.values()), source))
