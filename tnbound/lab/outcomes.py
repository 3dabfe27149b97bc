"""From the numbers in a file to spin values, and from those to O and M shot by shot."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tnbound.lab.shots import Shots, row_chunks
from tnbound.model.spins import SpinSites
from tnbound.support.types import Array

SCALES = ("spin", "normalised", "counts")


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

    @cached_property
    def polarisation(self) -> Array:
        """⟨m⟩/S of each site, or of the collective spin."""
        spins = self.spins.sum() if self.collective else self.spins
        average = np.atleast_1d(np.nanmean(self.shots.values, axis=0, dtype=float))
        return spin_values(average, self.scale, spins) / spins


def spin_values(values: Array, scale: str, spin: Array | float) -> Array:
    """Values on ``scale`` as values of m in −S … S."""
    values = values.astype(float)
    if scale == "spin":
        return values + np.zeros_like(spin)
    return values * spin if scale == "normalised" else values - spin


def outcomes_of(
    bases: dict[str, Shots], sites: SpinSites, scale: str | None
) -> dict[str, Outcomes]:
    """Settle the scale of each basis. Where one alone is in doubt, the other decides."""
    fits = [_fitting_scales(shots, sites.spins, shots.scale or scale) for shots in bases.values()]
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
    if list(bases) == ["z", "x"]:
        _check_lengths(*settled)
    return dict(zip(bases, settled, strict=True))


def _fitting_scales(shots: Shots, spins: Array, scale: str | None) -> list[str]:
    """The scales on which every value is an outcome, without those that mean the same."""
    if shots.sites is None and len(spins) > 1:
        return [_collective_scale(shots, float(spins.sum()), scale)]
    if (shots.sites or 1) != len(spins):
        raise ValueError(
            f"{shots.source} has {shots.sites} sites (columns) but the observables have "
            f"{len(spins)}. Shots are rows; for collective readings name one column with "
            "--z-column or --x-column."
        )
    # Outcomes of spins-1/2 can be read in one way only, so --scale may be meant for another file.
    halves = (spins == 0.5).all()
    tried = list(SCALES) if halves else [scale] if scale else ["spin", "counts"]
    table = shots.values.reshape(len(shots), -1)
    fits = tried
    for spin in np.unique(spins):
        seen = _distinct(table if (spins == spin).all() else table[:, spins == spin])
        fits = [name for name in fits if _is_outcome(seen, name, spin).all()]
    if not fits:
        raise _stray_value(shots, table, spins, tried)
    return fits[:1] if halves else fits


def _distinct(table: Array) -> Array:
    if table.itemsize > 2:
        return np.unique(np.concatenate([np.unique(table[r])[:9999] for r in row_chunks(table)]))
    code = np.dtype(f"u{table.itemsize}")
    seen = np.zeros(256**table.itemsize, bool)
    for rows in row_chunks(table):
        seen |= np.bincount(table[rows].view(code).ravel("K"), minlength=len(seen)) > 0
    return np.flatnonzero(seen).astype(code).view(table.dtype)


def _is_outcome(values: Array, scale: str, spin: Array | float) -> Array:
    level = spin_values(values, scale, spin) + spin
    return np.isnan(level) | (np.abs(level - np.clip(np.rint(level), 0, 2 * spin)) < 1e-6)


def _stray_value(shots: Shots, table: Array, spins: Array, tried: list[str]) -> ValueError:
    """Names the first value that is no outcome on the scale that fits best."""
    chunks = row_chunks(table)
    scale = max(tried, key=lambda name: _is_outcome(table[chunks[0]], name, spins).sum())
    for rows in chunks:
        if len(wrong := np.argwhere(~_is_outcome(table[rows], scale, spins))):
            break
    shot, site = rows.start + wrong[0, 0], wrong[0, 1]
    spin = spins[site]
    low, high = {"spin": (-spin, spin), "normalised": (-1, 1), "counts": (0, 2 * spin)}[scale]
    return ValueError(
        f"{shots.place(shot, site)}: {table[shot, site]:g} is not an outcome of a spin {spin:g}, "
        f"written from {low:g} to {high:g}. Mend it, or give --lost if it marks a lost atom, "
        "--spin for larger spins, or --z-column with --n and --scale for collective readings."
    )


def _collective_scale(shots: Shots, length: float, scale: str | None) -> str:
    if scale is None:
        raise ValueError(
            f"{shots.source} has one reading a shot, whose scale cannot be guessed. Give --scale "
            "spin (−N/2 … N/2), normalised (−1 … 1) or counts (0 … N); in Python, scale=."
        )
    values = spin_values(shots.values, scale, length)
    beyond = abs(values.mean()) - 5 * values.std() / len(values) ** 0.5 > 1.1 * length + 0.5
    if beyond or np.median(np.abs(values)) > 2 * length + 1:
        raise ValueError(
            f"On the scale '{scale}' the readings of {shots.source} lie past the spin length "
            f"{length:g} by more than noise explains. Check --scale and --n."
        )
    return scale


def _reversible(sites: SpinSites) -> bool:
    """Whether reversing the sites changes neither Var(O) nor |⟨M⟩| of any set of shots."""

    def same(values: Array, turned: Array) -> bool:
        size = np.vdot(values, values).real
        return bool(abs(np.vdot(values, turned)) >= size * (1 - 1e-12))

    f, h = sites.weights, sites.fields
    mirrored = same(f, f[::-1]) or same(f, f[::-1].conj())
    return mirrored and same(h, h[::-1]) and np.array_equal(sites.spins, sites.spins[::-1])


def _check_lengths(z: Outcomes, x: Outcomes) -> None:
    """⟨Sz⟩² + ⟨Sx⟩² ≤ S². Data that break it look squeezed, so they must not pass."""
    sizes = []
    for basis in (z, x):
        average = basis.polarisation
        if z.collective or x.collective:
            average = np.atleast_1d(np.average(np.broadcast_to(average, z.spins.shape), 0, z.spins))
        # Hoeffding's inequality: sound data fail once in a million times.
        noise = np.sqrt(2 * np.log(4e6 * len(average)) / len(basis.shots))
        sizes.append(np.maximum(np.abs(average) - noise, 0))
    site = int(np.argmax(np.hypot(*sizes)))
    if np.hypot(*sizes)[site] > 1.05:
        which = "The collective spin" if z.collective or x.collective else f"Site {site + 1}"
        raise ValueError(
            f"{which} is polarised along both z and x, which no state allows. Check for a wrong "
            "--scale, an empty site, a column that is no site, or one file given for both bases."
        )
