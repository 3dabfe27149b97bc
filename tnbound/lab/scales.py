"""On which scale a file's numbers are: −S … S, −1 … 1, 0 … 2S or 0 … 1."""

import numpy as np

from tnbound.lab.shots import SCALES, Shots, row_chunks
from tnbound.support.types import Array


def spin_values(values: Array, scale: str, spin: Array | float) -> Array:
    """Values on ``scale`` as values of m in −S … S."""
    values = values.astype(float)
    if scale == "spin":
        return values + np.zeros_like(spin)
    if scale == "fraction":
        return (2 * values - 1) * spin
    return values * spin if scale == "normalised" else values - spin


def fitting_scales(shots: Shots, spins: Array, scale: str | None) -> list[str]:
    """The scales on which every value is an outcome, without those that mean the same."""
    if shots.sites is None and len(spins) > 1:
        return [_collective_scale(shots, float(spins.sum()) * _filling(shots, spins), scale)]
    if (shots.sites or 1) != len(spins):
        raise ValueError(
            f"{shots.source} has {shots.sites} sites (columns) but the observables have "
            f"{len(spins)}. Shots are rows; for collective readings name one column with "
            "--z-column or --x-column, or two that count atoms with --populations."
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


def _filling(shots: Shots, spins: Array) -> float:
    return 1.0 if shots.atoms is None else float(shots.atoms.mean()) / len(spins)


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
    ends = {"spin": (-spin, spin), "normalised": (-1, 1), "counts": (0, 2 * spin)}
    low, high = ends.get(scale, (0, 1))
    return ValueError(
        f"{shots.place(shot, site)}: {table[shot, site]:g} is not an outcome of a spin {spin:g}, "
        f"written from {low:g} to {high:g}. Mend it, or give --lost if it marks a lost atom, "
        "--spin for larger spins, or --z-column with --n and --scale for collective readings."
    )


def _collective_scale(shots: Shots, length: float, scale: str | None) -> str:
    if scale is None:
        raise ValueError(
            f"{shots.source} has one reading a shot, whose scale cannot be guessed. Give --scale "
            "spin (−N/2 … N/2), normalised (−1 … 1), counts (0 … N) or fraction (0 … 1); in "
            "Python, scale=."
        )
    values = spin_values(shots.values, scale, length)
    beyond = abs(values.mean()) - 5 * values.std() / len(values) ** 0.5 > 1.1 * length + 0.5
    if beyond or np.median(np.abs(values)) > 2 * length + 1:
        raise ValueError(
            f"On the scale '{scale}' the readings of {shots.source} lie past the spin length "
            f"{length:g} by more than noise explains. Check --scale and --n."
        )
    return scale
