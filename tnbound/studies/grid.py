"""A grid of inputs, its tasks, and the chains of tasks that share warm starts."""

import hashlib
import itertools
import json
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from tnbound.studies.keys import (
    GRID_KEYS,
    INNER_AXIS,
    MAX_TASKS,
    checked_table,
    checked_values,
    choice,
)


@dataclass(frozen=True)
class Task:
    """One point of a grid."""

    kind: str
    inputs: dict[str, Any]

    @cached_property
    def key(self) -> str:
        """A name that depends on the inputs alone, not on the grid around them."""
        content = json.dumps([self.kind, self.inputs], sort_keys=True)
        return hashlib.sha256(content.encode()).hexdigest()[:24]


def checked_grid(kind: Any, grid: Any) -> tuple[str, dict[str, Any]]:
    """The kind, and the grid with its defaults filled in and each axis as a tuple."""
    kind = choice(*GRID_KEYS)("kind", kind)
    keys = GRID_KEYS[kind]
    filled = checked_table(f"{kind} grid", grid, keys)
    checked = {name: checked_values(name, value, keys[name]) for name, value in filled.items()}
    if kind in INNER_AXIS:
        checked[INNER_AXIS[kind]] = tuple(sorted(values_of(checked[INNER_AXIS[kind]])))
    count = math.prod(map(len, axes_of(kind, checked).values()))
    if count > MAX_TASKS:
        raise ValueError(f"The grid has {count} tasks, above the limit of {MAX_TASKS}: split it.")
    if "k" in checked and min(values_of(checked["k"])) > max(values_of(checked["n"])):
        raise ValueError("Every k is above every n, which leaves no task: choose k in 1..n.")
    _check_options_apply(checked)
    return kind, checked


def values_of(entry: Any) -> tuple[Any, ...]:
    """The values of an axis, or the single value."""
    return entry if isinstance(entry, tuple) else (entry,)


def tasks_of(kind: str, grid: Mapping[str, Any]) -> list[Task]:
    """Every combination of the axes, but for those with k above n."""
    columns = axes_of(kind, grid)
    points = (dict(zip(columns, row, strict=True)) for row in itertools.product(*columns.values()))
    # A flag that is false names the same task as one that is left out.
    return [
        Task(kind, {name: value for name, value in point.items() if value is not False})
        for point in points
        if point.get("k", 0) <= point["n"]
    ]


def chains_of(tasks: Iterable[Task]) -> list[list[Task]]:
    """Tasks that differ only in λ, by falling |λ|: the easy end starts the next one warm.

    The largest come first, so that no worker starts a long chain as the others finish.
    """
    chains: dict[tuple[Any, ...], list[Task]] = {}
    for task in tasks:
        chains.setdefault(chain_name(task.inputs), []).append(task)
    for chain in chains.values():
        chain.sort(key=lambda task: -abs(task.inputs.get("lam", 0)))
    sizes = ("n", "k", "bond")
    return sorted(chains.values(), key=lambda chain: [-chain[0].inputs.get(s, 0) for s in sizes])


def chain_name(inputs: Mapping[str, Any]) -> tuple[Any, ...]:
    """What the tasks of one chain share."""
    return tuple(item for item in inputs.items() if item[0] != "lam")


def shard_of(tasks: Iterable[Task], shard: object) -> list[Task]:
    """The tasks of shard "I/N" or (I, N). Shard N is shard 0, so both ways of counting work."""
    parts = shard.split("/") if isinstance(shard, str) else shard
    words = [str(part).strip() for part in parts] if isinstance(parts, list | tuple) else []
    if len(words) != 2 or not all(word.isdecimal() and len(word) < 10 for word in words):
        raise ValueError(f"shard = {shard!r} must be I/N, as in 3/16 for the third of 16.")
    index, count = map(int, words)
    if not 0 <= index <= count > 0:
        raise ValueError(f"There is no shard {index} of {count}: count from 1 to N, or 0 to N − 1.")
    return [task for chain in chains_of(tasks)[(index - 1) % count :: count] for task in chain]


def axes_of(kind: str, grid: Mapping[str, Any]) -> dict[str, tuple[Any, ...]]:
    """The values that each input takes over the tasks."""
    inner = INNER_AXIS.get(kind)
    return {name: (entry,) if name == inner else values_of(entry) for name, entry in grid.items()}


def _check_options_apply(grid: Mapping[str, Any]) -> None:
    """An option that no task would use is a mistake."""
    unused = {
        ("solver", "exact"): ("bond", "tol", "sweeps"),
        ("method", "exact"): ("bond", "tol", "step", "order"),
        ("search", "chords"): ("gamma",),
    }
    for (name, value), options in unused.items():
        for option in options:
            if option in grid and values_of(grid.get(name)) == (value,):
                raise ValueError(f'{option} has no effect with {name} = "{value}": drop it.')
