"""Problems of the Sz/Sx family that lie hidden in other observables.

Suppose that on a site M = μ + hX and O = R + fZ, where X and Z obey the commutation rules of Sx
and Sz, and R is normal and commutes with both. The site then splits into invariant subspaces, each
a spin on which R is a number. A number in O changes no variance, and a smaller spin never has a
lower G than a larger one. So the site acts just as its largest spin does.
"""

from typing import NamedTuple

import numpy as np

from tnbound.model.observables import Observables, of_sites
from tnbound.model.spins import SpinSites
from tnbound.support.types import Array

#: Relative to the matrices' size: rounding in them and in their commutators, and no more.
_ROUNDING = 1e-13


class FamilyForm(NamedTuple):
    """Observables of the family with the same G for every block, once M is shifted."""

    obs: Observables
    offset: float  #: μ, the same on every site


def family_form(obs: Observables) -> FamilyForm | None:
    """The form of ``obs``, if there is one. Two variances may be the two parts of one O."""
    if obs.family is not None:
        return FamilyForm(obs, 0.0)
    if obs.n_means != 1 or obs.n_variances > 2:
        return None
    seen: dict[bytes, tuple[complex, float, float, float] | None] = {}
    found = []
    for *parts, m in zip(*obs.variances, *obs.means, strict=True):
        key = np.array([*parts, m], complex).tobytes()
        if key not in seen:
            hermitian = all(_small(part - part.conj().T, part) for part in parts)
            o = parts[0] + 1j * parts[1] if len(parts) == 2 else parts[0]
            seen[key] = _site(o, m) if len(parts) == 1 or hermitian else None
        if (site := seen[key]) is None:
            return None
        found.append(site)
    weights, fields, spins, offsets = map(np.array, zip(*found, strict=True))
    if np.ptp(offsets) > _ROUNDING * (fields * spins).max():
        return None
    sites = SpinSites(weights.astype(complex), fields, spins)
    return FamilyForm(of_sites(sites, None, obs.positions), float(offsets[0]))


def sub_problems(obs: Observables) -> list[tuple[int, Observables]]:
    """Single variances against single means that have a form, each with the number of its mean.

    No variance is negative, so a line that one of them obeys holds for the sum of all.
    """
    if obs.n_variances == obs.n_means == 1:
        return []
    groups = [[o] for o in obs.variances] + [list(obs.variances)] * (obs.n_means > 1)
    pairs = (
        (index, Observables(group, [m], obs.positions))
        for index, m in enumerate(obs.means)
        for group in groups[: 1 if obs.n_variances == 1 else None]
    )
    forms = ((index, pair, family_form(pair)) for index, pair in pairs)
    return [(index, pair) for index, pair, form in forms if form and _coupled(form.obs)]


def _coupled(obs: Observables) -> bool:
    return obs.family is not None and bool((obs.family.weights * obs.family.fields).any())


def _site(o: Array, m: Array) -> tuple[complex, float, float, float] | None:
    """The weight, the field, the largest spin and μ."""
    low, high = np.linalg.eigvalsh(m)[[0, -1]]
    offset, reach, size = float(high + low) / 2, float(high - low) / 2, np.abs(o).max() or 1.0
    x, o = (m - offset * np.eye(len(m))) / (reach or 1.0), o / size
    turned = _twice(x, o)
    if _small(_commutator(x, o), 1.0):
        # The site is classical: it lies along its field, with no variance.
        return (0j, 2 * reach, 0.5, offset) if _small(_commutator(o, o.conj().T), 1.0) else None
    # With x = X/S, the double commutator is f Z/S².
    spin = round(2 * (np.vdot(turned, turned) / np.vdot(turned, _twice(x, turned))).real ** 0.5) / 2
    direction = np.exp(0.5j * np.angle(np.trace(turned @ turned)))
    length = float(np.linalg.norm(turned, 2)) * spin
    z, x = turned * spin**2 / (length * direction or 1.0), x * spin
    rest = o - turned * spin**2
    rules = z - z.conj().T, _twice(x, z) - z, _twice(z, x) - x
    commuting = (_commutator(rest, other) for other in (x, z, rest.conj().T))
    if spin and all(_small(matrix, spin**3) for matrix in (*rules, *commuting)):
        return complex(length * direction * size), reach / spin, spin, offset
    return None


def _commutator(a: Array, b: Array) -> Array:
    return a @ b - b @ a


def _twice(a: Array, b: Array) -> Array:
    return _commutator(a, _commutator(a, b))


def _small(matrix: Array, scale: Array | float) -> bool:
    return bool(np.abs(matrix).max() <= _ROUNDING * np.abs(scale).max())
