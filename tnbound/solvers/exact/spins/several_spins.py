"""Several spins, matrix-free: |O − s|² − λM on the grid of all their levels."""

import math
from typing import NamedTuple

import numpy as np

from tnbound.model.reduction import MergedSpins
from tnbound.solvers.exact.spins.one_spin import ROUNDOFF
from tnbound.solvers.exact.spins.perron import Hopping, aligned_zeros, lowest
from tnbound.support.jit import kernel
from tnbound.support.types import Array

#: The last spins form a tile of at least this many states, so that loops over it run fast.
_TILE = 160
#: The most warm starts that are kept, and the most numbers in all of them.
_KEPT_STATES, _KEPT_NUMBERS = 32, 2**17


class Solution(NamedTuple):
    """The ground state of one block at λ ≥ 0."""

    lower: float  #: proven
    upper: float  #: attained
    mean: float
    expectation: complex
    converged: bool
    amplitudes: Array  #: normalised, with the first spin's level as the slowest index
    first: int = 0  #: the state at which `amplitudes` starts; the others are zero


def rounding_margin(spins: int, reach: float, field: float, upper: float) -> float:
    """What rounding can add to a Collatz–Wielandt bound on |O − s|² − λM.

    ``reach`` bounds |O| + |s|, ``field`` bounds λM, and ``upper`` bounds the energy. The errors
    amount to a change of the matrix, whose effect is at most its mean in the ground state. There
    ⟨|O − s|²⟩ ≤ upper + field, so large entries of the diagonal do not count.
    """
    squares = abs(upper + field) + 4 * ROUNDOFF * field
    blur = 2 * (spins + 6) * ROUNDOFF * reach
    return blur * (2 * math.sqrt(squares) + blur) + 4 * (spins + 8) * ROUNDOFF * (squares + field)


def squeezing(variance: float, field: float) -> float:
    """The α for which exp(−α|O − s|²) turns the coherent state into a fair first guess.

    ``variance`` is the coherent state's, and ``field`` is λh of a typical spin.
    """
    return 0.5 / (field + math.sqrt(field) * math.sqrt(field + 2 * variance))


