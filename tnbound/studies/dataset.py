"""A study's results as a labelled dataset, and as a table."""

import json
import math
import os
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from tnbound.storage.documents import FORMAT_VERSION
from tnbound.studies.folder import Store
from tnbound.studies.grid import tasks_of
from tnbound.studies.keys import GRID_KEYS, INNER_AXIS
from tnbound.studies.status import damage_message
from tnbound.support.extras import require
from tnbound.support.files import write_csv

if TYPE_CHECKING:
    from xarray import Dataset

_MAX_CELLS = 20_000_000
_NON_FINITE = ("nan", "inf", "-inf")


class StudyTable:
    """One row for each task, or for each of its means or times.

    It has the tasks of the latest grid, and the finished ones of earlier grids.
    """

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        store = Store(Path(folder))
        self.kind, self.grid = store.study()
        (finished, damaged), (failed, _) = store.read("tasks"), store.read("failed")
        for path in damaged:
            warnings.warn(damage_message(path), stacklevel=3)
        latest = {task.key: task.inputs for task in tasks_of(self.kind, self.grid)}
        earlier = {key: r["inputs"] for key, r in finished.items() if key not in latest}
        self.rows: list[dict[str, Any]] = []
        for key, inputs in (latest | earlier).items():
            if key in finished:
                self._add(inputs, "finished", finished[key]["values"])
            elif key in failed:
                self._add(inputs, "failed", {"message": failed[key]["error"]})
            else:
                self._add(inputs, "pending", {})
        names = dict.fromkeys(name for row in self.rows for name in row)
        self.inputs = [name for name in GRID_KEYS[self.kind] if name in names]
        self.outputs = [name for name in names if name not in self.inputs]
        self.packages = sorted({json.dumps(r["packages"]) for r in finished.values()})

    def _add(self, inputs: dict[str, Any], status: str, values: dict[str, Any]) -> None:
        row = {**inputs, "status": status, **values}
        inner = INNER_AXIS.get(self.kind)
        for i in range(len(inputs[inner]) if inner else 1):
            cells = {k: v[i] if isinstance(v, list | tuple) else v for k, v in row.items()}
            self.rows.append({k: float(v) if v in _NON_FINITE else v for k, v in cells.items()})

    def labels(self, name: str) -> list[Any]:
        """The values that an input takes, in order. None, for a task without it, comes last."""
        found: set[Any] = {row.get(name) for row in self.rows}
        return sorted(found - {None}) + [None] * (None in found)

    def write_csv(self, path: str | os.PathLike[str]) -> None:
        """Numbers keep all their digits. A cell is empty where a task has no such value."""
        names = [*self.inputs, *self.outputs]
        rows = ([*(row.get(name, "") for name in names), FORMAT_VERSION] for row in self.rows)
        write_csv(path, [[*names, "format_version"], *rows])


def open_study(folder: str | os.PathLike[str]) -> "Dataset":
    """The results in a study's folder as an ``xarray.Dataset``. A run may still be going on.

    Each axis of the grid is a dimension, and each fixed input a scalar coordinate. The variable
    ``status`` is "finished", "failed" or "pending", and the numbers are NaN but where it is
    "finished". Check ``converged`` before using them. Finished tasks of earlier grids in the same
    folder are included.

    Args:
        folder: the ``out`` of `Study.run`.

    Examples:
        >>> status = tb.Study("ground_state", {"n": [4, 6], "lam": [1, 2, 3]}).run("out", workers=0)
        >>> tb.open_study("out").energy.shape
        (2, 3)
    """
    table = StudyTable(folder)
    labels = {name: table.labels(name) for name in table.inputs}
    dims = [n for n in labels if len(labels[n]) > 1 or isinstance(table.grid.get(n), tuple)]
    shape = [len(labels[name]) for name in dims]
    if math.prod(shape) > _MAX_CELLS:
        raise ValueError(
            f"The grids in {folder} span {math.prod(shape)} cells together, above the limit of "
            f"{_MAX_CELLS}: export them to CSV instead."
        )
    places = {name: {label: i for i, label in enumerate(labels[name])} for name in dims}
    variables = {name: _blank(shape, table.rows, name) for name in table.outputs}
    # Where tasks share a mean or a time, the first finished one counts: the latest grid's.
    for row in sorted(table.rows, key=lambda row: row["status"] != "finished"):
        place = tuple(places[name][row.get(name)] for name in dims)
        if not variables["status"][place]:
            for name in row.keys() & variables.keys():
                variables[name][place] = row[name]
    coords = {name: _coordinate(values) for name, values in labels.items()}
    return require("xarray", "cluster").Dataset(
        {name: (dims, array) for name, array in variables.items()},
        {name: values if name in dims else values[0] for name, values in coords.items()},
        {
            "kind": table.kind,
            "format_version": FORMAT_VERSION,
            "packages": "\n".join(table.packages),
        },
    )


def _blank(shape: list[int], rows: list[dict[str, Any]], name: str) -> Any:
    sample = next(row[name] for row in rows if name in row)
    if isinstance(sample, str):
        return np.full(shape, "", dtype=object)
    return np.full(shape, False if isinstance(sample, bool) else np.nan)


def _coordinate(labels: list[Any]) -> list[Any]:
    """Where an input was left to the library, its label is "auto", false or NaN."""
    first = labels[0]
    default = "auto" if isinstance(first, str) else False if isinstance(first, bool) else np.nan
    return [default if label is None else label for label in labels]
