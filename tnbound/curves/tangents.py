"""The search over λ: tangents below a convex curve, and their points of contact above it."""

import bisect
import math
from collections.abc import Iterator
from typing import Any, Protocol

import numpy as np

from tnbound.support.types import Array, Real

_MOST_STEPS = 40
_MOST_PLANES = 150
#: λ stays within this factor of its natural scale. Beyond it rounding eats the gain.
_RANGE = 1e8
#: A curve ends vertically, so a mean that only rounding took to its limit must not count as there.
_SHORT = 1e-15
#: The rounding in the mean of a mixture, relative to the range.
_MIXING = 1e-13


class Tangents(Protocol):
    """Samples (λ, value, mean) of a concave function of λ, whose slope is −mean."""

    def add(self, lam: Real, value: float, mean: Real) -> None:
        """Keep one sample."""

    def below(self, m: Real) -> tuple[float, int]:
        """The greatest λ·m + value, and the number of the sample that gives it."""

    def above(self, m: Real) -> float:
        """The convex hull, at m, of the points (mean, value + λ·mean); infinity outside it."""

    def proposals(self, m: Real) -> Iterator[Real]:
        """The λ to sample next, one at a time, in order to close the gap at m."""


class Scalar:
    """The tangents for the Sz/Sx family, at m ≥ 0 and λ ≥ 0.

    It starts from two known states: spins along z, at the origin, and the coherent state.
    ``spin`` is about the total spin of a block, and serves only the first guess.
    """

    def __init__(self, limit: float, coherent: float, spin: float) -> None:
        self._limit, self._spin = limit, spin
        self._scale = coherent / limit if limit and coherent else 1.0
        self._lams, self._values = np.zeros(0), np.zeros(0)
        #: The corners of the hull, each (mean, variance, λ).
        self._hull = [(0.0, 0.0, 0.0)]
        self._insert((limit, coherent, math.inf))

    def add(self, lam: Any, value: float, mean: Any) -> None:
        self._lams, self._values = np.append(self._lams, lam), np.append(self._values, value)
        self._insert((min(mean, self._limit * (1 - _SHORT)), max(value + lam * mean, 0.0), lam))

    def _insert(self, corner: tuple[float, float, float]) -> None:
        hull = self._hull
        if corner[0] <= 0 or corner[1] >= self.above(corner[0]):
            return
        hull[:] = [old for old in hull if old[0] != corner[0]]
        at = bisect.bisect(hull, corner)
        hull.insert(at, corner)
        while at >= 2 and not _convex(*hull[at - 2 : at + 1]):
            del hull[at - 1]
            at -= 1
        while at + 2 < len(hull) and not _convex(*hull[at : at + 3]):
            del hull[at + 1]

    def below(self, m: Any) -> tuple[float, int]:
        if not len(self._lams):
            return -math.inf, -1
        lines = self._lams * m + self._values
        best = int(np.argmax(lines))
        return float(lines[best]), best

    def _around(self, m: float) -> Any:
        at = min(max(bisect.bisect_left(self._hull, (m,)), 1), len(self._hull) - 1)
        return self._hull[at - 1], self._hull[at]

    def above(self, m: Any) -> float:
        if not m or m > self._hull[-1][0]:
            return math.inf if m else 0.0
        left, right = self._around(m)
        return float(left[1] + (right[1] - left[1]) * ((m - left[0]) / (right[0] - left[0])))

    def proposals(self, m: Any) -> Iterator[float]:
        before = math.inf
        for _ in range(_MOST_STEPS):
            left, right = self._around(m)
            gap = self.above(m) - max(self.below(m)[0], 0.0)
            chord = (right[1] - left[1]) / (right[0] - left[0])
            # The chord's slope always gains, even at a kink, but interpolation gains faster.
            guesses = [chord] if gap > before / 2 else [self._interpolated(m, left, right), chord]
            inside = (min(max(x, self._scale / _RANGE**2), self._scale * _RANGE) for x in guesses)
            lam = next((x for x in inside if x not in self._lams), None)
            if lam is None:
                return
            before = gap if left[2] and right[2] < math.inf else math.inf
            yield lam

    def _interpolated(self, m: float, left: Any, right: Any) -> float:
        """log λ is nearly linear in the log-odds of the mean."""
        known = [
            (self._odds(end[0]), math.log(end[2])) for end in (left, right) if 0 < end[2] < math.inf
        ]
        odds = self._odds(m)
        if not known:
            x = min(m / self._limit, 1 - 1e-6)
            wide = 2 * x / ((1 + self._spin) * (1 - x * x) ** 2)
            guess = math.log(self._scale * min(wide, (1 + self._spin) / math.sqrt(1 - x * x)))
        elif len(known) == 1:
            # Overshoot a little, so that the next step has m between two samples.
            step = min(1.5 * abs(odds - known[0][0]) + 0.01, 3.0)
            guess = known[0][1] + (step if left[2] else -step)
        else:
            places, logs = zip(*known, strict=True)
            guess = float(np.interp(odds, places, logs))
        # Round to a grid, as coarse as the neighbours allow, so that curves share their solves.
        room = min([abs(guess - log) for _, log in known] + [2.0])
        grid = 2.0 ** math.floor(math.log2(max(room, 1e-12) / 4))
        return math.exp(round(guess / grid) * grid)

    def _odds(self, mean: float) -> float:
        return math.log(max(mean, 1e-300) / max(self._limit - mean, 1e-14 * self._limit))


