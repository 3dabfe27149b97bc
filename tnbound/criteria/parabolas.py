"""The highest parabola a·m² + b below a proven curve, which Dicke's criterion needs.

The lines of a curve make a convex polygon. Less a·m², each side is concave, so the parabola lies
below the polygon if it lies below its corners. Nothing assumes that F is convex in m².
"""

import math
from typing import NamedTuple

import numpy as np

from tnbound.curves.curve import Curve
from tnbound.support.types import Array

_MOST_LINES = 200
#: λ is sampled on this many steps to a doubling at most, and by this step beyond the last line.
_FINEST, _STRIDE = 1024, 4.0


class Parabola(NamedTuple):
    """variance ≥ a·m² + b."""

    a: float
    b: float
    slopes: tuple[float, ...]  #: the λ of the lines on which it rests


def parabola_above(curve: Curve, limit: float, square: float, variance: float) -> Parabola | None:
    """A parabola that holds up to m = ``limit``, and is above ``variance`` at m² = ``square``."""
    if curve.excludes(math.sqrt(square), variance) is None:
        return None
    for _ in range(_MOST_LINES):
        slopes, means, heights = corners(curve, limit)
        left, right = _supports(means**2, heights, square)
        a = (heights[right] - heights[left]) / (means[right] ** 2 - means[left] ** 2)
        b = floor(means, heights, a)
        if a * square + b > variance:
            return Parabola(float(a), b, tuple(slopes[1:].tolist()))
        known = {line.lam for line in curve.lines}
        wanted = {_between(slopes, corner) for corner in (left, right)} - known - {0.0}
        if not wanted or not curve.affordable:
            break
        for lam in sorted(wanted):
            curve.prove(lam)
    return None


def corners(curve: Curve, limit: float) -> tuple[Array, Array, Array]:
    """The slopes of the polygon's sides, and its corners. Corner i is where side i begins."""
    sides: list[tuple[float, float, float]] = [(0.0, 0.0, 0.0)]
    for lam, g in sorted(((float(x.lam), x.g) for x in curve.lines), key=lambda x: (x[0], -x[1])):
        if lam <= sides[-1][0]:
            continue
        while (start := (sides[-1][1] - g) / (lam - sides[-1][0])) <= sides[-1][2] and sides[1:]:
            sides.pop()
        if 0 < start < limit:
            sides.append((lam, g, start))
    slopes, gs, starts = np.array(sides).T
    means = np.append(starts, limit)
    # Each corner is taken on the lower of its two sides, in case rounding has parted them.
    after, before = (i.clip(0, len(slopes) - 1) for i in np.arange(len(means)) - [[0], [1]])
    heights = np.minimum(slopes[after] * means + gs[after], slopes[before] * means + gs[before])
    return slopes, means, heights


def floor(means: Array, heights: Array, a: float) -> float:
    """The greatest b, less a margin for rounding."""
    return float((heights - a * means**2).min() - 1e-13 * abs(a) * means[-1] ** 2)


def _supports(squares: Array, heights: Array, square: float) -> tuple[int, int]:
    """The two corners whose chord is lowest at ``square``."""
    split = int(np.clip(np.searchsorted(squares, square), 1, len(squares) - 1))
    x, y = squares[:split, None], heights[:split, None]
    chords = y + (heights[split:] - y) * (square - x) / (squares[split:] - x)
    left, right = np.unravel_index(np.argmin(chords), chords.shape)
    return int(left), int(right) + split


def _between(slopes: Array, corner: int) -> float:
    """The λ whose line would cut this corner off, on a grid that curves share; 0 if none would."""
    if corner == 0 or len(slopes) == 1:
        return 0.0
    low = slopes[corner - 1] or slopes[corner] / _STRIDE**2
    high = slopes[corner] if corner < len(slopes) else low * _STRIDE**2
    width = math.log2(high / low)
    if width * _FINEST < 1 or not 1e-12 < low < 1e9:
        return 0.0
    grid = 2.0 ** math.floor(math.log2(width / 4))
    return float(2 ** (round(math.log2(low * high) / 2 / grid) * grid))
