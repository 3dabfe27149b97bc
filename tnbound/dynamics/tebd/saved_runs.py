"""The runs that one quench compares: each made once, side by side, and their checkpoint."""

from collections import defaultdict
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np

from tnbound.dynamics.tebd.trotter import Stepper, Trace
from tnbound.networks.gates import Truncation
from tnbound.support import checkpoint
from tnbound.support.progress import report
from tnbound.support.types import Array

#: Entries of the average tensor from which threads pay. Below, they would queue for Python's lock.
_THREADED_ENTRIES = 2000


class Traces:
    """Finished and unfinished runs. A resumed quench asks for the same ones, and finds them."""

    def __init__(self, stepper: Stepper, options: object, threads: int) -> None:
        self.stepper, self._threads = stepper, threads
        self._store = checkpoint.current()
        self._known: defaultdict[str, Trace] = defaultdict(lambda: Trace([], []))
        if self._store is None:
            return
        problem = stepper.layout.problem
        self._key = checkpoint.key_of(
            *("tebd 2", options, problem.couplings, problem.field, problem.times),
            *(np.array(problem.obs.variances), np.array(problem.obs.means), *(problem.start or ())),
        )
        for label, array in sorted((self._store.load(self._key) or {}).items()):
            name, _, part = label.partition("_")
            if part == "rows":
                self._known[name].rows = list(array)
            else:
                self._known[name].tensors.append(array)

    def run(self, *runs: tuple[Array, Truncation]) -> list[Trace]:
        """The trace of each grid of times, which starts at 0, and truncation.

        The runs share nothing, so their results do not depend on the number of threads.
        """
        names = [checkpoint.key_of(*run) for run in runs]
        distinct = dict(zip(names, runs, strict=True))
        for name, (_, cut) in distinct.items():
            if name not in self._known:
                self._known[name] = self.stepper.begin(cut)
        todo = [(self._known[name], *run) for name, run in distinct.items()]
        with ThreadPoolExecutor(max(self._threads - 1, 1)) as pool:
            while todo := [run for run in todo if len(run[0].rows) < len(run[1])]:
                self._report(todo)
                first, *others = self._next_steps(todo)
                futures = [pool.submit(step) for step in others]
                first()
                for future in futures:
                    future.result()
                if self._store is not None and self._store.due():
                    self._store.save(self._key, self._arrays())
        return [self._known[name] for name in names]

    def _next_steps(self, todo: list[tuple[Trace, Array, Truncation]]) -> list[Callable[[], None]]:
        """Steps of the runs that are not ahead of the others. The first is for this thread."""
        horizon = min(grid[len(trace.rows)] for trace, grid, _ in todo)
        steps: list[Callable[[], None]] = []
        for trace, grid, cut in todo:
            now, then = grid[len(trace.rows) - 1 : len(trace.rows) + 1]
            if now < horizon:
                wanted = then in self.stepper.layout.problem.times
                steps.append(partial(self.stepper.step, trace, then - now, cut, wanted))
        entries = max(np.mean([tensor.size for tensor in trace.tensors]) for trace, _, _ in todo)
        if self._threads == 1 or entries < _THREADED_ENTRIES:
            return steps[:1]
        return steps[::-1]  # The last run is the costliest, and gets a thread to itself.

    def _report(self, todo: list[tuple[Trace, Array, Truncation]]) -> None:
        trace, grid, _ = todo[-1]
        note = f"run {len(self._known)}, bond {trace.rows[-1][1]:.0f}"
        report("TEBD", len(trace.rows) - 1, len(grid) - 1, note)

    def _arrays(self) -> dict[str, Array]:
        arrays = {}
        for name, trace in self._known.items():
            arrays[f"{name}_rows"] = np.array(trace.rows)
            arrays |= {f"{name}_{k:05d}": tensor for k, tensor in enumerate(trace.tensors)}
        return arrays
