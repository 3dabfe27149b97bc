"""The two halves of a sweep: down the tree for the baths, and up it for the bases.

A node's *bath* is all the sites outside it, as one more branch. Its *centre* is the matrix that
joins its basis to the bath's. Given those, each node is a ground-state problem of the whole chain,
so all the nodes of a level can be solved at once, as the stretches of a chain are in Stoudenmire
and White (Phys. Rev. B 87, 155137). A node passes only its basis on, so nothing is counted twice.
"""

from dataclasses import dataclass

import numpy as np

from tnbound.networks.sweep.branches import (
    Branches,
    adjoint,
    carried,
    columns,
    in_batches,
    merge,
    on_e,
    stacked,
)
from tnbound.networks.sweep.enrichment import enriched_basis
from tnbound.networks.sweep.node_solver import NodeHamiltonian, descend
from tnbound.networks.sweep.tree import facing_branches
from tnbound.support.types import Array

#: The most steps for one node. The next sweep goes on from there.
_MOST_STEPS = 200
#: A bath only guides the choice of a basis, so its cutoff is this much coarser.
_BATH_CUTOFF = 1.5
#: A bath has at most this factor, and then this number, more states than the branch that it faces.
_BATH_FACTOR, _BATH_EXTRA = 1.5, 4


@dataclass(frozen=True)
class Effort:
    """What one sweep may spend."""

    allowance: float  #: the energy that truncation may cost on one level of the tree
    enough: float  #: a level is solved once a step gains less energy than this
    max_bond: int


@dataclass(frozen=True, eq=False)
class Surroundings:
    """What the nodes of one level see of the rest, in the precision of the sweep."""

    baths: Branches
    centres: Array  #: (node, sector, own state, state of the bath)


@dataclass(frozen=True, eq=False)
class Level:
    """The nodes of one level, in new bases."""

    branches: Branches
    isometries: Array
    change: Array  #: the overlaps ⟨new|old⟩
    offset: float  #: the energy taken off the branches
    discarded: float = 0.0

    @classmethod
    def of(cls, a: Branches, b: Branches, basis: Array, old: Array, discarded: float) -> "Level":
        """In the span of ``basis``, and in the precision of the branches."""
        change = adjoint(columns(basis)) @ columns(old)
        basis = basis.astype(np.result_type(basis, a.axes), copy=False)
        branches, rotation, offset = merge(a, b, basis)
        return cls(branches, on_e(basis, rotation), adjoint(rotation) @ change, offset, discarded)

    @classmethod
    def joined(cls, parts: list["Level"]) -> "Level":
        """Several batches as one."""
        return cls(
            Branches.joined([part.branches for part in parts]),
            stacked([part.isometries for part in parts]),
            stacked([part.change for part in parts]),
            sum(part.offset for part in parts),
            max(part.discarded for part in parts),
        )


def down(below: Branches, isometries: Array, around: Surroundings, effort: Effort) -> Surroundings:
    """The surroundings of the branches of these nodes: each one's sibling, and its node's bath."""
    dtype = around.centres.dtype
    below = below.astype(dtype)
    cutoff = _BATH_CUTOFF * _cutoff(below, around.baths, effort)
    bond = int(_BATH_FACTOR * below.size) + _BATH_EXTRA

    def work(nodes: slice) -> tuple[Branches, Array]:
        tensor = facing_branches(on_e(isometries[nodes].astype(dtype), around.centres[nodes]))
        own = np.arange(2 * nodes.start, 2 * nodes.stop)
        siblings, outside = below[own ^ 1], around.baths[own // 2]
        basis, _ = enriched_basis(siblings, outside, below[own], tensor, cutoff, bond)
        baths, rotation, _ = merge(siblings, outside, basis)
        centres = adjoint(rotation) @ (adjoint(columns(basis)) @ columns(tensor))
        return baths.astype(dtype), centres.swapaxes(2, 3).astype(dtype)

    baths, centres = zip(*in_batches(work, len(isometries), isometries[0].size), strict=True)
    return Surroundings(Branches.joined(baths), stacked(centres))


def up(
    below: Branches, change: Array | None, isometries: Array, around: Surroundings, effort: Effort
) -> Level:
    """Solve each node and choose its basis. ``change`` is that of its branches, if they are new."""
    dtype, count = around.centres.dtype, len(isometries)
    cutoff = _cutoff(below, around.baths, effort)

    def work(nodes: slice) -> Level:
        old = isometries[nodes].astype(dtype)
        if change is not None:
            old = carried(change[2 * nodes.start : 2 * nodes.stop].astype(dtype), old)
        a, b = below.under(nodes)
        rough = a.astype(dtype), b.astype(dtype)
        h = NodeHamiltonian(*rough, around.baths[nodes])
        tensor = descend(h, on_e(old, around.centres[nodes]), effort.enough / count, _MOST_STEPS)
        basis, discarded = enriched_basis(
            *rough, around.baths[nodes], tensor, cutoff, effort.max_bond
        )
        return Level.of(a, b, basis, old, discarded)

    return Level.joined(in_batches(work, count, below.size**2 * around.baths.energies.shape[-1]))


def _cutoff(below: Branches, baths: Branches, effort: Effort) -> float:
    """The least weight worth a state: leaving one out costs its weight times the highest energy."""
    highest = float(below.energies.max()) + float(baths.energies.max())
    return effort.allowance / len(baths) / (highest + 1e-100)
