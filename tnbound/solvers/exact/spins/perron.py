"""The lowest eigenvalue of D − bA, for D diagonal and A ≥ 0, with a positive-vector proof.

For any x > 0, E ≥ min over z of ((D − bA)x)_z / x_z (Collatz–Wielandt). An ordinary eigensolver
leaves noise in the tails of x, which ruins that minimum. So preconditioned conjugate gradients
run on D − bA − β11ᵀ instead, with β a small part of the tolerance. That matrix is irreducible
even where A is not, and the tails of its ground state stay above a floor, so a small residual is
all that the proof needs. The proof itself is taken on D − bA.

Loops run over unsigned indices, since the test for a negative one would stop vectorisation.
"""

import math
from typing import NamedTuple

import numpy as np

from tnbound.support.jit import kernel
from tnbound.support.types import Array

_MOST_STEPS = 20_000
_STEPS_BETWEEN_PROOFS = 200


class Hopping(NamedTuple):
    """A symmetric matrix A ≥ 0 of norm about 1, on states that are grouped in equal tiles."""

    inner: Array  #: (site, 2, tile): within a tile, the entries towards i + stride and i − stride
    strides: Array  #: for each such site; their number is even
    links: Array  #: (tile, link): the first state of another tile, joined to it state by state
    rates: Array  #: (tile, link): their entries, zeros last; in fours unless a tile is one state
    size: int  #: the number of states


@kernel
def aligned_zeros(count: int) -> Array:
    """Zeros that start on a cache line, so that wide loads do not straddle two."""
    room = np.zeros(count + 8)
    first = -np.int64(room.ctypes.data) % 64 // 8
    return room[first : first + count]


