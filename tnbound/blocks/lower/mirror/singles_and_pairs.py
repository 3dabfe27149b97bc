"""The mirror bound from single sites and from pairs, for many blocks at once."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from tnbound.blocks.excess import NO_EXCESS, Excess, stacked
from tnbound.blocks.lower.mirror.bound import pair_energy
from tnbound.model.spins import SpinSites
from tnbound.solvers.exact.spins.one_spin import spin_energy
from tnbound.support.types import Array

#: Sites whose λh/|f|² are more than this many lie on chords between a fixed grid of solves.
_MOST_SOLVES = 24
#: Nodes of that grid to a doubling. A chord then loses under 3e-4 of W.
_PER_OCTAVE = 8
#: The grid ends at these powers of two. W only rises with λh/|f|², and is 0 at 0.
_OCTAVES = (-40, 40)
#: Past this many pairs a solve is slow, and the chord from parallel to perpendicular is used.
_MOST_PAIRS = 4096


@lru_cache(maxsize=2**18)
def _one_spin(spin: float, lam: float) -> Excess:
    """The excess of Sz² − λSx."""
    if not spin:
        return NO_EXCESS
    energy = spin_energy(spin, lam)
    return Excess(energy.lower + lam * spin, spin - energy.mean)


@lru_cache(maxsize=2**16)
def _two_spins(spin: float, cos: float, lam: float) -> Excess:
    if not spin or 2 * spin > _MOST_PAIRS:
        return _one_spin(2 * spin, lam) * cos + _one_spin(spin, lam) * (2 - 2 * cos)
    energy = pair_energy(spin, cos, lam)
    return Excess(energy.lower + 2 * lam * spin, 2 * spin - energy.mean)


def _lone_half(lam: float) -> Excess:
    """One spin-1/2 has the variance ⟨Sx⟩² at best."""
    mean = min(lam / 2, 0.5)
    return Excess(mean**2 + lam * (0.5 - mean), 0.5 - mean)


def even_chord(excess: Callable[[int], Excess], count: int) -> Excess:
    """``excess(count)`` if the count is even, else the mean of its two even neighbours."""
    return (excess(count - 1) + excess(count + 1)) / 2 if count % 2 else excess(count)


def copies_excess(sites: SpinSites, copies: int, lam: float) -> Excess:
    """w_j(p): for each site, a bound on W of p copies of it, which is exact for even p."""
    squares = np.abs(sites.weights) ** 2
    found = Excess(np.zeros(len(sites)), np.zeros(len(sites)))
    with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
        ratios = lam * sites.fields / squares
    active = np.isfinite(ratios) & (ratios > 0)
    for spin in np.unique(sites.spins[active]).tolist():
        these = np.flatnonzero(active & (sites.spins == spin))
        nodes = _nodes(ratios[these], copies * spin)
        unit = stacked(_copies(spin, copies, ratio) for ratio in nodes).chords(nodes, ratios[these])
        found.value[these] = unit.value * squares[these]
        found.slope[these] = unit.slope * sites.fields[these]
    return found


def _nodes(ratios: Array, spin: float) -> list[float]:
    if len(distinct := np.unique(ratios)) <= _MOST_SOLVES:
        return distinct.tolist()
    # Far above the spin W is flat, and rounding in λS would be all that is left to see.
    top = min(_OCTAVES[1], np.log2(1e4 * spin))
    steps = np.unique(np.floor(_PER_OCTAVE * np.clip(np.log2(distinct), _OCTAVES[0], top)))
    return [0.0, *(2.0 ** (np.union1d(steps, steps + 1) / _PER_OCTAVE)).tolist()]


def _copies(spin: float, copies: int, lam: float) -> Excess:
    if copies == 1 and spin == 0.5:
        return _lone_half(lam)
    return even_chord(lambda count: _one_spin(count * spin, lam), copies)


def site_excess(sites: SpinSites, size: int, lam: float) -> Excess:
    """Shares, one for each site, that add up to at most W on any block of up to ``size`` sites."""
    return copies_excess(sites, size, lam) / size


class Halves:
    """Bounds for sites that differ only in phase, with a spin S counted as 2S spins-1/2."""

    def __init__(self, sites: SpinSites, lam: float) -> None:
        self._square, self._field = float(abs(sites.weights[0])) ** 2, float(sites.fields[0])
        self.per_site = round(2 * sites.spins[0])
        self.lam = lam * self._field / self._square

    def rescaled(self, unit: Excess) -> Excess:
        """From |f| = h = 1 at `lam` to the sites' own units."""
        return Excess(unit.value * self._square, unit.slope * self._field)

    def aligned(self, count: int) -> Excess:
        """W of an even number of spins-1/2 at one phase. No block of that many lies below it."""
        return self.rescaled(_one_spin(count / 2, self.lam))

    def paired(self, pairs: int, cos: float) -> Excess:
        """W of an even number of equal pairs. It is concave in that number and in the cosine."""
        return self.rescaled(_two_spins(pairs / 2, cos, self.lam))

    def from_pairs(self, count: int, paired: Callable[[int], Excess]) -> Excess:
        """A bound on W of ``count`` spins-1/2, of which all but at most one are in pairs.

        ``paired(p)`` is the mean of `paired` at even p over those pairs' cosines.
        """
        return even_chord(paired, count // 2).higher(self.with_single(count, paired))

    def with_single(self, count: int, paired: Callable[[int], Excess]) -> Excess:
        """One of the bounds that `from_pairs` chooses from. It is affine in ``paired``."""
        pairs, single = divmod(count, 2)
        if not single:
            return even_chord(paired, pairs)
        parts = pairs + 2 - pairs % 2
        filled = (paired(parts) * pairs + self.aligned(parts) * (parts - pairs)) / parts
        return filled if pairs % 2 else (filled + paired(pairs)) / 2


def even_ladder(top: int, dense: int, ratio: float) -> list[int]:
    """Even numbers from 0 to ``top`` or the next above: all up to ``dense``, then geometric."""
    top += top % 2
    rungs = list(range(0, min(top, dense) + 1, 2))
    while rungs[-1] < top:
        rungs.append(min(top, 2 * int(rungs[-1] * ratio / 2) + 2))
    return rungs
