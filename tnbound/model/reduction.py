"""The normal form of spin sites: signs removed, sorted by phase, equal sites merged.

Turning a spin by π about x flips the sign of its f, and about z that of its h. This module is
the one place that applies those turns. The positive-vector proof and the addition rule are false
unless λh ≥ 0, so they take a `MergedSpins`, which cannot hold a negative field, and |λ|.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tnbound.model.spins import SpinSites
from tnbound.support.types import Array, Real

#: Weights and fields this close, relative to the largest, are taken as equal.
#: `Reduction.slack` pays for the difference.
SNAP = 1e-11


@dataclass(frozen=True, eq=False)
class MergedSpins(SpinSites):
    """Spin sites whose fields are all ≥ 0. Solve it at |λ|."""

    def __post_init__(self) -> None:
        if (self.fields < 0).any():
            raise ValueError("Merged spins have no negative field: make them with reduce_sites().")


@dataclass(frozen=True, eq=False)
class Reduction:
    """Spin sites in normal form, and the way back to the user's.

    At λ < 0 solve `block` at |λ|, negate ⟨M⟩, and turn every spin once more about z.
    The shift s and ⟨O⟩ need no change.
    """

    block: MergedSpins  #: the merged spins, in order of phase modulo π
    labels: Array  #: for each of the user's sites, the merged spin that holds it
    turned_about_x: Array  #: for each of the user's sites, whether its f changed sign
    turned_about_z: Array  #: for each of the user's sites, whether its h changed sign
    weight_error: float  #: Σ S |f − merged f|, a bound on the norm of the change in O
    field_error: float  #: the same for M

    @cached_property
    def groups(self) -> list[Array]:
        """The user's sites in each merged spin."""
        order = np.argsort(self.labels, kind="stable")
        return np.split(order, np.cumsum(np.bincount(self.labels))[:-1])

    def slack(self, lam: Real, s: complex = 0) -> float:
        """The most by which snapping moved E(λ, s), or with s = 0 also G(λ).

        A ground state has ‖(O − s)ψ‖² ≤ V + |s|², where V is the coherent state's variance.
        """
        spread = np.sqrt(self.block.coherent_variance + abs(s) ** 2) + self.weight_error
        return float(3 * spread * self.weight_error + 2 * np.abs(lam) * self.field_error)


def fold_phases(weights: Array) -> tuple[Array, Array]:
    """The phases modulo π as one unbroken arc, and which weights must change sign to lie on it."""
    angles = np.angle(weights)
    present = np.unique(angles[weights != 0] % np.pi)
    start = -np.pi / 2
    if len(present):
        gaps = np.diff(present, append=present[0] + np.pi)
        widest = int(np.argmax(gaps))
        start = (present[widest] + gaps[widest] / 2) % np.pi - np.pi
    turns = np.where(weights != 0, np.floor((angles - start) / np.pi), 0)
    return np.where(weights != 0, angles - turns * np.pi, start), turns % 2 == 1


def near_labels(values: Array, tolerance: float) -> Array:
    """Rising integer labels, shared by values that lie within ``tolerance`` of a neighbour."""
    distinct, index = np.unique(values, return_inverse=True)
    return np.concatenate([[0], np.cumsum(np.diff(distinct) > tolerance)])[index]


def joint_labels(*labels: Array) -> tuple[Array, Array]:
    """One label for each combination, in lexical order, and the first site that carries each."""
    joint = labels[0]
    for more in labels[1:]:
        if more.any():
            joint = np.unique(joint * (more.max() + 1) + more, return_inverse=True)[1]
    _, first, joint = np.unique(joint, return_index=True, return_inverse=True)
    return joint, first


def reduce_sites(sites: SpinSites, merge: bool = True) -> Reduction:
    """Remove the signs, sort by phase and, if ``merge``, join sites of equal (f, h) into one spin.

    Merging keeps E(λ, s): a non-negative ground state overlaps the multiplet of largest spin.
    """
    phases, turned = fold_phases(sites.weights)
    weights = np.where(turned, -sites.weights, sites.weights)
    fields, sizes = np.abs(sites.fields), np.abs(weights)
    keys = [
        near_labels(phases, SNAP),
        near_labels(sizes, SNAP * sizes.max()),
        near_labels(fields, SNAP * fields.max()),
    ]
    labels, first = joint_labels(*keys) if merge else joint_labels(*keys, np.arange(len(sites)))
    block = MergedSpins(weights[first], fields[first], np.bincount(labels, sites.spins))
    return Reduction(
        block=block,
        labels=labels,
        turned_about_x=turned,
        turned_about_z=sites.fields < 0,
        weight_error=float(np.abs(weights - block.weights[labels]) @ sites.spins),
        field_error=float(np.abs(fields - block.fields[labels]) @ sites.spins),
    )


@dataclass(frozen=True, eq=False)
class Axes:
    """A block whose weights lie on one line, or on two at right angles (as at q = π/2).

    Then |O − s|² is a sum with one term for each line, and E(λ, s) = Σ E_part(λ, x) over the
    parts, with x = Re(s / direction). G adds up in the same way.
    """

    parts: tuple[MergedSpins, ...]  #: each with real weights
    directions: tuple[complex, ...]  #: each part's line, as a unit complex number
    members: tuple[Array, ...]  #: each part's sites in the block
    slack: float  #: the most by which straightening the weights moved G or E(λ, 0)


def split_axes(block: MergedSpins) -> Axes | None:
    """The block as one or two independent parts with real weights, or None if it is not so."""
    largest = block.weights[np.argmax(np.abs(block.weights))]
    line = complex(largest / abs(largest)) if largest else 1 + 0j
    turned = block.weights / line
    across = np.abs(turned.imag) > np.abs(turned.real)
    off_axis = np.abs(np.where(across, turned.real, turned.imag))
    if off_axis.max() > SNAP * abs(largest):
        return None
    along = np.where(across, turned.imag, turned.real).astype(complex)
    found = [(np.flatnonzero(~across), line), (np.flatnonzero(across), 1j * line)]
    found = [(members, direction) for members, direction in found if len(members)]
    error = float(off_axis @ block.spins)
    return Axes(
        parts=tuple(MergedSpins(along[m], block.fields[m], block.spins[m]) for m, _ in found),
        directions=tuple(direction for _, direction in found),
        members=tuple(members for members, _ in found),
        slack=3 * error * (block.coherent_variance**0.5 + error),
    )