class Grid:
    """E(λ, s) of a block with its proof. Each solve starts from the nearest one before it."""

    def __init__(self, block: MergedSpins) -> None:
        self._block, self._limit = block, block.mean_limit
        self._variance, self._length = block.coherent_variance, float(block.spins.sum())
        self._reach = float(np.abs(block.weights) @ block.spins)
        fields = block.fields / self._limit if self._limit else block.fields
        self._values, self._coherent, *parts = _tables(block.weights, fields, block.dims)
        self._hopping = Hopping._make([*parts, len(self._values)])
        room = min(max(_KEPT_NUMBERS // len(self._values), 1), _KEPT_STATES)
        self._points, self._starts = np.full((room, 3), np.inf), [np.zeros(0)] * room
        self._solves = 0

    def solve(self, lam: float, s: complex, tolerance: float = 0.0) -> Solution:
        """Solve at λ ≥ 0, to a bracket of ``tolerance`` or as narrow as rounding allows."""
        field, size = lam * self._limit, len(self._values)
        count = size if s else (size + 1) // 2
        diagonal, nearest, kept = _prepare(self._values[:count], s, lam, self._points)
        least = float(diagonal[nearest])
        finest = 1e-12 * field + 1e-16 * (least + self._variance)
        if field <= finest:
            x, bound, upper, hop, first = np.ones(1), -np.inf, least, 0.0, nearest
            expectation, converged = complex(self._values[nearest]), True
        else:
            tolerance, first = min(max(tolerance, finest), 0.01 * field), 0
            if kept < 0:
                alpha = squeezing(self._variance, field / self._length)
                exponent = self._coherent[:count] - alpha * (diagonal - least)
                x = np.exp(np.maximum(exponent - exponent.max(), -60))
            else:
                x = self._starts[kept]
                x = x.copy() if s else x[:count] + x[::-1][:count]
            if not s and size % 2:
                x[-1] *= math.sqrt(0.5)
            bound, upper, hop = lowest(diagonal, field, self._hopping, x, tolerance)
            converged = upper - bound <= 2 * tolerance + 4 * ROUNDOFF * abs(upper)
            x = x if s else _unfolded(x, size)
            expectation = _expectation(self._values, x) if s else 0j
            slot = self._solves % len(self._starts)
            self._points[slot], self._starts[slot] = (s.real, s.imag, lam), x
            self._solves += 1
        margin = rounding_margin(len(self._block), self._reach + abs(s), field, upper)
        lower = max(bound, least - field) - margin
        return Solution(lower, upper, hop * self._limit, expectation, converged, x, first)


def _unfolded(half: Array, size: int) -> Array:
    whole = np.concatenate([half, half[size // 2 - 1 :: -1]]) * math.sqrt(0.5)
    if size % 2:
        whole[size // 2] = half[-1]
    return whole


@kernel
def _prepare(values: Array, s: complex, lam: float, points: Array) -> tuple[Array, int, int]:
    """|O − s|², the state where it is least, and the best warm start or −1."""
    diagonal, nearest, least = np.zeros(len(values)), 0, np.inf
    for i in range(len(values)):
        diagonal[i] = (values[i].real - s.real) ** 2 + (values[i].imag - s.imag) ** 2
        if diagonal[i] < least:
            nearest, least = i, diagonal[i]
    kept, least = -1, np.inf
    for k in range(len(points)):
        if 0.5 * lam < points[k, 2] < 2 * lam:
            distance = (points[k, 0] - s.real) ** 2 + (points[k, 1] - s.imag) ** 2
            distance += abs(points[k, 2] - lam) * (abs(points[k, 2] - lam) / lam)
            if distance < least:
                kept, least = k, distance
    return diagonal, nearest, kept


@kernel
def _expectation(values: Array, x: Array) -> complex:
    real = imag = 0.0
    for i in range(len(x)):
        real += x[i] * x[i] * values[i].real
        imag += x[i] * x[i] * values[i].imag
    return complex(real, imag)


@kernel
def _tables(weights: Array, fields: Array, dims: Array) -> tuple[Array, ...]:
    """O and the logarithm of the coherent state on every state, and the arrays of M's `Hopping`."""
    size, tile, slow = 1, 1, len(dims)
    for j in range(len(dims) - 1, -1, -1):
        size *= dims[j]
        if tile < _TILE:
            tile, slow = size, j
    most = 0
    for j in range(slow):
        most += min(dims[j] - 1, 2)
    most, tiles = (most + 3) // 4 * 4, size // tile
    values, coherent = np.zeros(size, np.complex128), np.zeros(size)
    fast = (len(dims) - slow + 1) // 2 * 2
    inner, strides = aligned_zeros(fast * 2 * tile).reshape(fast, 2, tile), np.zeros(fast, np.int64)
    links, rates = np.zeros((tiles, most), np.int32), np.zeros((tiles, most))
    used = np.zeros(tiles, np.int64)
    stride = 1
    for j in range(len(dims) - 1, -1, -1):
        n, binomial = dims[j] - 1, 0.0
        for level in range(n, -1, -1):
            value = weights[j] * (n / 2 - level)
            for i in range(stride):
                values[level * stride + i] = values[i] + value
                coherent[level * stride + i] = coherent[i] + binomial
            if level:
                binomial += math.log(level / (n - level + 1)) / 2
        for i in range(tile if j >= slow else tiles):
            level = (i if j >= slow else i * tile) // stride % (n + 1)
            for side in range(2):
                edge = level + 1 - side
                rate = fields[j] * math.sqrt(edge * (n + 1 - edge)) / 2
                if j >= slow:
                    inner[j - slow, side, i], strides[j - slow] = rate, stride
                elif rate > 0:
                    links[i, used[i]], rates[i, used[i]] = i * tile + (1 - 2 * side) * stride, rate
                    used[i] += 1
        stride *= n + 1
    return values, coherent, inner, strides, links, rates