def _convex(a: Any, b: Any, c: Any) -> bool:
    return bool((b[1] - a[1]) * (c[0] - b[0]) < (c[1] - b[1]) * (b[0] - a[0]))


class Planes:
    """The tangents for any number of means, by Kelley's cutting planes in a growing box.

    ``ranges`` holds the least and greatest of each mean, and ``variance`` sets the scale.
    """

    def __init__(self, ranges: Array, variance: float) -> None:
        widths = np.ptp(ranges, axis=1)
        self._inner = ranges.T + np.outer([1, -1], _SHORT * widths)
        self._widths, self._variance = np.where(widths > 0, widths, 1.0), variance or 1.0
        self._lams, self._means = np.zeros((0, len(widths))), np.zeros((0, len(widths)))
        self._values, self._points = np.zeros(0), np.zeros(0)

    def add(self, lam: Real, value: float, mean: Real) -> None:
        self._lams = np.vstack([self._lams, np.reshape(lam, (1, -1))])
        self._values = np.append(self._values, value)
        self.add_state(np.clip(mean, *self._inner), value + float(np.dot(lam, mean)))

    def add_state(self, mean: Real, variance: float) -> None:
        """Keep a point whose mean is exact."""
        self._means = np.vstack([self._means, np.reshape(mean, (1, -1))])
        self._points = np.append(self._points, variance)

    def below(self, m: Real) -> tuple[float, int]:
        if not len(self._values):
            return -math.inf, -1
        lines = self._lams @ np.atleast_1d(m) + self._values
        best = int(np.argmax(lines))
        return float(lines[best]), best

    def _model(self, m: Real, radius: float | None) -> Any:
        """The λ in a box that maximises the least of the samples' tangents, in scaled units."""
        from scipy.optimize import linprog

        count = len(self._widths)
        rows = np.column_stack([(self._means - m) / self._widths, np.ones(len(self._points))])
        box = [(radius and -radius, radius)] * count + [(None, None)]
        exact = {"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10}
        goal = -np.eye(count + 1)[-1]
        return linprog(goal, rows, self._points / self._variance, bounds=box, options=exact)

    def above(self, m: Real) -> float:
        result = self._model(m, None) if len(self._points) else None
        if not result or not result.success:
            return math.inf
        # The programme's tolerance lets a mixture fall short of m. Take only one that does not.
        support = np.flatnonzero(result.ineqlin.marginals)
        rows = np.vstack([((self._means[support] - m) / self._widths).T, np.ones(len(support))])
        shares = np.maximum(np.linalg.lstsq(rows, np.eye(len(rows))[-1], rcond=1e-15)[0], 0)
        shares /= shares.sum()
        missed = np.abs(rows[:-1] @ shares) - _MIXING * np.abs(rows[:-1]) @ shares
        if (missed > np.where(self._at_end(m), 0, _MIXING)).any():
            return float(self._points[(self._means == m).all(axis=1)].min(initial=math.inf))
        return float(shares @ self._points[support])

    def _at_end(self, m: Real) -> Array:
        return (m < self._inner[0]) | (m > self._inner[1])

    def proposals(self, m: Real) -> Iterator[Real]:
        radius, unit = 2.0, self._variance / self._widths
        for _ in range(_MOST_PLANES):
            lam = np.zeros(len(unit))
            while len(self._values):
                result = self._model(m, radius)
                if not result.success or radius > _RANGE:
                    return
                lam, gain = result.x[:-1] * unit, -result.fun * self._variance - self.below(m)[0]
                if np.abs(result.x[:-1]).max(initial=0) < radius * (1 - 1e-9):
                    break
                if gain > 1e-3 * self._variance and not (self._lams == lam).all(axis=1).any():
                    break
                radius *= 4
            if (self._lams == lam).all(axis=1).any():
                return
            yield float(lam[0]) if len(lam) == 1 else lam
