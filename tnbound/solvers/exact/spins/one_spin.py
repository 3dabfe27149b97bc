"""One spin of any size: the lowest eigenvalue of (f Sz − x)² − b Sx, proven by a Sturm count.

With n = 2S and in units of b/2, the matrix plus bS is K = y² + n − 2Sx, where y = f Sz − x.
Row i is joined to row i − 1 by −e_i, with e_i² = i(n − i + 1). Written as (n − i) + t_i, the
pivots of K − ε obey

    t_i = y_i² − ε + i t_{i−1} / (n − i + 1 + t_{i−1}),

in which the large term bS has cancelled exactly. The right side rises with t_{i−1}, so rounding
every t down keeps a proof: if all pivots stay positive, no eigenvalue lies below ε.

Only a window of rows is visited. Beyond it the convex potential V_i = K_ii − e_i − e_{i+1} is
above ε, so by induction each pivot there is at least its coupling to the next row.
"""

import math
from typing import NamedTuple

import numpy as np

from tnbound.support.jit import kernel
from tnbound.support.types import Array

#: The greatest relative error of one floating-point operation.
ROUNDOFF = 2.0**-53
#: The window ends where a rough estimate says that the state has fallen by exp(−_DECAY).
_DECAY = 26.0


class Energy(NamedTuple):
    """A bracket on E(λ, s = 0)."""

    lower: float  #: proven
    upper: float  #: attained
    mean: float  #: ⟨M⟩ = −dE/dλ


class SpinState(NamedTuple):
    """The ground state of one spin."""

    lower: float  #: proven
    upper: float  #: attained
    sx: float
    sz: float
    first: int  #: the level, counted from m = S, at which `amplitudes` starts
    amplitudes: Array  #: normalised; zero outside


def spin_energy(spin: float, lam: float) -> Energy:
    """The lowest eigenvalue of Sz² − λSx, for λ ≥ 0. The cost grows as √spin at most."""
    return Energy(*spin_state(spin, 1.0, lam, 0.0)[:3])


def spin_state(spin: float, weight: float, field: float, shift: float) -> SpinState:
    """The ground state of (weight Sz − shift)² − field Sx, for field ≥ 0.

    The proof allows for one rounding in the field, and a few in the weight and the shift.
    """
    spin, weight, field, shift = float(spin), float(weight), float(field), float(shift)
    if not field >= 0:
        raise ValueError(f"The field must be at least 0, not {field}: solve at its modulus.")
    reach = abs(weight) * spin + abs(shift)
    if math.sqrt(field) <= 1e-60 * reach or not field:
        first = round(min(max(spin - shift / weight, 0), 2 * spin)) if weight else 0
        sx, sz, amplitudes = 0.0, spin - first, np.ones(1)
        low = (weight * sz - shift) ** 2
        high = low + field * spin
    else:
        unit = math.sqrt(field) * math.sqrt(0.5)
        low, high, sx, sz, first, amplitudes = _solve(2 * spin, weight / unit, shift / unit)
        low, high = low * field / 2, high * field / 2
    # y is off by at most this in the ground state, where ⟨y²⟩ ≤ high.
    blur = 16 * ROUNDOFF * (math.sqrt(high) + 2 * abs(shift))
    margin = blur * (2 * math.sqrt(high) + blur) + 4 * ROUNDOFF * field * (spin + 1)
    lower = max(low, 0.0) - field * spin - margin
    return SpinState(lower, high - field * spin, sx, sz, first, amplitudes)


@kernel(inner=True)
def _potential(n: float, a: float, b: float, i: float) -> tuple[float, float]:
    """V_i, and a bound on its rounding."""
    m = n / 2 - i
    hops = math.sqrt(i * (n - i + 1)) + math.sqrt((i + 1) * (n - i))
    return (a * m - b) ** 2 + (n - hops), 32 * ROUNDOFF * (n + (abs(a * m) + abs(b)) ** 2)


@kernel(inner=True)
def _edge(n: float, a: float, b: float, centre: float, top: float) -> float:
    """The window's first row. In all rows before it V ≥ top, given that V_centre ≤ top."""
    width = 2.0
    while width < centre:
        row = centre - width
        wall, error = _potential(n, a, b, row - 1)
        rise = (wall - error - top) / (2 * math.sqrt(row * (n - row + 1)))
        if rise > 0 and width * math.acosh(1 + rise) > 2 * _DECAY:
            return row
        width = np.ceil(1.15 * width)
    return 0.0


