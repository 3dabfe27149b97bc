"""The runs that one quench compares, each made once, and their checkpoint."""

from collections import defaultdict

import numpy as np

from tnbound.dynamics.tebd.trotter import Stepper, Trace
from tnbound.networks.gates import Cut
from tnbound.support import checkpoint
from tnbound.support.progress import report
from tnbound.support.types import Array


class Traces:
    """Finished and unfinished runs. A resumed quench asks for the same ones, and finds them."""

    def __init__(self, stepper: Stepper, options: object) -> None:
        self.stepper = stepper
        self._store = checkpoint.current()
        self._known: defaultdict[str, Trace] = defaultdict(lambda: Trace([], []))
        if self._store is None:
            return
        problem = stepper.layout.problem
        self._key = checkpoint.key_of(
            *("tebd 1", options, problem.couplings, problem.field, problem.times),
            *(np.array(problem.obs.variances), np.array(problem.obs.means), *(problem.start or ())),
        )
        for label, array in sorted((self._store.load(self._key) or {}).items()):
            name, _, part = label.partition("_")
            if part == "rows":
                self._known[name].rows = list(array)
            else:
                self._known[name].tensors.append(array)

    def run(self, grid: Array, cut: Cut) -> Trace:
        """The run through the times of ``grid``, which starts at 0."""
        name = checkpoint.key_of(grid, cut)
        if name not in self._known:
            self._known[name] = self.stepper.begin(cut)
        trace, wanted = self._known[name], np.isin(grid, self.stepper.layout.problem.times)
        for i in range(len(trace.rows), len(grid)):
            note = f"run {len(self._known)}, bond {trace.rows[-1][1]:.0f}"
            report("TEBD", i - 1, len(grid) - 1, note)
            self.stepper.step(trace, grid[i] - grid[i - 1], cut, wanted[i])
            if self._store is not None and self._store.due():
                self._store.save(self._key, self._arrays())
        return trace

    def _arrays(self) -> dict[str, Array]:
        arrays = {}
        for name, trace in self._known.items():
            arrays[f"{name}_rows"] = np.array(trace.rows)
            arrays |= {f"{name}_{k:05d}": tensor for k, tensor in enumerate(trace.tensors)}
        return arrays
