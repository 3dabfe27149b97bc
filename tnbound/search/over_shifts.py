"""E(s) of a solver as a function to search, and the searches that suit its cost."""

from dataclasses import dataclass

import numpy as np

from tnbound.search.chords import Chords, chord_search
from tnbound.search.mengi import SAFE_GAMMA, Mengi, climb_ladder, follow_curvature
from tnbound.search.shift_region import Region
from tnbound.search.trail import Box, Finding, Goal, Sample, Trail
from tnbound.solvers.protocol import GroundState, Landscape
from tnbound.support.types import Array, Complex, Real

_LADDER = (-2.0, SAFE_GAMMA)


def shift_trail(
    landscape: Landscape,
    region: Region,
    lam: Real,
    *,
    prove: bool,
    tol: float | None,
    start: Complex | None = None,
) -> Trail:
    """A trail over E(λ, s), from ``start`` or the region's origin. ``tol`` is the solver's."""

    def evaluate(point: Array) -> tuple[Sample, GroundState]:
        found = landscape.solve(lam, region.shift(point), prove=prove, tol=tol)
        gradient = region.along(found.gradient)
        if len(region.box.mirrors) and not point.any():
            gradient = np.zeros(len(point))  # as E(s) = E(−s), the rest is the solver's noise
        return Sample(point, found.energy, gradient, found.value, found.lower), found

    trail = Trail(evaluate)
    trail.visit(
        np.zeros(region.dimension) if start is None else region.along(start - region.origin)
    )
    return trail


def expected_solves(region: Region, lam: Real, width: float) -> float:
    """About how many solves the chords need to leave a gap of ``width``.

    A solve clears a disc of radius √(E − G + width). Tilting the spins makes E − G about κ|s|²,
    with 1/κ = 1 + χ/|λ|, so the count is an integral of the discs' density over the region.
    """
    if region.softness is None or not region.dimension:
        return 1 + 20.0 * region.dimension**2
    kappa = abs(lam) / (abs(lam) + region.softness) + 1e-30
    scales = np.log1p(np.sqrt(kappa / width) * region.box.high) / np.sqrt(kappa)
    if region.dimension == 1:
        return float(3 + scales[0])
    decades = np.log1p(float(kappa @ region.box.high**2) / width)
    count = min(decades / np.sqrt(kappa.prod()), 2 * scales.prod())
    return float(10 + 3 * count / (1 + len(region.box.mirrors)))


@dataclass(frozen=True)
class Reach:
    """How far a search for an attained value goes."""

    box: Box  #: holds the minimum for certain
    near: Box  #: holds it as a rule
    thorough: bool  #: whether solves are cheap enough to cover all of `box`


def seek(trail: Trail, search: Mengi | Chords, reach: Reach, goal: Goal) -> Finding:
    """Look for the least attained value. Nothing here is a proof."""
    if trail.settled(goal) or not len(reach.box.low):
        return Finding(goal.known, converged=True)
    if isinstance(search, Chords):
        return chord_search(trail, reach.box, goal, proven=False)
    if search.gamma is not None:
        return climb_ladder(trail, reach.box, goal, search._ladder, descend=True)
    for point in _probes(reach.near):
        if len(trail) >= goal.limit:
            return Finding(goal.known, converged=False)
        trail.visit(point)
    nearby = follow_curvature(trail, reach.near, reach.box, goal)
    if not reach.thorough or trail.settled(goal):
        return nearby
    return climb_ladder(trail, reach.box, goal, _LADDER, descend=True)


def _probes(near: Box) -> list[Array]:
    """Points a third of the way out, from which any dip around the origin shows."""
    if len(near.low) == 2 and len(near.mirrors):
        angles = np.pi / 6 * np.array([0, 2, -2] if near.low[1] < 0 else [0, 3])
        return [near.high * [np.cos(angle), np.sin(angle)] / 3 for angle in angles]
    ends = [near.high] if len(near.mirrors) else [near.high, near.low]
    return [point for end in ends for point in np.diag(end / 3)]
