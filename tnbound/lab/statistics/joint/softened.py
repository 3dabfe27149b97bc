"""What a product over blocks of at most k sites allows two bounded statistics to be.

With D = max M − M, let A = −log |⟨exp(itO)⟩| and B = −log ⟨exp(−uD)⟩. Both add over blocks, and for
small t and u they are t² Var(O)/2 and u⟨D⟩. For each slope σ this file proves a line A + σB ≥ C.

By Hölder's inequality a block's A + σB is at least Σ_j c_j(p_j)/p_j whenever Σ 1/p_j ≤ 1, where
c_j(p) belongs to one spin p/2 with the weight and the field of site j. So every block size and
every centre of O is bounded by a tridiagonal matrix.
"""

import math
from dataclasses import dataclass

import numpy as np

from tnbound.model.spins import SpinSites
from tnbound.support.jit import kernel
from tnbound.support.types import Array

_ROUNDING = 1e-14
_TOLERANCE = 1e-6


@dataclass(frozen=True, eq=False)
class Cells:
    """Sites with real weights, in groups whose members are nearly equal."""

    least: Array  #: the least |f| of each group
    most: Array  #: the greatest |f|
    fields: Array  #: the least |h|
    halves: Array  #: 2S
    counts: Array

    @classmethod
    def of(cls, sites: SpinSites, groups: int) -> "Cells":
        """In no more than about ``groups`` groups for each size of spin."""
        f, h, halves = np.abs(sites.weights), np.abs(sites.fields), np.rint(2 * sites.spins)
        order, starts = np.arange(len(f)), np.zeros(1, int)
        steps = groups if np.ptp(f) or np.ptp(h) or np.ptp(halves) else 0
        while steps:
            rows, columns = (np.rint(steps * np.sqrt(a / (a.max() or 1))) for a in (f, h))
            keys = (halves * (steps + 1) + rows) * (steps + 1) + columns
            order = np.argsort(keys, kind="stable")
            starts = np.flatnonzero(np.diff(keys[order], prepend=-1))
            enough = len(starts) <= 2 * groups * len(np.unique(halves[order[starts]]))
            steps = 0 if enough else steps // 2
        least, fields = (np.minimum.reduceat(a[order], starts) for a in (f, h))
        most, counts = np.maximum.reduceat(f[order], starts), np.diff(starts, append=len(f))
        return cls(least, most, fields, halves[order[starts]], counts)

    def lines(self, k: int, t: float, u: float, slopes: Array, whole: bool) -> Array:
        """C for each slope, in all products over blocks of at most k sites.

        With ``whole``, equal sites are known to fill whole blocks and one remainder. Without it C
        is in proportion to the number of sites, and so holds for any number.
        """

        def block(size: int) -> Array:
            copies = self.halves * size
            return _table(self.least * t, self.most * t, self.fields * u, copies, slopes, k == 1)

        if not whole or len(self.counts) > 1:
            return block(k) @ self.counts / k
        # c is concave in the size of a block, so the cheapest partition fills its blocks.
        blocks, rest = divmod(int(self.counts[0]), k)
        return (blocks * block(k) + block(rest))[:, 0]


def corners(slopes: Array, lines: Array) -> tuple[Array, Array]:
    """A and B at points of the edge of {A, B ≥ 0, A + σB ≥ C}, among them all its corners."""
    slopes, lines = np.append(slopes, 0), np.append(lines, 0)
    first, second = np.triu_indices(len(slopes), 1)
    b = (lines[first] - lines[second]) / (slopes[first] - slopes[second])
    own = np.append(lines[first] - slopes[first] * b, lines.max())
    b = np.append(b, 0)
    a = (lines - slopes * b[:, None]).max(axis=1)
    on_edge = (b >= 0) & (own >= a - 1e-9 * lines.max())
    return a[on_edge], b[on_edge]


@kernel
def _table(
    least: Array, most: Array, fields: Array, copies: Array, slopes: Array, singles: bool
) -> Array:
    """c for each slope and each group. With ``singles`` no block has two sites."""
    table = np.zeros((len(slopes), len(least)))
    for j in range(len(least)):
        for i, slope in enumerate(slopes):
            if copies[j] == 1 and singles:
                table[i, j] = _single(_well(least[j], most[j]), -slope * math.expm1(-fields[j]))
                continue
            # An odd number of copies lies above the mean of its even neighbours.
            below, above = np.floor(copies[j] / 2), np.ceil(copies[j] / 2)
            table[i, j] = _one_spin(below, least[j], most[j], fields[j], slope)
            if above > below:
                table[i, j] += _one_spin(above, least[j], most[j], fields[j], slope)
                table[i, j] /= 2
    return table


@kernel
def _well(least: float, most: float) -> float:
    """The least 1 − cos between two angles."""
    if math.floor(most / (2 * math.pi)) * 2 * math.pi >= least:
        return 0.0
    return 2 * min(math.sin(least / 2) ** 2, math.sin(most / 2) ** 2)


@kernel
def _single(well: float, pull: float) -> float:
    """One spin-1/2 with ⟨Sx⟩ = x has A ≥ well · x² and σB ≥ pull · (1/2 − x)."""
    return well / 4 if pull >= well else pull / 2 - pull * pull / (4 * well)


@kernel
def _one_spin(spin: float, least: float, most: float, field: float, slope: float) -> float:
    """c, from the greatest ε proven to lie below 1 − cos(f Sz) + σ(1 − exp(−h(S − Sx)))."""
    low, high = 0.0, min(slope * min(1.0, field * spin), least * least * spin / 4)
    if not high > 0:
        return 0.0
    # 1 − exp(−y) ≥ y/(1 + bend · y) over the whole spectrum of y = h(S − Sx).
    top = 2 * field * spin
    bend = 0.5 + top / 12 if top < 0.1 else -1 / math.expm1(-top) - 1 / top
    wells = np.empty(_window(spin, -high / slope, bend, field) + 1)
    for m in range(len(wells)):
        wells[m] = _well(least * m, most * m) / slope
    for _ in range(64):
        trial = (low + high) / 2
        if _positive(spin, wells, trial / slope, bend, field):
            low = trial
        else:
            high = trial
        if high - low <= _TOLERANCE * high:
            break
    return -(1 + slope) * math.log1p(-low * (1 - 1e-9) / (1 + slope))


@kernel
def _window(spin: float, floor: float, bend: float, field: float) -> int:
    """A row beyond which no row sum of the matrix of `_positive` is negative."""
    left = max(spin + floor / max(1 + bend * floor, 1e-300) / field, 0.0)
    return int(min(spin, math.sqrt(spin * (spin + 1) - left * left) + 6 * math.sqrt(spin) + 2))


@kernel
def _positive(spin: float, wells: Array, level: float, bend: float, field: float) -> bool:
    """Whether S − Sx + P/(h(1 + bend · P)) is positive, for P = wells − level.

    Its ground state is even in m, so the pivots are taken from the edge in to m = 0. Beyond the
    window each pivot is, by induction, at least its coupling to the next row in.
    """
    if not 1 - bend * level > 0:
        return False
    edge = min(_window(spin, -level, bend, field), len(wells) - 1)
    carried = math.sqrt((spin - edge) * (spin + edge + 1)) / 2
    for m in range(edge, -1, -1):
        potential = (wells[m] - level) / ((1 + bend * (wells[m] - level)) * field)
        pivot = spin + potential - _ROUNDING * (spin + abs(potential))
        pivot -= carried if m else 2 * carried
        if not pivot > 0:
            return False
        carried = (spin - m + 1) * (spin + m) / (4 * pivot)
    return True