@kernel(inner=True)
def _eliminate(
    n: float, a: float, b: float, centre: float, level: float, inverses: Array
) -> tuple[float, float]:
    """Eliminate the rows before the centre from K − y_centre² − level, rounding down.

    Returns what they add to the centre's t, or −∞ after a pivot that is not positive, and
    their weight in the state relative to the centre's. Leaves 1/pivot in ``inverses``.
    """
    row = centre - len(inverses)
    y_centre = a * (n / 2 - centre) - b
    carried = row - math.sqrt(row * (n - row + 1)) * (1 + 8 * ROUNDOFF)
    weight = 0.0
    for i in range(len(inverses)):
        y = a * (n / 2 - row) - b
        square = (y - y_centre) * (y + y_centre)
        own = square - level - 8 * ROUNDOFF * (abs(square) + abs(level))
        t = (own + carried) - 8 * ROUNDOFF * abs(carried)
        pivot = (n - row) + t
        if not pivot > 0:
            return -np.inf, 0.0
        inverse = inverses[i] = 1 / pivot
        carried = (row + 1) * t * inverse
        weight = (row + 1) * (n - row) * inverse * inverse * (1 + weight)
        row += 1
    return carried - 8 * ROUNDOFF * abs(carried), weight


@kernel
def _solve(n: float, a: float, b: float) -> tuple[float, float, float, float, int, Array]:
    """For y = a Sz − b: a bracket on K's lowest eigenvalue, ⟨Sx⟩, ⟨Sz⟩, and the state."""
    centre, stop = 0.0, n
    while centre < stop:
        middle = np.floor((centre + stop) / 2)
        if _potential(n, a, b, middle + 1)[0] < _potential(n, a, b, middle)[0]:
            centre = middle + 1
        else:
            stop = middle
    floor, error = _potential(n, a, b, centre)
    offset = (a * (n / 2 - centre) - b) ** 2
    hop = math.sqrt((centre + 0.5) * (n - centre + 0.5))
    zero_point = min(math.sqrt(hop * a * a + ((n + 1) / (2 * hop)) ** 2), 2 * hop)
    top = floor + 2 * error + 2 * zero_point
    first, last = _edge(n, a, b, centre, top), n - _edge(n, a, -b, n - centre, top)
    k = int(centre - first)
    psi = np.zeros(int(last - first) + 1)
    before, after = np.zeros(k), np.zeros(len(psi) - 1 - k)

    # Newton's method on the centre's pivot, which is concave in the level, inside a bracket.
    low, high = floor - offset - 2 * error - 1, min(top - offset - error, n)
    level, proven = floor - offset + zero_point, -np.inf
    for _ in range(200):
        if not low < level < high:
            level = (low + high) / 2
        left, left_weight = _eliminate(n, a, b, centre, level, before)
        right, right_weight = _eliminate(n, a, -b, n - centre, level, after)
        pivot = left + right - level - 4 * ROUNDOFF * abs(level)
        step = pivot / (1 + left_weight + right_weight)
        tolerance = 2e-14 * abs(level) + 1e-17 * n
        if pivot > 0:
            low = proven = level
            if min(step, high - low) <= tolerance:
                break
        else:
            high = level
            if high - low <= tolerance / 4:
                low -= tolerance
        level += step - tolerance / 2

    psi[k] = 1.0
    for i in range(k - 1, -1, -1):
        psi[i] = psi[i + 1] * (before[i] * math.sqrt((first + i + 1) * (n - first - i)))
    for i in range(k + 1, len(psi)):
        psi[i] = psi[i - 1] * (
            after[len(psi) - 1 - i] * math.sqrt((first + i) * (n - first - i + 1))
        )
    # n − 2Sx is a sum of squares, one for each pair of neighbouring rows.
    norm = squares = sz = previous = 0.0
    turned = (n - last) * psi[-1] ** 2
    for i in range(len(psi)):
        row, share = first + i, psi[i] ** 2
        norm += share
        sz += share * (n / 2 - row)
        squares += share * (a * (n / 2 - row) - b) ** 2
        turned += (math.sqrt(n - row + 1) * previous - math.sqrt(row) * psi[i]) ** 2
        previous = psi[i]
    for i in range(len(psi)):
        psi[i] /= math.sqrt(norm)
    sx = (n - turned / norm) / 2
    return proven + offset, (squares + turned) / norm, sx, sz / norm, int(first), psi