@kernel(inner=True)
def _hop(hopping: Hopping, count: int, padded: Array, out: Array) -> None:
    """out = A p in the first ``count`` states, where ``padded`` is p with a tile on each side."""
    inner, strides, links, rates, size = hopping
    tile = inner.shape[2]
    centre = count - 1 if count < size and size % 2 else -1
    kept = padded[tile + centre]
    source, mirrored = np.uint64(tile), np.uint64(tile + size - 1)
    for u in range(np.uint64(size - count)):
        padded[mirrored - u] = padded[source + u]
    if centre >= 0:
        padded[tile + centre] = kept * math.sqrt(2)
    if tile == 1:
        for row in range(count):
            total = 0.0
            for k in range(links.shape[1]):
                total += rates[row, k] * padded[np.uint64(links[row, k] + 1)]
            out[row] = total
    else:
        width = np.uint64(tile)
        for row in range((count + tile - 1) // tile):
            here = np.uint64(row * tile)
            for u in range(width):
                out[here + u] = 0.0
            for j in range(0, len(strides), 2):
                at = (row + 1) * tile
                a, b = np.uint64(at + strides[j]), np.uint64(at - strides[j])
                c, d = np.uint64(at + strides[j + 1]), np.uint64(at - strides[j + 1])
                for u in range(width):
                    one = inner[j, 0, u] * padded[a + u] + inner[j, 1, u] * padded[b + u]
                    two = inner[j + 1, 0, u] * padded[c + u] + inner[j + 1, 1, u] * padded[d + u]
                    out[here + u] += one + two
            for k in range(0, links.shape[1], 4):
                a, b = np.uint64(links[row, k] + tile), np.uint64(links[row, k + 1] + tile)
                c, d = np.uint64(links[row, k + 2] + tile), np.uint64(links[row, k + 3] + tile)
                ra, rb = rates[row, k], rates[row, k + 1]
                rc, rd = rates[row, k + 2], rates[row, k + 3]
                if ra > 0:
                    for u in range(width):
                        out[here + u] += (ra * padded[a + u] + rb * padded[b + u]) + (
                            rc * padded[c + u] + rd * padded[d + u]
                        )
    if centre >= 0:
        padded[tile + centre] = kept
        out[centre] /= math.sqrt(2)


@kernel(inner=True)
def _least_ratio(x: Array, hx: Array) -> float:
    """The least (Hx)_z / x_z, or −∞ unless x is positive and clear of underflow."""
    least = np.inf
    for i in range(len(x)):
        if not (x[i] > 1e-200 and hx[i] > -np.inf):
            return -np.inf
        if hx[i] < least * x[i]:
            least = hx[i] / x[i]
    return least


@kernel(inner=True, fastmath=True)
def _dot(a: Array, b: Array) -> float:
    total = 0.0
    for i in range(np.uint64(len(a))):
        total += a[i] * b[i]
    return total


@kernel(inner=True, fastmath=True)
def _sums(d: Array, p: Array, hp: Array, x: Array, hx: Array, level: float) -> tuple[float, ...]:
    """Turn ``hp`` from Ap into Hp. Returns p·p, p·Hp, Σp and p·(H − level)x."""
    pp = php = total = slope = 0.0
    for i in range(np.uint64(len(d))):
        hp[i] = d[i] * p[i] - hp[i]
        pp += p[i] * p[i]
        php += p[i] * hp[i]
        total += p[i]
        slope += p[i] * (hx[i] - level * x[i])
    return pp, php, total, slope


@kernel(inner=True, fastmath=True, error_model="numpy")
def _rotate(
    d: Array,
    x: Array,
    hx: Array,
    p: Array,
    hp: Array,
    turn: tuple[float, float, float],
    levels: tuple[float, float, float],
    pulls: tuple[float, float],
) -> tuple[float, float, float, int, float, float]:
    """Rotate x and p in their plane, and leave the preconditioned residual w in ``hp``.

    Returns r·r for the residual r, w·x, w·(H − level)p, how many states spoil the proof, r·x, Σx.
    """
    cos, sin, scale = turn
    level, pole, target = levels
    rr = wx = whp = rx = total = 0.0
    spoiled = 0
    for i in range(np.uint64(len(d))):
        xi, hxi, pi, hpi = x[i], hx[i], scale * p[i], scale * hp[i]
        xi, pi = cos * xi + sin * pi, cos * pi - sin * xi
        hxi, hpi = cos * hxi + sin * hpi, cos * hpi - sin * hxi
        r = hxi - level * xi - pulls[0]
        w = r / (d[i] - pole)
        x[i], hx[i], p[i], hp[i] = xi, hxi, pi, w
        rr += r * r
        wx += w * xi
        whp += w * (hpi - level * pi - pulls[1])
        spoiled += (hxi < target * xi) | (xi <= 0)
        rx += r * xi
        total += xi
    return rr, wx, whp, spoiled, rx, total


@kernel(error_model="numpy")
def lowest(
    diagonal: Array, field: float, hopping: Hopping, x: Array, tolerance: float
) -> tuple[float, float, float]:
    """Relax x, in place, to the ground state of D − field·A, until the bracket is within tolerance.

    If x is shorter than ``hopping.size``, D and A are even under reversing the list of states,
    and x holds the first half of an even state: its entries but the middle one, times √2.

    Returns the Collatz–Wielandt bound before any rounding margin, the energy of x, and ⟨A⟩.
    """
    n, tile = len(x), hopping.inner.shape[2]
    padded, out = aligned_zeros(hopping.size + 2 * tile), aligned_zeros(n + tile)
    p, hp, hx, d = padded[tile : tile + n], out[:n], aligned_zeros(n), aligned_zeros(n)
    states, base = range(np.uint64(n)), np.inf
    for i in states:
        base = min(base, diagonal[i])
    for i in states:
        d[i] = (diagonal[i] - base) / field
    tolerance /= field
    lower, steps = -np.inf, 0
    while True:
        norm = 1 / math.sqrt(_dot(x, x))
        for i in states:
            p[i] = x[i] = abs(x[i]) * norm
        _hop(hopping, n, padded, out)
        for i in states:
            hx[i] = d[i] * x[i] - hp[i]
        lower = max(lower, _least_ratio(x, hx))
        xx, energy, total, _ = _sums(d, p, hp, x, hx, 0.0)
        energy /= xx
        if energy - lower <= tolerance or steps >= _MOST_STEPS:
            break

        cos, sin, scale, residual, gap, p_total = 1.0, 0.0, 0.0, 0.01, 1.0, 0.0
        beta = tolerance / (4 * total**2)
        for step in range(_STEPS_BETWEEN_PROOFS):
            steps += 1
            if not 0.125 < beta * total**2 / tolerance < 0.5:
                beta = tolerance / (4 * max(total**2, 1.0))
            level = energy - beta * total**2
            levels = (level, min(level, 0.0) - residual, energy - 0.9 * tolerance)
            pulls = (beta * total, beta * p_total)
            turn = (cos, sin, scale)
            rr, wx, whp, spoiled, drift, total = _rotate(d, x, hx, p, hp, turn, levels, pulls)
            energy, level = energy + drift, level + drift
            if step and not spoiled:
                break
            residual, conjugate = math.sqrt(rr), -whp / gap
            for i in states:
                p[i] = hp[i] + conjugate * p[i] - wx * x[i]
            _hop(hopping, n, padded, out)
            pp, php, p_total, slope = _sums(d, p, hp, x, hx, level)
            if not 1e-280 < pp < np.inf:
                break
            # The lowest state in the plane of x and p.
            scale = 1 / math.sqrt(pp)
            php, p_total = php / pp, p_total * scale
            coupling = slope * scale - beta * total * p_total
            rise = php - beta * p_total**2 - level
            gap = math.hypot(rise, 2 * coupling) + 1e-300
            angle = math.atan2(-2 * coupling, rise) / 2
            cos, sin = math.cos(angle), math.sin(angle)
            if cos * total + sin * p_total < 0:
                cos, sin = -cos, -sin
            energy += sin * (2 * cos * slope * scale + sin * (php - energy))
            total, p_total = cos * total + sin * p_total, cos * p_total - sin * total

    for i in states:
        hx[i] = d[i] * x[i]
    return base + field * lower, base + field * energy, _dot(x, hx) / xx - energy
