"""Mengi's support-function loop (Mengi, Yıldırım and Kılıç 2014; the paper's Appendix C)."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from tnbound.search.chords import check_limits
from tnbound.search.paraboloids import Envelope
from tnbound.search.trail import Box, Finding, Goal, Trail
from tnbound.support.checks import finite_array
from tnbound.support.types import Array

#: With this γ no support function of an exact E(s) lies above G at the best s. At a distance d
#: from there E − G ≤ d², and |gradient|²/4 ≤ E − G, so q − G ≤ d² + 2d² + γd²/2.
SAFE_GAMMA = -6.0
#: Steeper bends are the ridges between valleys, where no minimum lies.
_NEAR_GAMMA = -2.0


@dataclass(frozen=True, kw_only=True)
class Mengi:
    """q(x) = E(x_i) + ∇E(x_i)·(x − x_i) + γ|x − x_i|²/2 lies below E if γ bounds its curvature.

    The loop solves where the highest of these support functions is lowest, until that floor
    meets the best value. It finds attained values; its floor never counts as a proof.

    Args:
        gamma: a negative number, or a falling ladder of them such as ``(-2, -8, -32)``. The loop
            goes down the ladder until a rung no longer changes the result. By default it
            takes (-2, -6) over the whole range of s where solves are cheap; where they are
            costly it stays near s = 0 and takes γ from the curvature that it sees.
        tol: the gap, a total, at which a rung ends. By default 1e-8, or DMRG's own tolerance
            where DMRG solves a large block.
        max_iterations: the most solves, over all rungs. By default, as many as the size of the
            problem affords.

    Examples:
        >>> bound = tb.block_bound(tb.structure_factor(5, 2.4), 0.5, search=tb.Mengi(gamma=-8))
        >>> print(f"{bound.upper:.5f}")
        -0.51886
    """

    gamma: float | Sequence[float] | None = None
    tol: float | None = None
    max_iterations: int | None = None

    def __post_init__(self) -> None:
        check_limits(self)
        if self.gamma is None:
            return
        rungs = finite_array("gamma", self.gamma)
        if rungs.ndim > 1 or not rungs.size or (rungs > 0).any():
            raise ValueError(
                "gamma is a lower bound on the curvature: give a negative number such as -8, or "
                f"a list of them, not {self.gamma!r}."
            )
        ladder = tuple(sorted(set(rungs.ravel().tolist()), reverse=True))
        object.__setattr__(self, "gamma", ladder if rungs.ndim else ladder[0])

    @property
    def _ladder(self) -> tuple[float, ...]:
        return () if self.gamma is None else tuple(np.ravel(self.gamma).tolist())


def climb_ladder(
    trail: Trail, box: Box, goal: Goal, ladder: Iterable[float], *, descend: bool
) -> Finding:
    """Run the loop at each γ until one changes nothing. ``descend`` is for E(s) alone."""
    climbed: tuple[float, ...] = ()
    converged = False
    for gamma in ladder:
        before = trail.upper
        converged = _run_rung(trail, box, goal, gamma, box if descend else None)
        climbed = (*climbed, gamma)
        unchanged = len(climbed) > 1 and before - trail.upper <= goal.tol
        if unchanged or not converged or trail.settled(goal):
            break
    return Finding(trail.floor, converged, climbed)


def follow_curvature(trail: Trail, near: Box, box: Box, goal: Goal) -> Finding:
    """Run the loop on E(s) over ``near``, lowering γ only while the samples contradict it.

    Where the samples fit a convex function γ is 0, and the loop ends almost at once. Descents
    may leave ``near`` for the rest of ``box``.
    """
    climbed: tuple[float, ...] = ()
    converged = True
    while converged:
        seen = curvatures(trail, box, noise=goal.tol).min(initial=0.0)
        if climbed and (max(seen, _NEAR_GAMMA) >= climbed[-1] or trail.settled(goal)):
            break
        climbed = (*climbed, max(1.5 * float(seen), _NEAR_GAMMA))
        converged = _run_rung(trail, near, goal, climbed[-1], box)
    return Finding(trail.floor, converged, climbed)


def curvatures(trail: Trail, box: Box, noise: float = 0.0) -> Array:
    """For each pair of samples, the γ at which one's support function touches the other."""
    images = [(*image, sample.energy) for sample in trail.samples for image in box.images(sample)]
    points, gradients, energies = map(np.array, zip(*images, strict=True))
    steps = points[None] - points[:, None]
    bend = energies[None] - energies[:, None] - (steps * gradients[:, None]).sum(axis=2)
    squares = (steps**2).sum(axis=2)
    return 2 * (bend + noise)[squares > 0] / squares[squares > 0]


def _run_rung(trail: Trail, box: Box, goal: Goal, gamma: float, descent: Box | None) -> bool:
    """Whether the floor at this γ met the best value before the solves ran out."""
    envelope = Envelope(box.low, box.high, gamma)
    added, bottom = 0, np.inf
    while True:
        if descent is not None and trail.upper < bottom - goal.tol:
            trail.descend(descent, goal)
            bottom = trail.upper
        for sample in trail.samples[added:]:
            for point, gradient in box.images(sample):
                envelope.add(point, sample.energy, gradient)
        added = len(trail)
        floor, point = envelope.lowest()
        trail.floor = min(max(floor, goal.known), trail.upper)
        if trail.upper - trail.floor <= goal.tol or trail.settled(goal):
            return True
        if len(trail) >= goal.limit:
            return False
        trail.visit(point)
