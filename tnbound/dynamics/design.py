"""The field and time at which a quench certifies the greatest depth."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tnbound.dynamics.depths import curves_for, safe_depth
from tnbound.dynamics.exact.method import ExactEvolution
from tnbound.dynamics.problem import Problem, checked_problem
from tnbound.dynamics.quench import quench
from tnbound.dynamics.result import QuenchRun
from tnbound.dynamics.tebd.method import TEBD
from tnbound.model.classes import Producible
from tnbound.model.observables import Observables
from tnbound.support.checks import finite_array
from tnbound.support.progress import report
from tnbound.support.types import Array, MatrixLike, RealLike

#: The field is the collective coupling times 2 to a power, which is searched with these strides.
_STRIDES = (1.0, 0.5, 0.25)
_REACH = 7
#: A margin must grow by this factor to count as better.
_WORTHWHILE = 1.05


@dataclass(frozen=True, eq=False, repr=False)
class QuenchDesign:
    """The best point found. Its depth is proven; that no other point does better is not."""

    field: float
    time: float
    depth: int
    mean: float
    variance: float
    margin: float  #: the variance may rise by at least this much before the depth is lost
    witness: Any
    rule: str
    run: QuenchRun  #: the whole quench at this field
    tried: tuple[float, ...] = ()  #: the fields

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
    couplings: MatrixLike,
    observe: Observables,
    *,
    fields: RealLike | None = None,
    times: RealLike | None = None,
    method: TEBD | ExactEvolution | None = None,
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

    Examples:
        >>> tb.design_quench(tb.cosine_couplings(4, 0), tb.structure_factor(4)).depth
        4
    """
    problem = checked_problem(couplings, 0.0, 0.0 if times is None else times, observe)
    if observe.n_means != 1:
        raise ValueError(f"A design needs observables with one mean, not {observe.n_means}.")
    if not problem.couplings.any():
        raise ValueError("J is zero, so no quench entangles the spins: give some couplings.")
    curves, (scale, signs) = curves_for(observe, rule), _collective_coupling(problem)
    best: QuenchDesign | None = None
    tried: list[float] = []

    def improves(field: float) -> bool:
        nonlocal best
        if field in tried:
            return False
        report("fields", len(tried), None, f"B = {field:.4g}")
        tried.append(field)
        grid = _squeezing_times(field, scale) if times is None else times
        run = quench(problem.couplings, field, grid, observe, method=method)
        for i in _contenders(run):
            best = _better(best, run, i, curves)
        return best is not None and best.run is run

    if fields is None:
        power, sign = -1.0, [sign for sign in signs if improves(sign * scale / 2)][-1]
        for stride in _STRIDES:
            for move in (-stride, stride):
                while abs(power + move) <= _REACH and improves(sign * scale * 2 ** (power + move)):
                    power += move
    else:
        listed = np.atleast_1d(finite_array("fields", fields))
        if listed.ndim != 1 or not listed.size:
            raise ValueError(f"fields must list at least one field, but has shape {listed.shape}.")
        for field in listed.tolist():
            improves(field)
    assert best is not None
    return replace(best, tried=tuple(sorted(tried)))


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
    strength = max(abs(field), coupling * 2.0**-_REACH)
    return np.pi / (4 * np.sqrt(strength * (strength + coupling))) * np.arange(1, 31) / 20


def _contenders(run: QuenchRun) -> list[int]:
    """The times that may hold the best point, the likeliest first."""
    times = np.flatnonzero(run.trusted)
    if not len(times):
        raise ValueError(f"At field {run.field:g} no time is of use: {run.message}")
    times = times[np.argsort(run.variance[times], kind="stable")]
    # The family's curves rise with |mean|, so a point that another beats on both cannot win.
    size = np.abs(run.mean[times])
    return times[(size >= np.maximum.accumulate(size)) | (run.obs.family is None)].tolist()


def _better(best: QuenchDesign | None, run: QuenchRun, i: int, curves: Any) -> QuenchDesign:
    """``best``, or time i of ``run`` if that beats it.

    Only whether a point lies below a curve is asked, which takes far fewer solves than how far.
    """
    mean, variance, tol = float(run.mean[i]), float(run.variance[i]), run.method.tol

    def violated(k: int, extra: float) -> Any:
        return curves.curve(Producible(k)).excludes(mean, variance + extra)

    depth, margin = (1, 0.0) if best is None else (best.depth, best.margin)
    if best is None or (depth < run.obs.n and violated(depth, tol)):
        reached, _ = safe_depth(curves, mean, variance, tol)
        if reached > depth:
            depth, margin, best = reached, 0.0, None
    if depth == 1:
        wins = best is None or variance < best.variance
    else:
        while witness := violated(depth - 1, _WORTHWHILE * margin):
            margin = _WORTHWHILE * margin + witness.margin
        wins = best is None or margin > best.margin
    if wins:
        reached, witness = safe_depth(curves, mean, variance, tol)
        if best is None or reached >= depth:
            point = (run.field, float(run.times[i]), reached, mean, variance, margin)
            return QuenchDesign(*point, witness, curves.rule, run)
    assert best is not None
    return best
