"""The chord search: a global minimum of E(s) with a proof, and no curvature to guess."""

from dataclasses import dataclass

import numpy as np

from tnbound.search.paraboloids import Envelope
from tnbound.search.trail import Box, Finding, Goal, Sample, Trail
from tnbound.support.checks import positive_number, whole_number

#: Where the solver leaves a gap of its own, the chords may add this share of it.
_SHARE_OF_GAP = 0.1


@dataclass(frozen=True, kw_only=True)
class Chords:
    """G ≥ Σ w_i (E(s_i) − |s_i − s|²) at the best s = Σ w_i s_i, as E(s) − |s|² is concave.

    The search keeps the triangulation of its points that gives the highest chords, and solves
    where they are lowest. It is a proof wherever the solver proves the values E(s_i).

    Args:
        tol: the gap, a total, at which to stop. By default 1e-8, or DMRG's own tolerance where
            DMRG solves a large block.
        max_iterations: the most solves. By default, as many as the size of the block affords.

    Examples:
        >>> bound = tb.block_bound(tb.structure_factor(5, 2.4), 0.5, search=tb.Chords())
        >>> print(f"{bound.lower:.5f}")
        -0.51886
    """

    tol: float | None = None
    max_iterations: int | None = None

    def __post_init__(self) -> None:
        check_limits(self)


def check_limits(search: object) -> None:
    """Check the ``tol`` and ``max_iterations`` of a search, where they are given."""
    for name, check in (("tol", positive_number), ("max_iterations", whole_number)):
        if getattr(search, name) is not None:
            object.__setattr__(search, name, check(name, getattr(search, name)))


def chord_search(trail: Trail, box: Box, goal: Goal, *, proven: bool) -> Finding:
    """Raise the floor of E(s) until it meets the goal. ``trail`` holds at least one sample.

    The best state has energy G + |s_i − s|² at s_i, where s is its ⟨O⟩, and that is at least
    E(s_i). So G ≥ min over s of max_i (E(s_i) − |s_i − s|²), which is the highest chord. If not
    ``proven``, the energies stand in for proven values and the floor is only an estimate.
    """
    envelope = Envelope(box.low, box.high, gamma=-2.0)
    level, half_plane = np.zeros(len(box.low)), box.mirrors.shape == (1, 2)
    # No floor passes the least corner value. With it goes the gap that the solver left there.
    ceiling, gap = np.inf, 0.0

    def add(sample: Sample) -> None:
        nonlocal ceiling, gap
        corner = max(sample.lower if proven else sample.energy, goal.known)
        ceiling, gap = min((ceiling, gap), (corner, sample.energy - corner))
        envelope.add(sample.point, corner, level)
        # A reflection in a wall is nowhere nearer than the sample, but −s can be, in a half plane.
        if half_plane and sample.point[0] ** 2 < corner - trail.upper + goal.tol:
            envelope.add(-sample.point, corner, level)

    for sample in trail.samples:
        add(sample)
    while True:
        floor, point = envelope.lowest()
        trail.floor = floor = max(floor, goal.known)
        left = _SHARE_OF_GAP * min(gap, max(trail.upper - ceiling, 0.0))
        # The first solves go to the corners of the box, which the best value may need.
        stalled = ceiling - floor <= left and len(trail) > 2 ** len(point)
        if trail.upper - floor <= goal.tol or floor >= goal.enough or trail.settled(goal):
            return Finding(floor, converged=True)
        if stalled or len(trail) >= goal.limit:
            # The floor is as high as it will go, but the best value may still have far to fall.
            trail.descend(box, goal)
            return Finding(floor, converged=stalled)
        add(trail.visit(point))
