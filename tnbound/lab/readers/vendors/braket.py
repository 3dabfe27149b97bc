"""Amazon Braket's analog and gate results, and Bloqade's batches."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from tnbound.lab.readers.atoms import atoms_table
from tnbound.lab.readers.bit_strings import counts_table
from tnbound.lab.readers.memory import array_table
from tnbound.lab.readers.names import plain
from tnbound.lab.readers.protocol import Entry
from tnbound.lab.readers.table import Table
from tnbound.lab.readers.vendors.records import field, guarded, scalars
from tnbound.lab.shots import Reading

_STATUSES = ("success", "partial success", "failure")


def analog(record: Mapping[str, Any], reading: Reading) -> dict[str, Entry] | None:
    """An ``AnalogHamiltonianSimulationTaskResult``."""
    shots = field(record, "measurements")
    if not isinstance(shots, list) or not shots or field(shots[0], "shotMetadata") is None:
        return None
    return {"measurements": guarded(_analog, shots)}


def gates(record: Mapping[str, Any], reading: Reading) -> dict[str, Entry] | None:
    """A ``GateModelTaskResult``, whose columns belong to the ``measuredQubits``."""
    if (qubits := field(record, "measuredQubits")) is None:
        return None
    forms = ("measurements", "measurementCounts", "measurementProbabilities")
    name = next((name for name in forms if field(record, name)), None)
    return None if name is None else {name: guarded(_gates, field(record, name), qubits)}


def bloqade(record: Mapping[str, Any], reading: Reading) -> dict[str, Entry] | None:
    """A batch that ``bloqade.analog.save`` wrote, one of its tasks, or a task's results."""
    if "shot_outputs" in record:
        return {"": guarded(_bloqade, {"task_result_ir": record})}
    name, body = next(iter(record.items()))
    if not str(name).startswith("bloqade.") or not isinstance(body, Mapping):
        return None
    if "tasks" not in body:
        return {"": guarded(_bloqade, body)}
    found = {}
    for place, (number, wrapped) in enumerate(body["tasks"], 1):
        [task] = wrapped.values()
        about = f"task {number} {scalars(task.get('metadata'))}".strip()
        found[str(place)] = guarded(_bloqade, task, about=about)
    return found


def _gates(data: Any, qubits: list[int], source: str) -> Table:
    counted = isinstance(data, Mapping)
    table = counts_table(dict(data), source, None) if counted else array_table(data, source)
    return replace(table, order="pulser", qubits=list(qubits))


def _analog(shots: list[Any], source: str) -> Table:
    results = []
    for number, shot in enumerate(shots, 1):
        status = str(field(shot, "shotMetadata", "shotStatus"))
        if plain(status) not in _STATUSES:
            raise ValueError(
                f"{source}, shot {number}: shotStatus is {status!r}, which is none of Braket's "
                "Success, Partial Success and Failure. Mend it."
            )
        results.append(field(shot, "shotResult") if plain(status) == "success" else None)
    return _imaged(results, source)


def _bloqade(task: Mapping[str, Any], source: str) -> Table:
    shots = field(task, "task_result_ir", "shot_outputs")
    if not shots:
        raise ValueError(f"{source} has no results yet: fetch the batch, and save it again.")
    results = [shot if shot["shot_status"] == "Completed" else None for shot in shots]
    copies: dict[tuple[int, ...], dict[int, int]] = defaultdict(dict)
    for site in field(task, "parallel_decoder", "mapping") or ():
        copy = copies[tuple(site["cluster_index"])]
        copy[site["cluster_location_index"]] = site["global_location_index"]
    return _imaged(results, source, [[c[j] for j in sorted(c)] for c in copies.values()])


def _imaged(results: list[Any], source: str, copies: list[list[int]] | None = None) -> Table:
    """An atom that is missing from the second image was in the Rydberg state."""
    images = [(field(result, "preSequence"), field(result, "postSequence")) for result in results]
    images = [pair for pair in images if all(pair)]
    if not images:
        raise ValueError(f"{source} has no usable shot: all {len(results)} failed.")
    try:
        both = np.array(images, np.float16).swapaxes(0, 1)
    except (TypeError, ValueError):
        both = np.empty(0, np.float16)
    if both.ndim != 3 or not np.isin(both, (0, 1)).all():
        raise ValueError(f"{source}: preSequence and postSequence need one 0 or 1 for each site.")
    failed, notes = len(results) - len(images), []
    if copies:
        both, failed = both[:, :, copies].reshape(2, -1, len(copies[0])), failed * len(copies)
        notes = [f"{source}: each of the {len(copies)} parallel copies is taken as its own shot."]
    table = atoms_table(both[0] == 1, both[1] == 0, source)
    dropped = {"that failed": failed} if failed else {}
    return replace(table, dropped=dropped, notes=(*table.notes, *notes))
