"""TEBD for all-to-all couplings."""

from dataclasses import KW_ONLY, dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from tnbound.dynamics.problem import Problem
from tnbound.dynamics.result import QuenchRun, run_of
from tnbound.dynamics.tebd.error_control import Outcome, converge, first_step, step_counts
from tnbound.dynamics.tebd.saved_runs import Traces
from tnbound.dynamics.tebd.site_order import Layout
from tnbound.dynamics.tebd.trotter import SPLITTINGS, Stepper
from tnbound.dynamics.tebd.zero_field import zero_field_values
from tnbound.dynamics.unmerge import unmerged_state
from tnbound.support.checks import one_of, positive_number, whole_number
from tnbound.support.threads import one_blas_thread, thread_count

_LEAST_TOL = 1e-12


@dataclass(frozen=True)
class TEBD:
    """exp(−iHt) as alternate field and zz layers on a matrix product state, for any J.

    Each zz layer is applied whole, as one diagonal MPO. The step and the bond are refined until
    the errors, estimated from companion runs, are within ``tol``.

    Args:
        tol: the error allowed on the mean and on the variance, per spin.
        order: of the splitting, 2 or 4. By default the one that needs fewer layers.
        step: the longest Trotter step. If given it is kept, and its error is reported.
        max_bond: the largest bond dimension. By default 256, or less where the last time is
            plainly out of reach; a state that is cheaper to hold whole is then held whole.
        merge: whether spins that couple alike become one site.
        threads: the most cores to use. By default OMP_NUM_THREADS, or else all that the process
            may. The run and its companions get one each, and the result is the same.

    At zero field a product state is evolved in closed form, unless ``step`` or ``max_bond`` is set.

    Examples:
        >>> J, obs = tb.power_law_couplings(12, alpha=1), tb.structure_factor(12)
        >>> run = tb.quench(J, -3, 0.1, obs, method=tb.TEBD(tol=1e-5))
        >>> run.converged, run.variance.round(4)
        (True, array([0.156]))
    """

    tol: float = 1e-4
    _: KW_ONLY
    order: int | None = None
    step: float | None = None
    max_bond: int | None = None
    merge: bool = True
    #: It changes no result, so it is no part of how a result names its method.
    threads: int | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        checked: dict[str, Any] = {
            "tol": positive_number("tol", self.tol),
            "merge": bool(one_of("merge", self.merge, (True, False))),
        }
        if checked["tol"] < _LEAST_TOL:
            raise ValueError(f"tol = {self.tol:g} is lost in rounding: use {_LEAST_TOL:g} or more.")
        if self.order is not None:
            checked["order"] = int(one_of("order", self.order, SPLITTINGS))
        if self.step is not None:
            checked["step"] = positive_number("step", self.step)
        for name in ("max_bond", "threads"):
            if getattr(self, name) is not None:
                checked[name] = whole_number(name, getattr(self, name))
        for name, value in checked.items():
            object.__setattr__(self, name, value)

    def evolve(self, problem: Problem) -> QuenchRun:
        """Run a checked quench."""
        with one_blas_thread():
            layout = Layout(problem, self.merge)
            free_to_choose = self.step is None and self.max_bond is None
            if problem.field == 0 and layout.spinors is not None and free_to_choose:
                return run_of(problem, self, *zero_field_values(problem, layout.spinors))
            order, step = self._splitting(layout)
            stepper = Stepper(layout, order, self.tol, self.max_bond is None)
            traces = Traces(stepper, self, thread_count(self.threads))
            outcome = converge(traces, self.tol, step, self.step is not None, self.max_bond)
        return self._result(layout, order, outcome)

    def _splitting(self, layout: Layout) -> tuple[int, float]:
        """The order, and the step to try first."""
        problem = layout.problem
        if self.step is not None:
            return self.order or 4, self.step
        steps = {p: first_step(layout, self.tol, p) for p in SPLITTINGS}
        layers = {
            p: max(step_counts(problem.times, steps[p]).sum(), 4) * len(SPLITTINGS[p][1])
            for p in SPLITTINGS
        }
        order = self.order or min(layers, key=layers.__getitem__)
        return order, steps[order]

    def _result(self, layout: Layout, order: int, outcome: Outcome) -> QuenchRun:
        problem, trace = layout.problem, outcome.trace
        at, energy = np.searchsorted(outcome.grid, problem.times), trace.column("energy")
        run = replace(
            run_of(problem, self, trace.values[at], trace.collective[at], outcome.collective[at]),
            trotter_error=outcome.trotter[at],
            truncation_error=outcome.truncation[at],
            bond=trace.column("bond")[at].astype(int),
            discarded=trace.column("discarded")[at],
            energy_drift=energy[at] - energy[0],
            step=float(np.diff(outcome.grid).max(initial=0)),
            trotter_order=order,
            make_state=partial(unmerged_state, trace.tensors, layout.sets, layout.signs),
        )
        return run if run.converged else replace(run, message=_failure(run))


def _failure(run: QuenchRun) -> str:
    first = int(np.argmin(run.trusted))
    if run.trotter_error[first] > run.truncation_error[first]:
        cause, cure = f"the step {run.step:.3g} is too long", "Shorten the step"
    else:
        cause, cure = f"the bond ran out at {run.bond.max()}", "Raise max_bond, stop earlier"
    return (
        f"values from t = {run.untrusted_from:g} on cannot be trusted: {cause}, and the error "
        f"there is about {run.error[first]:.1e}, above tol = {run.method.tol:g}. "
        f"{cure} or raise tol."
    )
