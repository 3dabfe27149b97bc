"""Which sites of a chain can stand in for one another."""

from functools import cached_property

import numpy as np

from tnbound.model.observables import Observables, of_sites
from tnbound.model.reduction import SNAP, fold_phases, joint_labels, near_labels
from tnbound.model.spins import SpinSites
from tnbound.support.types import Array

#: The most sites whose weights differ. Their curves take about 300 bytes for each.
MOST_DISTINCT_SITES = 4_000_000


class SiteKinds:
    """The sites of some observables, sorted into kinds of equal sites.

    In the Sz/Sx family the signs are removed, values that differ by rounding are made equal,
    and the kinds are numbered in order of phase. `slack` pays for those changes.
    """

    obs: Observables  #: the changed sites, in the user's order
    kinds: Array  #: the kind of each site
    first: Array  #: one site of each kind
    #: Whether all sites share one |f| > 0, one h > 0 and one spin, so that only phases differ.
    uniform: bool = False

    def __init__(self, obs: Observables) -> None:
        self.obs, self.n = obs, obs.n
        _check_variety(obs)
        self._weight_error = self._field_error = self._coherent = 0.0
        if obs.family is None:
            self.kinds, self.first = joint_labels(_matrix_labels(obs))
        else:
            self._normalise(obs, obs.family)
        self.capacity = np.bincount(self.kinds)

    def _normalise(self, obs: Observables, given: SpinSites) -> None:
        reduction = obs.reduction
        weights, fields = reduction.block.weights, reduction.block.fields
        sizes = np.abs(weights)
        self.uniform = all(_constant(values) for values in (sizes, fields, given.spins))
        if self.uniform:
            weights, fields = weights * (sizes[0] / sizes), np.full_like(fields, fields[0])
        family = SpinSites(weights[reduction.labels], fields[reduction.labels], given.spins)
        turned = np.where(reduction.turned_about_x, -given.weights, given.weights)
        self._weight_error = float((np.abs(turned - family.weights) * given.spins).max())
        self._field_error = float((np.abs(abs(given.fields) - family.fields) * given.spins).max())
        self._coherent = float((np.abs(family.weights) ** 2 * given.spins).max() / 2)
        self.kinds, self.first = joint_labels(reduction.labels, given.dims - given.dims.min())
        self.obs = of_sites(family, None, obs.positions)

    @cached_property
    def distinct(self) -> SpinSites:
        """One site of each kind, for the family."""
        assert self.obs.family is not None
        return self.obs.family.select(self.first)

    @cached_property
    def phases(self) -> Array:
        """The phase of each kind, rising within an arc shorter than π."""
        phases = fold_phases(self.distinct.weights)[0]
        # Where two gaps are equally wide, rounding may open the circle at another one.
        return phases + np.pi * (phases < phases[0] - 2 * SNAP)

    @cached_property
    def _irregularity(self) -> float:
        even = np.arange(len(self.phases)) * np.pi / len(self.phases)
        return float(np.abs(self.phases - self.phases[0] - even).max())

    @property
    def regular(self) -> bool:
        """Whether the ζ kinds of a uniform chain have phases π/ζ apart, as for q = 2π/z."""
        return self.uniform and self._irregularity < SNAP

    @cached_property
    def _unevenness(self) -> float:
        """The most by which one step in phase along the chain differs from the first."""
        doubled = np.exp(2j * self.phases[self.kinds])
        steps = doubled[1:] / doubled[:-1]
        return float(np.abs(steps - steps[:1]).max(initial=0))

    @property
    def translation_invariant(self) -> bool:
        """Whether moving a block along the chain turns all its phases by one angle."""
        return len(self.first) == 1 or (self.uniform and self._unevenness < SNAP)

    def slack(self, largest: int, reach: int = 0) -> tuple[float, float]:
        """(a, b) such that G/|Z| of the user's blocks, up to ``largest``, is within a + b|λ|.

        It covers taking `regular` phases as exact, and moving blocks that span up to ``reach``
        sites along a translation-invariant chain.
        """
        error = self._weight_error
        if self.uniform and len(self.first) > 1:
            drift = reach * self._unevenness
            drift += 2 * self._irregularity if self.regular else 0.0
            error += drift * abs(self.distinct.weights[0]) * self.distinct.spins[0]
        spread = (largest * self._coherent) ** 0.5 + largest * error
        return 3 * spread * error, 2 * self._field_error


def _check_variety(obs: Observables) -> None:
    if obs.family is None or obs.n <= MOST_DISTINCT_SITES:
        return
    sample = obs.family.weights[: MOST_DISTINCT_SITES // 4]
    if len(np.unique(sample.real + np.pi * sample.imag)) > len(sample) / 2:
        raise ValueError(
            f"Curves handle up to {MOST_DISTINCT_SITES:,} sites whose weights differ, not "
            f"{obs.n:,}. Use fewer sites, or a q that is a multiple of 2π/z."
        )


def _constant(values: Array) -> bool:
    return bool(values.min() > 0 and not near_labels(values, SNAP * values.max()).any())


def _matrix_labels(obs: Observables) -> Array:
    seen: dict[tuple[bytes, ...], int] = {}
    sites = zip(*obs.variances, *obs.means, strict=True)
    keys = (tuple(matrix.astype(complex).tobytes() for matrix in site) for site in sites)
    return np.array([seen.setdefault(key, len(seen)) for key in keys])
