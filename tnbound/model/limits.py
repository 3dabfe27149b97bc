"""The means and variances that observables can have, and checks of measured ones."""

from typing import Any

import numpy as np

from tnbound.model.observables import Observables
from tnbound.model.spins import SpinSites
from tnbound.support.checks import finite_array, finite_number
from tnbound.support.types import Array

#: A value this far past its limit, relative to the range, is taken as rounding.
_ROUNDING = 1e-9


def checked_means(obs: Observables, mean: Any, name: str = "mean") -> Array:
    """Means per spin, pulled back inside their range if rounding took them out.

    With several means, the last axis has one entry for each.
    """
    means = finite_array(name, mean)
    if obs.n_means != 1 and means.shape[-1:] != (obs.n_means,):
        raise ValueError(f"{name} needs one entry for each of the {obs.n_means} mean operator(s).")
    low, high = obs.mean_range.T / obs.n
    if obs.n_means == 1:
        low, high = low[0], high[0]
    inside = np.clip(means, low, high)
    outside = np.abs(means - inside) > _ROUNDING * np.maximum(np.abs(low), np.abs(high))
    if outside.any():
        value, limit = means[outside].flat[0], inside[outside].flat[0]
        side = "above {:g}, the most" if value > limit else "below {:g}, the least"
        raise ValueError(
            f"{name} = {value:.12g} is {side.format(limit)} that these spins allow. "
            f"It is per spin: if it is a total, did you mean {value:.12g} / {obs.n}?"
        )
    return np.asarray(inside)


def checked_point(obs: Observables, mean: Any, variance: Any) -> tuple[Any, float]:
    """One mean (or one for each operator) and one variance, each within its own range."""
    means, variance = checked_means(obs, mean), finite_number("variance", variance)
    if means.size != obs.n_means:
        raise ValueError(f"mean has {means.size} entries: give {obs.n_means}, for one point.")
    if variance < 0:
        raise ValueError(f"variance = {variance:g} is negative. Check its sign and its units.")
    return means.item() if obs.n_means == 1 else means.ravel(), variance


def variance_limit(obs: Observables) -> float:
    """No state has a greater variance per spin."""
    if obs.family is not None:
        return float(np.abs(obs.family.weights) @ obs.family.spins) ** 2 / obs.n
    return sum(sum(map(_radius, operator)) ** 2 for operator in obs.variances) / obs.n


def greatest_size(sites: SpinSites) -> float:
    """The greatest |O| in any shot: at a corner of the polygon that the terms ±f S span."""
    terms = sites.weights * sites.spins
    terms = np.where((terms.imag < 0) | ((terms.imag == 0) & (terms.real < 0)), -terms, terms)
    terms = terms[np.argsort(np.abs(np.angle(terms)), kind="stable")]
    return float(np.abs(terms.sum() - 2 * np.cumsum(terms)).max())


def greatest_square(obs: Observables) -> float:
    """No state has a greater Var(O), for one O."""
    if obs.family is not None:
        return greatest_size(obs.family) ** 2
    return float(site_radii(obs).sum()) ** 2


def site_radii(obs: Observables) -> Array:
    """For one O, how far each site's term can be from its centre."""
    if obs.family is not None:
        return np.abs(obs.family.weights) * obs.family.spins
    return np.array(list(map(_radius, obs.variances[0])))


def variance_scale(obs: Observables) -> float:
    """The variance per spin of a coherent state, or about that of a product state."""
    if obs.family is not None:
        return obs.family.coherent_variance / obs.n
    return sum(_radius(matrix) ** 2 for operator in obs.variances for matrix in operator) / obs.n


def _radius(matrix: Array) -> float:
    centre = np.trace(matrix) / len(matrix)
    return float(np.linalg.norm(matrix - centre * np.eye(len(matrix)), 2))
