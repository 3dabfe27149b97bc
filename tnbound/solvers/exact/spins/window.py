"""A few large spins at s = 0, solved only on the states that matter.

Let V_z be the sum of row z of H = |O|² − λM. Then H − diag(V) is a sum of squares, one for each
pair of neighbouring states, and dropping those that cross the edge of a window can only lower
the energy. What is left outside is at least the least V there. So with the window V ≤ R,

    E ≥ min(R, the lowest eigenvalue inside),

and the second has a positive-vector proof. V is convex, so each row of states along the last
spin meets the window in one interval.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tnbound.solvers.exact.spins.one_spin import Energy
from tnbound.solvers.exact.spins.perron import Hopping, lowest
from tnbound.solvers.exact.spins.several_spins import rounding_margin
from tnbound.support.jit import kernel
from tnbound.support.types import Array

#: The most rows to scan, and the most entries of the matrix, that are worth their memory.
_MOST_ROWS, _MOST_ENTRIES = 8e6, 2e7


class Spin(NamedTuple):
    """One spin, which adds size·exp(i angle)·Sz to O and field·Sx to λM."""

    spin: float
    size: float
    field: float  #: λh, above 0
    angle: float


def window_cost(spins: Sequence[Spin], accuracy: float) -> float:
    """Rough seconds for `window_energy`, or infinity if it needs too much memory."""
    levels = [2 * site.spin + 1 for site in spins]
    rows = math.prod(levels) / max(levels)
    if rows > _MOST_ROWS:
        return math.inf
    # The window is an ellipsoid within a box, and |O|² has rank two.
    depth, states, trace, twist = _depth(spins, accuracy), 0.5, 0.0, 0j
    for site, width in zip(spins, levels, strict=True):
        narrowing = 1 + site.field * width / (4 * depth)
        share = (site.size * width) ** 2 / (4 * depth * narrowing)
        states *= width / math.sqrt(narrowing)
        trace += share / 2
        twist += share / 2 * complex(math.cos(2 * site.angle), math.sin(2 * site.angle))
    states /= math.sqrt((1 + trace - abs(twist)) * (1 + trace + abs(twist)))
    if 2 * len(spins) * states > _MOST_ENTRIES:
        return math.inf
    steps = -math.log(accuracy) * (1 + 0.4 * math.sqrt(sum(levels)))
    return 1e-4 + 6e-8 * rows + states * steps * 1e-9 * (2 + len(spins))


def window_energy(spins: Sequence[Spin], accuracy: float) -> Energy:
    """E(s = 0), to about ``accuracy`` times E + Σ field·spin. The mean is that of λM."""
    lengths, sizes, fields, angles = np.array(sorted(spins)).T.copy()
    weights, field = sizes * np.exp(1j * angles), float(fields @ lengths)
    depth, central = _depth(spins, accuracy), float(sizes @ (lengths % 1)) ** 2
    # Small oscillations about the x axis give the first guess and the scale of the answer.
    root = np.sqrt(np.maximum(fields, 1e-8 * fields.max()) * lengths)
    pulled = weights * root
    squares, modes = np.linalg.eigh(2 * np.outer(pulled, pulled.conj()).real + np.diag(fields**2))
    frequencies = np.sqrt(np.abs(squares))
    form = (modes * frequencies) @ modes.T / np.outer(root, root) - np.diag(1 / lengths)
    excess = min(float(frequencies.sum() - fields.sum()) / 2, field)

    dims = np.rint(2 * lengths + 1).astype(np.int64)
    ceiling = depth + central - field
    diagonal, cut, guess, links, rates, size = _window(weights, fields, dims, ceiling, form, field)
    hopping = Hopping(np.zeros((0, 2, 1)), np.zeros(0, np.int64), links, rates, size)
    x = np.exp(np.maximum(guess - guess.max(), -60))
    if size % 2:
        x[-1] *= math.sqrt(0.5)
    tolerance = max(accuracy * excess / 2, 2e-13 * field, 1e-16 * central)
    bound, upper, hop = lowest(diagonal, field, hopping, x, tolerance)
    upper += float(cut @ x**2)
    # The edge was found in floating point; a hundredth of the depth is far more than that needs.
    bound = min(bound, ceiling - depth / 100)
    margin = rounding_margin(len(dims), float(sizes @ lengths), 2 * field, upper)
    return Energy(max(bound - margin, -field - margin), upper, hop * field)


def _depth(spins: Sequence[Spin], accuracy: float) -> float:
    """How far V must rise for the state to fall below ``accuracy``."""
    field = max(site.field for site in spins)
    stiffness = sum(site.size**2 * site.spin for site in spins)
    frequency = math.sqrt(field) * math.sqrt(field + 2 * stiffness)
    step = max(site.size for site in spins) ** 2
    # The cut costs a share of the field term, which in a strong field dwarfs the variance.
    decay = 4 - math.log(accuracy) + math.log1p(field / max(step, 1e-14 * field))
    return decay * (frequency + step) / 2 + len(spins) * field / 2


@kernel(inner=True)
def _potential(value: complex, weight: complex, hops: Array, level: int) -> float:
    """The last spin's share of V, where the others add ``value`` to O."""
    value += weight * ((len(hops) - 2) / 2 - level)
    return value.real**2 + value.imag**2 - hops[level] - hops[level + 1]


