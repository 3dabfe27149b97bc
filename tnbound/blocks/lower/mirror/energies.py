"""The terms of the mirror bound: proven E(λ, s = 0) of one, two or a few large spins.

A shape is a tuple of spins in units where the largest weight is about 1. Its fields include λ,
so every mean here is that of λM.
"""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import TypeAlias

import numpy as np

from tnbound.solvers.exact.spins.one_spin import ROUNDOFF, Energy, spin_state
from tnbound.solvers.exact.spins.window import Spin, window_cost, window_energy

Shape: TypeAlias = tuple[Spin, ...]

#: The most solves for the pairs that differ only in their angle.
MOST_ANCHORS = 24


@lru_cache(maxsize=2**14)
def shape_energy(shape: Shape, accuracy: float) -> Energy:
    """A bracket on E, about ``accuracy`` times E + Σ field·spin wide."""
    field = sum(site.field * site.spin for site in shape)
    if len(shape) == 1:
        found = spin_state(shape[0].spin, shape[0].size, shape[0].field, 0.0)
        return Energy(found.lower, found.upper, found.sx * shape[0].field)
    variance = sum(site.size**2 * site.spin for site in shape) / 2
    if field < 1e-30 * variance or variance < 1e-14 * field:
        # One term is lost in the other's rounding, and the coherent state will do.
        return Energy(-field * (1 + 4 * len(shape) * ROUNDOFF), variance - field, field)
    return window_energy(shape, accuracy)


def pair_chords(
    pair: Shape, angles: Sequence[float], solves: int, accuracy: float
) -> list[tuple[float, float]]:
    """A proven E and its mean at each of the rising ``angles`` in [0, π/2], from few solves.

    E is concave in the cosine, so chords lie below it. Both ends are free: at a right angle the
    spins are independent, and at any angle each can be mirrored onto the other.
    """
    one, other = pair
    apart = [shape_energy((site,), accuracy) for site in pair]
    doubled = [shape_energy((site._replace(spin=2 * site.spin),), accuracy) for site in pair]
    known = {
        0.0: (sum(e.lower for e in apart), sum(e.mean for e in apart)),
        1.0: (sum(e.lower for e in doubled) / 2, sum(e.mean for e in doubled) / 2),
    }
    field = one.field * one.spin + other.field * other.spin
    enough = accuracy * (known[0.0][0] + field)
    # A cosine may be off by a rounding. E falls as it rises, which says how to round it.
    for step in range(solves):
        angle = angles[round(step * (len(angles) - 1) / max(solves - 1, 1))]
        cos = math.cos(angle)
        loss = cos * (known[0.0][0] - known[1.0][0])
        if cos > 0 and loss > enough and (angle or one != other):
            found = shape_energy((one, other._replace(angle=angle)), accuracy)
            known[cos * (1 - 4 * ROUNDOFF) if angle else 1.0] = (found.lower, found.mean)
    cosines = sorted(known)
    wanted = np.abs(np.cos(angles)) * (1 + 4 * ROUNDOFF)
    lowers, means = (np.interp(wanted, cosines, [known[c][k] for c in cosines]) for k in (0, 1))
    lowers -= 8 * ROUNDOFF * (field + abs(known[0.0][0]))
    return list(zip(lowers.tolist(), means.tolist(), strict=True))


def shape_cost(shape: Shape, accuracy: float) -> float:
    """Rough seconds for `shape_energy`."""
    return 2e-5 if len(shape) == 1 else window_cost(shape, accuracy)
