"""The mirror bound from single sites and from pairs, for many blocks at once.

All bounds here are on the excess W = G + λ Σ h S ≥ 0, which never falls when a spin is added.
Each is a complex number whose imaginary part is dW/dλ. Sums, chords and maxima then carry
along the slope that steers the search over λ; only the real part is a proof.
"""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np

from tnbound.blocks.lower.mirror.bound import pair_energy
from tnbound.model.spins import SpinSites
from tnbound.solvers.exact.spins.one_spin import spin_energy
from tnbound.support.types import Array

#: Past this many different sites, chords between a sample of them stand in for the rest.
_MOST_SOLVES = 96
#: Past this many pairs a solve is slow, and the chord from parallel to perpendicular is used.
_MOST_PAIRS = 4096


@lru_cache(maxsize=2**16)
def _one_spin(spin: float, lam: float) -> complex:
    """The excess of Sz² − λSx."""
    if not spin:
        return 0j
    energy = spin_energy(spin, lam)
    return complex(energy.lower + lam * spin, spin - energy.mean)


@lru_cache(maxsize=2**16)
def _two_spins(spin: float, cos: float, lam: float) -> complex:
    if not spin or 2 * spin > _MOST_PAIRS:
        return cos * _one_spin(2 * spin, lam) + (1 - cos) * 2 * _one_spin(spin, lam)
    energy = pair_energy(spin, cos, lam)
    return complex(energy.lower + 2 * lam * spin, 2 * spin - energy.mean)


def _rescaled(excess: Any, weight: Any, field: Any) -> Any:
    """From |f| = h = 1 at λh/|f|² to the sites' own units."""
    return weight**2 * excess.real + 1j * field * excess.imag


def even_chord(excess: Callable[[int], Any], count: int) -> Any:
    """``excess(count)`` if the count is even, else the mean of its two even neighbours."""
    return (excess(count - 1) + excess(count + 1)) / 2 if count % 2 else excess(count)


def site_excess(sites: SpinSites, size: int, lam: float) -> Array:
    """For each site, a share of W such that the shares of any block of up to ``size`` sites
    add up to no more than its W."""
    weights, shares = np.abs(sites.weights), np.zeros(len(sites), complex)
    with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
        ratios = lam * sites.fields / weights**2
    active = np.isfinite(ratios) & (ratios > 0)
    for spin in np.unique(sites.spins[active]).tolist():
        these = np.flatnonzero(active & (sites.spins == spin))
        nodes = np.unique(ratios[these])
        if len(nodes) > _MOST_SOLVES:
            nodes = nodes[np.linspace(0, len(nodes) - 1, _MOST_SOLVES).round().astype(int)]
        values = [_share(spin, size, ratio) for ratio in nodes.tolist()]
        unit = np.interp(ratios[these], nodes, values)
        shares[these] = _rescaled(unit, weights[these], sites.fields[these])
    return shares


def _share(spin: float, size: int, lam: float) -> complex:
    if size == 1 and spin == 0.5:
        # One spin-1/2 has variance ⟨Sx⟩² at best.
        mean = min(lam / 2, 0.5)
        return complex(mean**2 + lam * (0.5 - mean), 0.5 - mean)
    return complex(even_chord(lambda parts: _one_spin(parts * spin, lam), size)) / size


class Halves:
    """Bounds for sites that differ only in phase, with a spin S counted as 2S spins-1/2."""

    def __init__(self, sites: SpinSites, lam: float) -> None:
        self.weight, self.field = float(abs(sites.weights[0])), float(sites.fields[0])
        self.per_site = round(2 * sites.spins[0])
        self._lam = lam * self.field / self.weight**2

    def aligned(self, count: int) -> complex:
        """W of an even number of spins-1/2 at one phase. No block of that many lies below it."""
        return complex(_rescaled(_one_spin(count / 2, self._lam), self.weight, self.field))

    def paired(self, pairs: int, cos: float) -> complex:
        """W of an even number of equal pairs. It is concave in that number and in the cosine."""
        return complex(_rescaled(_two_spins(pairs / 2, cos, self._lam), self.weight, self.field))

    def from_pairs(self, count: int, paired: Callable[[int], Any]) -> Any:
        """A bound on W of ``count`` spins-1/2, of which all but at most one are in pairs.

        ``paired(p)`` is the mean of `paired` at even p over those pairs' cosines.
        """
        pairs, single = divmod(count, 2)
        alone = even_chord(paired, pairs)
        if not single:
            return alone
        if pairs % 2:
            return np.maximum(alone, self._with_singles(pairs, 1, paired))
        return np.maximum(alone, (alone + self._with_singles(pairs, 2, paired)) / 2)

    def _with_singles(self, pairs: int, singles: int, paired: Callable[[int], Any]) -> Any:
        parts = pairs + singles
        return (pairs * paired(parts) + singles * self.aligned(parts)) / parts


def even_ladder(top: int, dense: int, ratio: float) -> list[int]:
    """Even numbers from 0 to ``top`` or the next above: all up to ``dense``, then geometric."""
    top += top % 2
    rungs = list(range(0, min(top, dense) + 1, 2))
    while rungs[-1] < top:
        rungs.append(min(top, 2 * int(rungs[-1] * ratio / 2) + 2))
    return rungs