@kernel(inner=True)
def _interval(value: complex, weight: complex, hops: Array, ceiling: float) -> tuple[int, int]:
    """The first level whose `_potential` is within the ceiling, and the one after the last."""
    centre, stop = 0, len(hops) - 2
    while centre < stop:
        k = (centre + stop) // 2
        if _potential(value, weight, hops, k + 1) < _potential(value, weight, hops, k):
            centre = k + 1
        else:
            stop = k
    if _potential(value, weight, hops, centre) > ceiling:
        return 0, 0
    first, stop = centre, centre + 1
    while first > 0 and _potential(value, weight, hops, first - 1) <= ceiling:
        first -= 1
    while stop < len(hops) - 1 and _potential(value, weight, hops, stop) <= ceiling:
        stop += 1
    return first, stop


@kernel
def _window(
    weights: Array, fields: Array, dims: Array, ceiling: float, form: Array, field: float
) -> tuple[Array, Array, Array, Array, Array, int]:
    """The first half of the window, which is even under reversing every spin.

    Returns the diagonal, what the cut took from it, the logarithm of the coherent state less
    m·form·m/2, the links and rates of λM/field, and the size of the whole window.
    """
    last, rows, widest = len(dims) - 1, 1, dims[-1]
    hops, coherent = np.zeros((last + 1, widest + 1)), np.zeros((last + 1, widest + 1))
    strides, levels = np.zeros(last + 1, np.int64), np.zeros(last + 1, np.int64)
    for j in range(last, -1, -1):
        for k in range(1, dims[j]):
            hops[j, k] = fields[j] * math.sqrt(k * (dims[j] - k)) / 2
            coherent[j, k] = coherent[j, k - 1] + math.log((dims[j] - k) / k) / 2
        if j < last:
            strides[j], rows = rows, rows * dims[j]

    firsts, starts = np.zeros(rows, np.int32), np.zeros(rows + 1, np.int32)
    for row in range((rows + 1) // 2):
        value, room = 0j, ceiling
        for j in range(last):
            k = row // strides[j] % dims[j]
            value += weights[j] * ((dims[j] - 1) / 2 - k)
            room += hops[j, k] + hops[j, k + 1]
        first, stop = _interval(value, weights[last], hops[last], room)
        if 2 * row + 1 == rows and stop > first:
            first = min(first, widest - stop)
            stop = widest - first
        firsts[row], firsts[rows - 1 - row] = first, widest - stop
        starts[row + 1] = starts[rows - row] = stop - first
    for row in range(rows):
        starts[row + 1] += starts[row]

    size = int(starts[rows])
    half = (size + 1) // 2
    diagonal, cut, guess = np.zeros(half), np.zeros(half), np.zeros(half)
    links, rates = np.zeros((half, 2 * last + 2), np.int32), np.zeros((half, 2 * last + 2))
    for row in range((rows + 1) // 2):
        if starts[row] == starts[row + 1]:
            continue
        value, constant, slope = 0j, 0.0, 0.0
        for j in range(last):
            levels[j] = row // strides[j] % dims[j]
            m = (dims[j] - 1) / 2 - levels[j]
            value += weights[j] * m
            constant += coherent[j, levels[j]] - form[j, j] * m * m / 2
            slope += form[j, last] * m
            for i in range(j):
                constant -= form[i, j] * m * ((dims[i] - 1) / 2 - levels[i])
        for state in range(starts[row], min(starts[row + 1], half)):
            k = levels[last] = firsts[row] + state - starts[row]
            m = (widest - 1) / 2 - k
            guess[state] = constant + coherent[last, k] - m * (slope + form[last, last] * m / 2)
            for link in range(2 * last + 2):
                j, sign = link // 2, 1 - 2 * (link % 2)
                rate = hops[j, levels[j] + 1 - link % 2]
                if rate > 0:
                    other = row + sign * strides[j]
                    place = k - firsts[other] + (sign if j == last else 0)
                    if 0 <= place < starts[other + 1] - starts[other]:
                        links[state, link], rates[state, link] = starts[other] + place, rate / field
                    else:
                        cut[state] += rate
            total = value + weights[last] * m
            diagonal[state] = total.real**2 + total.imag**2 - cut[state]
    return diagonal, cut, guess, links, rates, size
