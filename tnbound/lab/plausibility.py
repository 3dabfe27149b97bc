"""Refuse shots that no state gives. A wrong scale or column makes any state look squeezed.

The confidence region cannot do this: it is wide on the side that is safe for sound data. These
checks use the spread that the shots really have, and all they can cost is a question.
"""

import math

import numpy as np

from tnbound.lab.outcomes import Outcomes
from tnbound.lab.quoted import Quoted
from tnbound.model.spins import SpinSites
from tnbound.support.types import Array

#: A mean may be off by so many standard errors, and by so many shots that were never seen.
_ERRORS, _UNSEEN = 5, 7
#: How far past its length a spin may seem to reach, as by an error in N.
_CALIBRATION = 1.02
#: Readings are too steady if there are so many, at this contrast, with this share of the least
#: variance that any state has.
_FEWEST, _HIGH_CONTRAST, _STEADY = 24, 0.3, 0.1


def check_plausible(data: dict[str, Outcomes | Quoted], sites: SpinSites) -> None:
    """Hold the z shots against the length of the spin that the other bases show."""
    z = data.get("z")
    if not isinstance(z, Outcomes):
        return
    if z.collective and z.scale == "normalised":
        low, middle, high = np.quantile(z.shots.values.astype(float), [0.02, 0.5, 0.98])
        if low >= 0 and high <= 1 and 0.25 < middle < 0.75:
            raise ValueError(
                f"The readings of {z.shots.source} lie between 0 and 1, as fractions of the atoms "
                "do, but the scale 'normalised' runs from −1 to 1. Give --scale fraction; or, if "
                "the spin really is so tilted, multiply them by N/2 and give --scale spin."
            )
    for basis in ("x", "transverse"):
        if basis in data:
            _check_length(z, data[basis], basis, sites)
    if "x" in data:
        _check_steadiness(z, data["x"], sites)


def _least(mean: Array | float, spread: Array | float, shots: int) -> Array:
    """The least size that a polarisation can have."""
    noise = _ERRORS * spread / math.sqrt(shots) + _UNSEEN / shots
    return np.asarray(np.maximum(np.abs(mean) - noise, 0))


def _whole(data: Outcomes, weights: Array) -> Array:
    """The total of each shot, over the greatest that it could be."""
    length = (
        np.abs(weights)
        @ data.spins
        * (1 if data.atoms is None else data.atoms.mean() / len(weights))
    )
    return np.asarray(data.totals(weights[:, None])[:, 0].real / (length or 1))


def _contrast(data: Outcomes | Quoted, basis: str, sites: SpinSites) -> float:
    """The least length of the spin across z, over the greatest."""
    whole = float(sites.spins.sum())
    if isinstance(data, Quoted):
        unit = len(sites) / (sites.mean_limit or 1) if data.name == "mean" else 1
        least = max(abs(data.value) - _ERRORS * data.error, 0) * unit
    else:
        totals = (
            _whole(data, sites.fields)
            if basis == "x"
            else 2 * _whole(data, np.ones(len(sites))) ** 2
        )
        least = float(_least(totals.mean(), totals.std(), len(totals)))
    # Quantum noise alone gives Jx² + Jy² up to J.
    return min(least if basis == "x" else math.sqrt(max(least - 1 / whole, 0)), 1.0)


def _check_length(z: Outcomes, other: Outcomes | Quoted, basis: str, sites: SpinSites) -> None:
    """⟨Sz⟩² + ⟨Sx⟩² ≤ S² for each spin, and so on average."""
    shots, which = len(z.shots), "The collective spin"
    across: Array | float = _contrast(other, basis, sites)
    if z.collective:
        totals = _whole(z, sites.weights)
        # A weighted reading limits the contrast only where that has the same weights.
        sizes = np.abs(sites.weights), np.abs(sites.fields) if basis == "x" else np.ones(len(sites))
        overlap = np.minimum(
            *(size * sites.spins / (size @ sites.spins or 1) for size in sizes)
        ).sum()
        along = np.maximum(_least(totals.mean(), totals.std(), shots) - (1 - overlap), 0)
    elif isinstance(other, Outcomes) and not other.collective and basis == "x":
        along, across = _least(*z.moments, shots), _least(*other.moments, len(other.shots))
        which = f"Site {np.argmax(np.hypot(along, across)) + 1}"
    else:
        tilts = _least(*z.moments, shots)
        shares = sites.spins * (np.abs(sites.fields) if basis == "x" else 1)
        along = np.sqrt(max(1 - (shares @ np.sqrt(1 - tilts**2) / (shares.sum() or 1)) ** 2, 0))
        which = f"The spin, above all at site {np.argmax(tilts) + 1},"
    if np.hypot(along, across).max() > _CALIBRATION:
        raise ValueError(
            f"{which} is polarised along both z and {basis}, which no state allows. Check for a "
            "wrong --scale (0 … 1 is 'fraction'), an empty site or an unused register (name the "
            "sites with --z-column FIRST:LAST), or one file given for both bases."
        )


def _check_steadiness(z: Outcomes, x: Outcomes | Quoted, sites: SpinSites) -> None:
    """A spin that points along x cannot be sharp along z."""
    if len(z.shots) < _FEWEST or (
        isinstance(x, Outcomes) and not x.collective and not z.collective
    ):
        return
    if (contrast := _contrast(x, "x", sites)) < _HIGH_CONTRAST:
        return
    if not z.collective:
        fixed = (z.moments[1] < 1e-3) & (sites.weights * sites.fields != 0)
        # At a lower contrast a site may really rest along z.
        if fixed.any() and len(z.shots) * contrast**2 > _FEWEST * 2 * _HIGH_CONTRAST:
            raise ValueError(
                f"Site {np.argmax(fixed) + 1} of {z.shots.source} never varies, as an empty site, "
                "an unused register or a column that is no site does. It cannot go with a contrast "
                f"of {contrast:.2g}. Name the sites with --z-column FIRST:LAST."
            )
        return
    pulled = sites.select(sites.fields != 0)
    if not pulled.weights.all():
        return
    # No state has a greater ⟨M⟩²/Var(O): see `criteria.wineland`.
    gain = np.abs(pulled.fields / pulled.weights) ** 2 @ (
        2 * pulled.spins * ((len(sites) + 1) * pulled.spins + 1)
    )
    variance = float(z.totals(sites.weights[:, None]).var())
    if variance < _STEADY * (contrast * sites.mean_limit) ** 2 / gain:
        vary = "never vary" if variance < 1e-20 else f"vary by only {variance**0.5:.2g} as spins"
        raise ValueError(
            f"The readings of {z.shots.source} {vary}, which no state with a contrast of "
            f"{contrast:.2g} allows. The column or the scale is wrong: see --z-column, --scale."
        )
