"""The field and time at which a quench certifies the greatest depth."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tnbound.dynamics.depths import criterion_for, safe_depth
from tnbound.dynamics.problem import Problem, checked_problem
from tnbound.dynamics.quench import quench
from tnbound.dynamics.run import QuenchRun
from tnbound.model.classes import Producible
from tnbound.model.observables import Observables
from tnbound.support.checks import finite_array
from tnbound.support.progress import report
from tnbound.support.types import Array

#: The field is the collective coupling times 2 to a power, which is searched with these strides.
_STRIDES = (1.0, 0.5, 0.25)
_LOWEST, _HIGHEST = -7, 4


@dataclass(frozen=True, eq=False, repr=False)
class QuenchDesign:
    """The best point found. Its depth is proven; that no other point does better is not."""

    field: float
    time: float
    depth: int
    mean: float
    variance: float
    margin: float  #: how far the variance lies below the curve that it violates
    witness: Any
    rule: str
    run: QuenchRun  #: the whole quench at this field
    tried: tuple[tuple[float, int], ...] = ()  #: each field, with its greatest depth

    def __repr__(self) -> str:
        n = self.run.obs.n
        lines = [
            f"Depth {self.depth} of {n} at field {self.field:.6g} and t = {self.time:.6g}"
            if self.depth > 1
            else f"No entanglement is proven. Closest: field {self.field:.6g}, t = {self.time:.6g}",
            f"  mean {self.mean:.6f}, variance {self.variance:.6f}, margin {self.margin:.2g}",
            f"  rule {self.rule}, best of {len(self.tried)} field(s)",
        ]
        if not self.run.converged:
            lines.append(f"  later times were left out: {self.run.message}")
        return "\n".join(lines)


def design_quench(
    couplings: Any,
    observe: Observables,
    *,
    fields: Any = None,
    times: Any = None,
    method: Any = None,
    rule: str | None = None,
) -> QuenchDesign:
    """The field B and time t that certify the greatest depth, from all spins along +x.

    Among points of equal depth, the one furthest below its curve wins: it bears the most noise.

    Args:
        couplings: J, as for `quench`.
        observe: the observables, with one mean.
        fields: the fields to try. By default a search uphill, to within a factor 1.2.
        times: the times to try. By default 30 for each field, around the first squeezing.
        method: `TEBD` or `ExactEvolution`, as for `quench`.
        rule: ``"worst_block"`` or ``"partition"``; by default the strongest that is affordable.
    """
    problem = checked_problem(couplings, 0.0, 0.0 if times is None else times, observe)
    if observe.n_means != 1:
        raise ValueError(f"A design needs observables with one mean, not {observe.n_means}.")
    if not problem.couplings.any():
        raise ValueError("J is zero, so no quench entangles the spins: give some couplings.")
    criterion, (scale, signs) = criterion_for(observe, rule), _collective_coupling(problem)
    points: dict[float, QuenchDesign] = {}

    def score(field: float) -> tuple[int, float]:
        if field not in points:
            report("fields", len(points), None, f"B = {field:.4g}")
            grid = _squeezing_times(field, scale) if times is None else times
            run = quench(problem.couplings, field, grid, observe, method=method)
            points[field] = _best_time(run, criterion)
        return points[field].depth, points[field].margin

    if fields is None:
        for sign in signs:
            power = -1.0
            for stride in _STRIDES:
                for move in (-stride, stride):
                    while _LOWEST <= power + move <= _HIGHEST and score(
                        sign * scale * 2**power
                    ) < score(sign * scale * 2 ** (power + move)):
                        power += move
    else:
        listed = np.atleast_1d(finite_array("fields", fields))
        if listed.ndim != 1 or not listed.size:
            raise ValueError(f"fields must list at least one field, but has shape {listed.shape}.")
        for field in listed.tolist():
            score(field)
    tried = tuple((field, points[field].depth) for field in sorted(points))
    return replace(points[max(points, key=score)], tried=tried)


def _collective_coupling(problem: Problem) -> tuple[float, tuple[int, ...]]:
    """The coupling that the observed spin wave feels, and the signs of B that may squeeze it."""
    couplings, obs = problem.couplings, problem.obs
    typical = float(np.linalg.norm(couplings) / np.sqrt(problem.n))
    if obs.family is None or obs.frames is not None or not obs.family.weights.any():
        return float(np.linalg.norm(couplings, 2)), (-1, 1)
    weights = obs.family.weights / np.linalg.norm(obs.family.weights)
    felt = float(np.vdot(weights, couplings @ weights).real)
    return (abs(felt), (-1 if felt > 0 else 1,)) if abs(felt) > typical / 4 else (typical, (-1, 1))


def _squeezing_times(field: float, coupling: float) -> Array:
    """A spin wave has ω = 2√(|B|(|B| + coupling)), and is squeezed most after a quarter period."""
    strength = max(abs(field), coupling * 2.0**_LOWEST)
    return np.pi / (4 * np.sqrt(strength * (strength + coupling))) * np.arange(1, 31) / 20


def _best_time(run: QuenchRun, criterion: Any) -> QuenchDesign:
    """Climb from curve to curve, each time to the point that lies furthest below the last."""
    times = np.flatnonzero(run.trusted)
    if not len(times):
        raise ValueError(f"At field {run.field:g} no time is of use: {run.message}")
    if run.obs.family is not None:
        # The curves rise with |mean|, so a point that another beats on both counts cannot win.
        times = times[np.argsort(run.variance[times], kind="stable")]
        size = np.abs(run.mean[times])
        times = times[size >= np.maximum.accumulate(size)]

    def margins(depth: int) -> Array:
        curve = criterion.curve(Producible(max(depth - 1, 1)))
        return np.array([curve.lower(run.mean[i]) - run.variance[i] for i in times])

    def certified(i: int) -> tuple[int, Any]:
        return safe_depth(criterion, run.mean[i], run.variance[i], run.method.tol)

    depth, best = 0, int(times[np.argmin(run.variance[times])])
    witness, candidate = None, best
    while (found := certified(candidate))[0] > depth:
        best, (depth, witness) = candidate, found
        candidate = int(times[np.argmax(margins(min(depth + 1, run.obs.n)))])
    below = margins(depth)
    safest = int(times[np.argmax(below)])
    if (found := certified(safest))[0] >= depth:
        best, (depth, witness) = safest, found
    return QuenchDesign(
        field=run.field,
        time=float(run.times[best]),
        depth=depth,
        mean=float(run.mean[best]),
        variance=float(run.variance[best]),
        margin=float(margins(depth)[times == best][0]),
        witness=witness,
        rule=criterion.rule,
        run=run,
    )
