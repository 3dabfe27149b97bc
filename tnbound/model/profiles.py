"""Weights as labs know them: a standing wave, a Gaussian beam, or a histogram."""

from typing import Literal, TypeAlias

import numpy as np

from tnbound.model.builders import MAX_SITES, structure_factor, weighted_spins
from tnbound.model.observables import Observables
from tnbound.support.checks import finite_array, one_of, positive_number, whole_number
from tnbound.support.types import Array, RealLike

#: Whether the mean is read through the same coupling as the variance, or evenly.
Fields: TypeAlias = Literal["weights", "even"]
FIELDS = {
    "weights": "The mean is taken to be measured with the same weights as the variance.",
    "even": "The mean is taken to be measured with weight 1 on every spin.",
}
_SAMPLE = (
    "The weights are assumed, not measured: the spins are taken to sit at the quantiles of {}, "
    "the same in every shot. A real sample of N departs from those by about 1/√N."
)


def standing_wave(n: int, *, fields: Fields = "weights", spin: float = 0.5) -> Observables:
    """O = Σ f_j Sz_j with f_j = sin² x_j, for atoms spread evenly over a standing wave.

    This is a cavity whose probe is incommensurate with the lattice that holds the atoms. Only the
    distribution of the x_j is known, so they are put at its quantiles, and verdicts say so.

    Args:
        n: the number of atoms, all of them, not an effective number.
        fields: ``"weights"`` if the cavity also measures the mean, M = Σ f_j Sx_j, or ``"even"``
            for M = Σ Sx_j, as from fluorescence.
        spin: the spin of each atom.

    Examples:
        >>> obs = tb.standing_wave(1000)
        >>> print(obs.mean_range[0, 1].round(6))  # the greatest ⟨M⟩ is N/4
        250.0
    """
    weights = np.sin(np.pi / 2 * _quantiles(n)) ** 2
    return coupled(weights, fields, spin, _SAMPLE.format("a standing wave"))


def gaussian_beam(
    n: int,
    waist: float,
    q: float = 0.0,
    *,
    cloud: bool = False,
    fields: Fields = "even",
    spin: float = 0.5,
) -> Observables:
    """O = Σ exp(−2r_j²/w²) exp(iqj) Sz_j, for spins at the distances r_j from a beam's axis.

    Args:
        n: the number of spins. They form an evenly spaced chain, centred on the beam.
        waist: w, the radius at which the intensity has fallen to 1/e², in spacings of the chain.
        q: the wave number along the chain.
        cloud: the spins are instead a round Gaussian cloud, centred on the beam, and ``waist`` is
            in units of its standard deviation along one axis. They are put at its quantiles.
        fields: ``"even"`` for M = Σ Sx_j, or ``"weights"`` if the beam also measures the mean.
        spin: the spin of each.

    Examples:
        >>> obs = tb.gaussian_beam(3, waist=2)
        >>> print(obs.family.weights.real.round(3))
        [0.607 1.    0.607]
    """
    waist, quantiles = positive_number("waist", waist), _quantiles(n)
    if not cloud:
        phases = structure_factor(n, q).family
        assert phases is not None
        radii = np.arange(len(quantiles)) - (len(quantiles) - 1) / 2
        note = f"The weights are those of a beam of waist {waist:g} sites, centred on the chain."
        return coupled(np.exp(-2 * (radii / waist) ** 2) * phases.weights, fields, spin, note)
    if q:
        raise ValueError("The atoms of a cloud have no order, so q has no meaning: drop it.")
    # r²/2 is exponentially distributed, so exp(−r²/2) is uniform.
    note = _SAMPLE.format(f"a Gaussian cloud in a beam of waist {waist:g} standard deviations")
    return coupled(quantiles ** (4 / waist / waist), fields, spin, note)


def histogram_spins(
    weights: RealLike,
    counts: RealLike,
    n: int | None = None,
    *,
    fields: Fields = "even",
    spin: float = 0.5,
) -> Observables:
    """O = Σ f_j Sz_j for real weights that are known as a histogram.

    Every spin of a bin is taken to have that bin's weight, and verdicts say so.

    Args:
        weights: the weight of each bin.
        counts: how many spins each bin holds. With ``n``, only their proportions count.
        n: the number of spins, if that is not the sum of the counts.
        fields: ``"even"`` for M = Σ Sx_j, or ``"weights"`` for M = Σ |f_j| Sx_j.
        spin: the spin of each.

    Examples:
        >>> print(tb.histogram_spins([0.5, 1], [0.25, 0.75], n=4).family.weights.real)
        [0.5 1.  1.  1. ]
    """
    values, shares = finite_array("weights", weights), finite_array("counts", counts)
    if values.ndim != 1 or values.shape != shares.shape:
        raise ValueError(
            f"A histogram needs one count for each weight, not {shares.size} for {values.size}. "
            "Give the bins' centres, not their edges."
        )
    if (shares < 0).any() or not shares.any():
        raise ValueError("No count can be negative, and at least one must be above 0.")
    if n is None and (shares != np.rint(shares)).any():
        raise ValueError("The counts are not whole numbers: give n (--n), the number of spins.")
    order = np.argsort(values, kind="stable")
    quantiles = _quantiles(int(shares.sum()) if n is None else n)
    bins = np.searchsorted(np.cumsum(shares[order]) / shares.sum(), quantiles)
    note = (
        f"The weights are assumed from a histogram of {len(values)} bins: every spin is taken to "
        "have its bin's weight, and every shot the same spins in each bin."
    )
    return coupled(values[order][bins], fields, spin, note)


def coupled(weights: Array, fields: Fields, spin: float, *notes: str) -> Observables:
    """Spins with these weights, which carry what was assumed of them to every verdict."""
    shared = one_of("fields", fields, FIELDS) == "weights"
    if not weights.any():
        raise ValueError("Every weight is 0, so nothing is measured. Check their units.")
    obs = weighted_spins(weights, np.abs(weights) if shared else 1.0, spin)
    return obs.with_notes(*notes, FIELDS[fields])


def _quantiles(n: int) -> Array:
    n = whole_number("n", n)
    if n > MAX_SITES:
        raise ValueError(f"n = {n} is above the limit of {MAX_SITES} sites. Use fewer.")
    return (np.arange(n) + 0.5) / n
