"""The lowest point of a maximum of paraboloids over a box, kept up to date as they arrive."""

import itertools
from collections import defaultdict

import numpy as np

from tnbound.support.types import Array

#: The labels of the paraboloids (from 0 up) and walls (below 0) that meet, in rising order.
Labels = tuple[int, ...]


class Envelope:
    """min over low ≤ x ≤ high of max_i q_i(x), q_i = value_i + slope_i·(x − x_i) + γ|x − x_i|²/2.

    All share γ ≤ 0, so their differences are affine and the maximum is concave on each cell of a
    polyhedral partition. The minimum is at a vertex, where d + 1 paraboloids or walls meet.

    Rounding may misjudge which vertices a new paraboloid buries, but cannot spoil the bound. The
    labels of a vertex form a simplex, and the buried ones are replaced by a cone over their
    boundary, counted modulo 2. So the simplices always cover the box, at worst with overlaps,
    and a height is the least of its own paraboloids.
    """

    def __init__(self, low: Array, high: Array, gamma: float) -> None:
        self._low, self._high, self._half_gamma = low, high, gamma / 2
        self._paraboloids: list[tuple[list[float], float, list[float]]] = []
        self._points = np.zeros((64, len(low)))
        self._ones = np.ones(len(low))
        self._heights = np.full(64, np.inf)  # infinite in a free row
        self._free = list(range(63, -1, -1))
        self._labels: dict[int, Labels] = {}
        self._ends: dict[Labels, list[int]] = defaultdict(list)  # the vertices on each edge

    def lowest(self) -> tuple[float, Array]:
        """The least height, and where it is. At least one paraboloid must have been added."""
        row = int(self._heights.argmin())
        return float(self._heights[row]), self._points[row].copy()

    def add(self, centre: Array, value: float, slope: Array) -> None:
        """Raise the envelope by one paraboloid."""
        label = len(self._paraboloids)
        self._paraboloids.append((centre.tolist(), value, slope.tolist()))
        if label == 0:
            for sides in itertools.product((0, 1), repeat=len(centre)):
                walls = sorted(-1 - 2 * axis - side for axis, side in enumerate(sides))
                self._insert((*walls, 0), np.where(sides, self._high, self._low).tolist())
            return
        offsets = self._points - centre
        rise = ((slope + self._half_gamma * offsets) * offsets) @ self._ones + (
            value - self._heights
        )
        buried = {row: self._points[row].tolist() for row in (rise > 0).nonzero()[0].tolist()}
        rim: dict[Labels, int] = {}
        for row in buried:
            for edge in self._remove(row):
                if rim.pop(edge, None) is None:
                    rim[edge] = row
        for edge, row in rim.items():
            point = buried[row]
            if edge and edge[-1] >= 0:  # else it rises from a corner of the box
                other = self._ends[edge][0]
                share = float(rise[row] / (rise[row] - rise[other]))
                ends = zip(point, self._points[other].tolist(), strict=True)
                point = [a + share * (b - a) for a, b in ends]
            self._insert((*edge, label), point)

    def _height(self, label: int, point: list[float]) -> float:
        centre, height, slope = self._paraboloids[label]
        for x, x0, g in zip(point, centre, slope, strict=True):
            height += (g + self._half_gamma * (x - x0)) * (x - x0)
        return height

    def _insert(self, labels: Labels, point: list[float]) -> None:
        if not self._free:
            size = len(self._heights)
            self._points = np.concatenate([self._points, np.zeros_like(self._points)])
            self._heights = np.concatenate([self._heights, np.full(size, np.inf)])
            self._free = list(range(2 * size - 1, size - 1, -1))
        row = self._free.pop()
        self._labels[row], self._points[row] = labels, point
        self._heights[row] = min(self._height(label, point) for label in labels if label >= 0)
        for edge in itertools.combinations(labels, len(labels) - 1):
            self._ends[edge].append(row)

    def _remove(self, row: int) -> list[Labels]:
        labels = self._labels.pop(row)
        self._heights[row] = np.inf
        self._free.append(row)
        edges = list(itertools.combinations(labels, len(labels) - 1))
        for edge in edges:
            self._ends[edge].remove(row)
            if not self._ends[edge]:
                del self._ends[edge]
        return edges
