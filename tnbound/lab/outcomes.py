"""From the numbers in a file to spin values, and from those to O and M shot by shot."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from tnbound.lab.scales import fitting_scales, spin_values
from tnbound.lab.shots import Shots, row_chunks
from tnbound.model.spins import SpinSites
from tnbound.support.types import Array


@dataclass(frozen=True, eq=False)
class Outcomes:
    """Shots whose scale is known."""

    shots: Shots
    scale: str
    spins: Array  #: of each site

    @property
    def collective(self) -> bool:
        """Whether a shot is one reading for all the spins."""
        return self.shots.sites is None and len(self.spins) > 1

    def totals(self, weights: Array) -> Array:
        """Σ_j w_j m_j in each shot. ``weights`` has a row for each site, a column for each sum."""
        if self.collective:
            return np.stack([self._collective(column) for column in weights.T], axis=1)
        offset = spin_values(np.zeros(1), self.scale, self.spins)
        step = spin_values(np.ones(1), self.scale, self.spins) - offset
        # Real and imaginary parts side by side, so that the shots need no complex copy.
        matrix = np.ascontiguousarray(step[:, None] * weights).view(float)
        table = self.shots.values.reshape(len(self.shots), -1)
        # A lost atom counts as m = 0, whatever value that has on this scale.
        zero = -offset / step
        parts = (table[rows].astype(float) for rows in row_chunks(table))
        if self.atoms is not None:
            parts = (np.where(np.isnan(part), zero, part) for part in parts)
        sums = np.concatenate([part @ matrix for part in parts])
        return sums.view(weights.dtype) + offset @ weights

    def step(self, weights: Array) -> float:
        """By how much a collective total moves when its reading moves by 1."""
        ends = replace(self, shots=Shots(np.array([0.0, 1.0])))._collective(weights)
        return float(abs(ends[1] - ends[0]))

    def _collective(self, weights: Array) -> Array:
        """With equal weights a reading is Σ m; with others it is the weighted sum itself."""
        if np.allclose(weights, weights[0], rtol=1e-12, atol=0):
            return spin_values(self.shots.values, self.scale, self.spins.sum()) * weights[0]
        if np.abs(weights.imag).max() > 1e-9 * np.abs(weights).max():
            raise ValueError(
                f"{self.shots.source} has one reading a shot, which serves only for real "
                "weights (such as q = 0). Give site-resolved shots, or drop --q."
            )
        length = np.abs(weights) @ self.spins
        return spin_values(self.shots.values, self.scale, length).astype(weights.dtype)

    @cached_property
    def atoms(self) -> Array | None:
        """The atoms present in each shot, or None where their number is fixed."""
        values = self.shots.values
        if values.ndim == 1 or values.dtype.kind != "f":
            return self.shots.atoms
        lost = np.concatenate([np.isnan(values[rows]).sum(axis=1) for rows in row_chunks(values)])
        return values.shape[1] - lost if lost.any() else None

    @property
    def polarisation(self) -> Array:
        """⟨m⟩/S of each site, over the shots that have it."""
        return self.moments[0]

    @cached_property
    def moments(self) -> tuple[Array, Array]:
        """That, and the standard deviation of m/S."""
        table, sums = self.shots.values.reshape(len(self.shots), -1), np.zeros((3, len(self.spins)))
        for rows in row_chunks(table):
            part = table[rows].astype(np.float32)
            known = len(part) if self.atoms is None else (~np.isnan(part)).sum(axis=0)
            part = part if self.atoms is None else np.nan_to_num(part)
            sums[0] += known
            sums[1:] += np.ones(len(part), np.float32) @ part, np.einsum("ij,ij->j", part, part)
        mean, square = sums[1:] / np.maximum(sums[0], 1)
        low, high = (spin_values(x, self.scale, self.spins) / self.spins for x in (mean, mean + 1))
        return low * (sums[0] > 0), (high - low) * np.sqrt(np.maximum(square - mean**2, 0))


def outcomes_of(
    bases: dict[str, Shots], sites: SpinSites, scale: str | None
) -> dict[str, Outcomes]:
    """Settle the scale of each basis. Where one alone is in doubt, the other decides."""
    fits = [fitting_scales(shots, sites.spins, shots.scale or scale) for shots in bases.values()]
    sure = [scales[0] for scales in fits if len(scales) == 1]
    settled = []
    for shots, scales in zip(bases.values(), fits, strict=True):
        scales = [name for name in scales if name in sure]
        if not scales:
            raise ValueError(
                f"The values of {shots.source} could be m = −S … S or levels 0 … 2S. Say which "
                "with --scale spin or --scale counts."
            )
        if not shots.ordered and not _reversible(sites):
            raise ValueError(
                f"{shots.source} does not tell which end of a bit string is the first site, and "
                "these observables depend on it. Give --bit-order qiskit or --bit-order pulser."
            )
        settled.append(Outcomes(shots, scales[0], sites.spins))
    return dict(zip(bases, settled, strict=True))


def _reversible(sites: SpinSites) -> bool:
    """Whether reversing the sites changes neither Var(O) nor |⟨M⟩| of any set of shots."""

    def same(values: Array, turned: Array) -> bool:
        size = np.vdot(values, values).real
        return bool(abs(np.vdot(values, turned)) >= size * (1 - 1e-12))

    f, h = sites.weights, sites.fields
    mirrored = same(f, f[::-1]) or same(f, f[::-1].conj())
    return mirrored and same(h, h[::-1]) and np.array_equal(sites.spins, sites.spins[::-1])
