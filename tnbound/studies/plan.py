"""What a run would do, counted without listing the tasks."""

import math
from bisect import bisect_right
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from tnbound.studies.grid import Task, axes_of, chain_name, tasks_of
from tnbound.support.display import Summary

#: Python, NumPy, SciPy, a Dask worker and numba while it compiles, before any array is made.
_BASE_MEGABYTES = 650.0
_EXACT_STATES = 2**22


@dataclass(frozen=True, repr=False)
class Plan(Summary):
    """What a run would do.

    Examples:
        >>> plan = tb.Study("ground_state", {"n": [32, 64], "q": 2.4, "lam": [1, 2, 4]}).plan()
        >>> plan.tasks, plan.chains
        (6, 2)
    """

    kind: str
    tasks: int
    finished: int
    chains: int  #: still to run, and so the most workers that can be kept busy
    megabytes: float  #: a rough ceiling for one worker on the largest task
    job_script: str | None  #: of one worker, for a study with a cluster

    def __repr__(self) -> str:
        lines = [
            f"{self.tasks} {self.kind} task(s), {self.tasks - self.finished} of them to run",
            f"  chains  {self.chains}, which is the most workers that can be kept busy",
            f"  memory  up to about {self.megabytes:,.0f} MB for each worker",
        ]
        if self.job_script:
            lines += ["", "Each worker is one job:", "", self.job_script.rstrip()]
        return "\n".join(lines)


def plan_of(
    kind: str, grid: Mapping[str, Any], stored: Iterable[Mapping[str, Any]], script: str | None
) -> Plan:
    """``stored`` are the inputs of the finished tasks, of this grid or of earlier ones."""
    axes = axes_of(kind, grid)
    sizes = sorted(axes.get("k", (0,)))
    pairs = sum(bisect_right(sizes, n) for n in axes["n"])
    tasks = pairs * math.prod(len(axes[name]) for name in axes.keys() - {"n", "k"})
    sets = {name: set(values) for name, values in axes.items()}
    done: Counter[tuple[Any, ...]] = Counter()
    for record in stored:
        inputs = {name: tuple(v) if isinstance(v, list) else v for name, v in record.items()}
        if inputs.keys() <= sets.keys() and all(_has(sets[name], inputs, name) for name in sets):
            done[chain_name(inputs)] += 1
    length = len(axes.get("lam", (0,)))
    chains = tasks // length - sum(count == length for count in done.values())
    # The memory is greatest at a corner of the grid.
    corners = {
        name: _ends(values, max(axes["n"]) if name == "k" else math.inf)
        if len(values) > 2
        else grid[name]
        for name, values in axes.items()
    }
    memory = max(map(megabytes, tasks_of(kind, corners))) if chains else 0.0
    return Plan(kind, tasks, done.total(), chains, memory, script)


def _has(values: set[Any], inputs: Mapping[str, Any], name: str) -> bool:
    """A flag that is false is left out of a task."""
    return inputs[name] in values if name in inputs else any(value is False for value in values)


def _ends(values: tuple[Any, ...], most: float) -> tuple[Any, ...]:
    if isinstance(values[0], str):
        return values
    return min(values), max(value for value in values if value <= most)


def megabytes(task: Task) -> float:
    """A rough ceiling for one worker. It supposes that no sites merge and that the bond fills."""
    inputs = task.inputs
    sites, levels = inputs.get("k", inputs["n"]), round(2 * inputs.get("spin", 0.5)) + 1
    if inputs.get("states") == "separable":
        sites = inputs["n"] - inputs["k"] + 1
    if inputs["q"] == 0 and "alpha" not in inputs:
        return _BASE_MEGABYTES + (200 * inputs["n"] + 32 * ("field" in inputs) * sites**2) / 1e6
    states = float(levels) ** min(sites, 40)
    bond = min(inputs.get("bond", 256), states**0.5)
    if task.kind == "quench":
        # Complex amplitudes: a few vectors, or a few states and the gates' work space.
        exact = inputs["method"] == "exact"
        size = 16 * (8 * min(states, 4 * _EXACT_STATES) if exact else (8 * sites + 200) * bond**2)
        return _BASE_MEGABYTES + (size + 32 * sites**2) / 1e6
    vectors = 8 * 24 * min(states, _EXACT_STATES)
    # The top nodes of the tree with their work space, and then all the small ones.
    network = 100 * bond**3 + 4000 * sites * min(levels, 60) ** 2
    if task.kind == "ground_state":
        return _BASE_MEGABYTES + (vectors if inputs["solver"] == "exact" else network) / 1e6
    return _BASE_MEGABYTES + (vectors + (inputs["solver"] != "exact") * network) / 1e6
