"""The usual observables: weighted spins and the structure factor."""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from tnbound.model.observables import Observables, checked_positions, of_sites
from tnbound.model.recognition import recognise
from tnbound.model.spins import SpinSites, spin_matrix
from tnbound.support.checks import finite_array, finite_number, whole_number
from tnbound.support.types import Array, ComplexLike, MatrixLike, RealLike

MAX_SITES = 20_000_000
MAX_SPIN = 1e8
_LONGEST_PERIOD = 100_000


def weighted_spins(
    weights: ComplexLike,
    fields: RealLike = 1.0,
    spin: RealLike = 0.5,
    *,
    axes: Sequence[str] = "zx",
    positions: RealLike | MatrixLike | None = None,
) -> Observables:
    """O = Σ f_j Sz_j and M = Σ h_j Sx_j.

    Args:
        weights: the complex f_j, one for each site.
        fields: the real h_j: one value, or one for each site.
        spin: the spins S_j: one value, or one for each site.
        axes: the spin axes of O and of M, such as ``"yz"``.
        positions: where the sites are, one row each, for ``Wide(distance=…)``.

    Examples:
        >>> obs = tb.weighted_spins([1, 0.5, 0.25j], spin=1)
        >>> print(obs.dims)
        [3 3 3]
    """
    weights = finite_array("weights", weights, complex)
    if weights.ndim != 1 or not weights.size:
        raise ValueError(f"weights must list one number for each site, not shape {weights.shape}.")
    n = len(weights)
    spins = _per_site("spin", spin, n)
    wrong = spins[(spins <= 0) | (2 * spins != np.rint(2 * spins))]
    if len(wrong):
        raise ValueError(f"spin must be one of 0.5, 1, 1.5, …, not {wrong[0]:g}.")
    if spins.max() > MAX_SPIN:
        raise ValueError(f"spin = {spins.max():g} is above the limit of {MAX_SPIN:g}. Use less.")
    sites = SpinSites(weights, _per_site("fields", fields, n), spins)
    return _along_axes(sites, axes, checked_positions(positions, n))


def structure_factor(
    n: int | None = None,
    q: RealLike = 0.0,
    spin: RealLike = 0.5,
    *,
    positions: RealLike | MatrixLike | None = None,
    axes: Sequence[str] = "zx",
) -> Observables:
    """O = Σ exp(iq·r_j) Sz_j and M = Σ Sx_j.

    Args:
        n: the length of a chain with r_j = 1 … n. Leave it out when giving ``positions``.
        q: the wave number, or with ``positions`` the wave vector. A multiple of 2π/z is
            recognised, so that sites of one phase merge exactly.
        spin: the spins S_j: one value, or one for each site.
        positions: the sites of any lattice, one row each.
        axes: the spin axes of O and of M, such as ``"yz"``.

    Examples:
        >>> print(tb.structure_factor(4, q=np.pi).family.weights.real)
        [-1.  1. -1.  1.]
    """
    n = None if n is None else whole_number("n", n)
    points = checked_positions(positions, n)
    if points is not None:
        vector = np.atleast_1d(finite_array("q", q))
        if vector.shape != points.shape[1:] and (vector.size > 1 or vector.any()):
            raise ValueError(
                f"q has {vector.size} component(s) but the positions have {points.shape[1]}: "
                "give q one for each dimension."
            )
        weights = np.exp(1j * (points * vector).sum(axis=1))
    elif n is None:
        raise ValueError("Give n, the length of the chain, or positions.")
    elif n > MAX_SITES:
        raise ValueError(f"n = {n} is above the limit of {MAX_SITES} sites. Use fewer.")
    else:
        weights = _chain_weights(n, finite_number("q", q))
    return weighted_spins(weights, 1.0, spin, axes=axes, positions=points)


def rational_turn(q: float) -> Fraction | None:
    """q / 2π as a fraction a/z, if it is one to within rounding."""
    turn = Fraction(q / (2 * np.pi)).limit_denominator(_LONGEST_PERIOD)
    return turn if abs(float(turn) * 2 * np.pi - q) <= 1e-15 * abs(q) else None


def _chain_weights(n: int, q: float) -> Array:
    sites = np.arange(1, n + 1)
    turn = rational_turn(q)
    if turn is None:
        return np.exp(1j * q * sites)
    # In half turns of π/z, so that weights which differ by a sign do so exactly.
    z = turn.denominator
    sign, step = np.divmod(2 * (turn.numerator % z) * sites % (2 * z), z)
    phases = np.exp(1j * np.pi * np.arange(z) / z)
    phases[2 * np.arange(z) == z] = 1j
    return (1 - 2 * sign) * phases[step]


def _per_site(name: str, value: Any, n: int) -> Array:
    array = finite_array(name, value)
    if array.ndim and array.shape != (n,):
        raise ValueError(
            f"{name} has {array.size} entries for {n} sites: give one value, or one for each site."
        )
    return np.full(n, array)


def _along_axes(sites: SpinSites, axes: Sequence[str], positions: Array | None) -> Observables:
    names = tuple(str(axis).lower() for axis in axes)
    if len(names) != 2 or not set(names) <= {"x", "y", "z"}:
        raise ValueError(f"axes must name two of x, y and z, such as 'zx', not {axes!r}.")
    if names == ("z", "x"):
        return of_sites(sites, None, positions)
    pairs = {s: [spin_matrix(axis, s) for axis in names] for s in np.unique(sites.spins)}
    found = recognise(*zip(*pairs.values(), strict=True))
    if found is None:
        o = [f * pairs[s][0] for f, s in zip(sites.weights, sites.spins, strict=True)]
        m = [h * pairs[s][1] for h, s in zip(sites.fields, sites.spins, strict=True)]
        return Observables([o], [m], positions)
    unit, frames = found
    kind = np.searchsorted(unit.spins, sites.spins)
    turned = SpinSites(
        sites.weights * np.sign(unit.weights.real)[kind],
        sites.fields * np.sign(unit.fields)[kind],
        sites.spins,
    )
    return of_sites(turned, [frames[i] for i in kind], positions)
