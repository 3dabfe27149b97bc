"""Mengi's loop on its own, for any Hermitian matrix function of one or two parameters."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from tnbound.search.mengi import Mengi, climb_ladder, curvatures
from tnbound.search.trail import Box, Goal, Sample, Trail
from tnbound.support.checks import finite_array
from tnbound.support.types import Array, MatrixLike, RealLike

_TOL = 1e-8
_ITERATIONS = 5000
#: The grid from which γ is estimated, as shares of each range. It is uneven, so that no period
#: of the function can hide between its points.
_GRID = {1: np.linspace(0, 1, 17) ** 1.2, 2: np.linspace(0, 1, 6) ** 1.2}
_RUNGS = 4.0 ** np.arange(6)
#: The step of the finite differences, as a share of each range.
_STEP = 1e-6


@dataclass(frozen=True, eq=False, repr=False)
class EigenvalueMinimum:
    """The least value found of the lowest eigenvalue."""

    x: Any  #: where: a float for one parameter, an array for two
    value: float
    vector: Array  #: the eigenvector there
    floor: float  #: the minimum is not below this, provided that the last γ bounds the curvature
    gammas: tuple[float, ...]  #: the rungs that were used
    iterations: int  #: the eigenvalue problems solved
    converged: bool
    message: str = ""

    def __repr__(self) -> str:
        lines = [
            f"Lowest eigenvalue {self.value:.12g} at x = {np.round(self.x, 6)}",
            f"  floor  {self.floor:.12g} if the curvature is at least {self.gammas[-1]:.3g}",
            f"  solves {self.iterations}",
            "  converged" if self.converged else f"  NOT converged: {self.message}",
        ]
        return "\n".join(lines)


def minimize_eigenvalue(
    matrix: Callable[..., MatrixLike],
    bounds: RealLike | MatrixLike,
    *,
    derivative: Callable[..., Any] | None = None,
    search: Mengi | None = None,
) -> EigenvalueMinimum:
    """min over x in a box of the lowest eigenvalue of A(x), by Mengi's support functions.

    The minimum is global if γ bounds the eigenvalue's curvature from below. Where ``search`` gives
    no γ, the ladder starts from the curvature seen on a coarse grid and falls fourfold until the
    result stops changing. A well much narrower than that grid can then be missed.

    Args:
        matrix: A, called as ``matrix(x)`` or ``matrix(x, y)``. It returns a Hermitian matrix.
        bounds: ``(low, high)`` for one parameter, or one such pair for each of two.
        derivative: called in the same way, it returns ∂A/∂x, or the pair ∂A/∂x and ∂A/∂y. By
            default they are taken by finite differences within the box.
        search: such as ``Mengi(gamma=-8, tol=1e-8, max_iterations=1500)``.

    Returns:
        A result with ``x``, ``value``, ``vector``, ``floor``, ``gammas``, ``iterations``,
        ``converged`` and ``message``.

    Examples:
        >>> found = tb.minimize_eigenvalue(lambda x: np.diag([1 + x**2, (x - 2) ** 2]), (-1, 3))
        >>> print(np.round(found.x, 3))
        2.0
    """
    search = Mengi() if search is None else search
    if not isinstance(search, Mengi):
        raise ValueError(f"search must be Mengi(…), not {search!r}: chords hold for E(s) alone.")
    if not callable(matrix):
        raise ValueError("matrix must be a function of one or two numbers that returns a matrix.")
    box = _checked_box(bounds)

    def evaluate(point: Array) -> tuple[Sample, Array]:
        values, vectors = np.linalg.eigh(_hermitian(matrix, point))
        vector, lowest = vectors[:, 0], float(values[0])
        if derivative is None:
            slopes = _differences(matrix, point, box)
        else:
            slopes = _derivatives(derivative, point, len(vector))
        return Sample(point, lowest, (slopes @ vector @ vector.conj()).real, lowest), vector

    trail = Trail(evaluate)
    goal = Goal(search.tol or _TOL, search.max_iterations or _ITERATIONS)
    ladder = search._ladder
    grid = itertools.product([0.5] if ladder else _GRID[len(box.low)], repeat=len(box.low))
    for shares in itertools.islice(grid, goal.limit):
        trail.visit(box.clip(box.low + np.array(shares) * (box.high - box.low)))
    if not ladder:
        seen = curvatures(trail, box)
        ladder = tuple((-max(-seen.min(initial=0), seen.max(initial=0) / 4) * _RUNGS).tolist())
    finding = climb_ladder(trail, box, goal, ladder, descend=False)
    advice = (
        f"a gap of {trail.upper - finding.floor:.1e} was left after {len(trail)} solves. Raise "
        "max_iterations or tol of Mengi."
    )
    return EigenvalueMinimum(
        x=float(trail.best.point[0]) if len(box.low) == 1 else trail.best.point,
        value=trail.upper,
        vector=trail.solution,
        floor=finding.floor,
        gammas=finding.gammas,
        iterations=len(trail),
        converged=finding.converged,
        message="" if finding.converged else advice,
    )


def _checked_box(bounds: Any) -> Box:
    pairs = np.atleast_2d(finite_array("bounds", bounds))
    if pairs.shape not in ((1, 2), (2, 2)) or (pairs[:, 0] >= pairs[:, 1]).any():
        raise ValueError(
            f"bounds must be (low, high) with low < high, or two such pairs, not {bounds!r}."
        )
    return Box.between(pairs[:, 0], pairs[:, 1])


def _dense(name: str, value: Any) -> Array:
    return finite_array(name, value.toarray() if hasattr(value, "toarray") else value, complex)


def _hermitian(matrix: Callable[..., Any], point: Array) -> Array:
    name = f"matrix({', '.join(f'{x:g}' for x in point)})"
    a = _dense(name, matrix(*point.tolist()))
    if a.ndim != 2 or a.shape[0] != a.shape[1] or not a.size:
        raise ValueError(f"{name} has shape {a.shape}: it must return a square matrix.")
    if np.abs(a - a.conj().T).max() > 1e-10 * np.abs(a).max():
        raise ValueError(f"{name} is not Hermitian: return (A + A†)/2 if that is what you mean.")
    return a if a.imag.any() else a.real


def _differences(matrix: Callable[..., Any], point: Array, box: Box) -> Array:
    slopes = []
    for step in np.diag(_STEP * (box.high - box.low)):
        ahead, behind = box.clip(point + step), box.clip(point - step)
        slopes.append(
            (_hermitian(matrix, ahead) - _hermitian(matrix, behind)) / (ahead - behind).sum()
        )
    return np.array(slopes)


def _derivatives(derivative: Callable[..., Any], point: Array, size: int) -> Array:
    given = derivative(*point.tolist())
    slopes = [_dense("derivative", a) for a in (given if len(point) > 1 else [given])]
    if [a.shape for a in slopes] != [(size, size)] * len(point):
        raise ValueError(f"derivative must return one {size}×{size} matrix for each parameter.")
    return np.array(slopes)
