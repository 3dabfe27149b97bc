"""DMRG on a tree.

The method is White's (Phys. Rev. Lett. 69, 2863), on the tree tensor network of Shi, Duan and
Vidal (Phys. Rev. A 74, 022320). Every site couples to every other through a few sums, so a run of
sites needs the more states the longer it is. In a chain of tensors each site pays for the bond of
half the chain. In a tree only the top two nodes do.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np

from tnbound.networks.sweep.branches import Branches, adjoint, carried, diagonalised, in_batches
from tnbound.networks.sweep.energy_variance import energy_variance
from tnbound.networks.sweep.enrichment import dominant
from tnbound.networks.sweep.node_solver import RootHamiltonian, descend, normalised, overlap
from tnbound.networks.sweep.passes import Effort, Level, Surroundings, down, up
from tnbound.networks.sweep.spin_waves import SpinWaves
from tnbound.networks.sweep.tree import Tree, on_leaves
from tnbound.support.types import Array

#: Branches of up to this many states keep them all, and are not swept: that would cost more.
_WHOLE = 16
#: Below this bond, sectors of equal size would waste too much of it.
_LEAST_BOND_FOR_PARITY = 16
#: Entries that break parity below this share of the largest change the energy only by rounding.
_PARITY_ERROR = 1e-7
#: Single precision serves while the allowance is above this share of the highest energy, and that
#: energy is within this factor of 1.
_SINGLE_ALLOWANCE, _SINGLE_RANGE = 1e-10, 1e6
#: The root is cheap, so it is solved this much further than a level, in up to so many steps.
_ROOT_SHARE, _ROOT_STEPS = 0.1, 1000


@dataclass(frozen=True, eq=False)
class Sweeper:
    """A state with its branches, for the sites of one Hamiltonian.

    A site is a stack (1 + k, level, level): its own part of H, and then of each A_k.
    """

    state: Tree
    branches: list[Branches]  #: for each level, from the leaves to the halves
    offsets: list[float]  #: the energy taken off those of each level
    whole: int  #: the levels of nodes that keep all their states
    energy: float
    discarded: float = 0.0  #: the most weight that the last sweep left out at one node

    @classmethod
    def of(
        cls, sites: list[Array], state: Tree, max_bond: int, weights: Sequence[Array] = ()
    ) -> Self:
        """Build the branches of ``state``.

        With ``weights``, its columns need not be independent, and their dominant span is taken.
        """
        if not has_parity(sites, max_bond):
            state = state.in_one_sector()
        below, leaves, offset = _leaves(sites, state.sectors)
        rows = min(leaves.shape[2], state.leaves.shape[2])
        levels = [
            Level(below, leaves, adjoint(leaves[:, :, :rows]) @ state.leaves[:, :, :rows], offset)
        ]
        whole = 0
        for i, old in enumerate(state.isometries):
            whole += whole == i and levels[-1].branches.size ** 2 <= min(_WHOLE, max_bond)
            work = partial(_rebuilt, levels[-1], old, whole > i, weights[i] if weights else None)
            levels.append(Level.joined(in_batches(work, len(old), old[0].size)))
        nodes = levels[1:]
        state = Tree(state.n, leaves, [level.isometries for level in nodes], state.root)
        branches, offsets = [x.branches for x in levels], [x.offset for x in levels]
        discarded = max(level.discarded for level in levels)
        return cls(state, branches, offsets, whole, np.nan, discarded)._rooted(levels[-1].change)

    @classmethod
    def of_waves(cls, sites: list[Array], waves: SpinWaves, effort: Effort) -> Self:
        """A first sweep, which takes the bases from the spin waves and solves only the root."""
        sectors = 2 if has_parity(sites, effort.max_bond) else 1
        state, weights = waves.state(sites, effort.allowance, effort.max_bond, sectors)
        found = cls.of(sites, state, effort.max_bond, weights)._rooted(None, effort.enough)
        beyond = max((1 - w.sum(axis=(1, 2)).min() for w in weights), default=0.0)
        return replace(found, discarded=max(found.discarded, float(beyond)))

    def swept(self, effort: Effort) -> Self:
        """After optimising each node once."""
        isometries, root = list(self.state.isometries), self.state.root
        branches, offsets = list(self.branches), list(self.offsets)
        root = root.astype(self.precision(effort.allowance))
        around = [
            Surroundings(
                branches[-1][::-1].astype(root.dtype), np.stack([root, root.swapaxes(1, 2)])
            )
        ]
        for i in reversed(range(self.whole + 1, len(isometries))):
            around.append(down(branches[i], isometries[i], around[-1], effort))
        change, discarded = None, 0.0
        for i in range(self.whole, len(isometries)):
            level = up(branches[i], change, isometries[i], around.pop(), effort)
            isometries[i], branches[i + 1], offsets[i + 1] = (
                level.isometries,
                level.branches,
                level.offset,
            )
            change, discarded = level.change, max(discarded, level.discarded)
        state = replace(self.state, isometries=isometries)
        return type(self)(state, branches, offsets, self.whole, np.nan, discarded)._rooted(
            change, effort.enough
        )

    def precision(self, allowance: float) -> np.dtype:
        """The number type in which to choose bases. The energy is always in double precision."""
        exact, highest = self.state.root.dtype, self.highest
        if (
            allowance < _SINGLE_ALLOWANCE * highest
            or not 1 / _SINGLE_RANGE < highest < _SINGLE_RANGE
        ):
            return exact
        return np.dtype(np.complex64 if exact.kind == "c" else np.float32)

    @property
    def highest(self) -> float:
        """The highest excitation in the basis of a half of the chain."""
        return float(self.branches[-1].energies.max())

    def variance(self) -> float:
        """⟨H²⟩ − ⟨H⟩²."""
        return energy_variance(self.state, self.branches, self.whole)

    def _rooted(self, change: Array | None, enough: float | None = None) -> Self:
        """With the root in the new bases of the halves, and solved if ``enough`` says how far."""
        root, h = self.state.root, RootHamiltonian(self.branches[-1])
        if change is not None:
            root = change[0] @ root @ change[1].swapaxes(1, 2)
        flat = root.reshape(1, -1).astype(np.result_type(root, self.branches[-1].axes))
        if enough is not None:
            flat = descend(h, flat, _ROOT_SHARE * enough, _ROOT_STEPS)
        flat = normalised(h, flat)
        energy = float(overlap(flat, h(flat))[0, 0]) + sum(self.offsets)
        return replace(
            self, state=replace(self.state, root=flat.reshape(root.shape)), energy=energy
        )

    def snapshot(self) -> dict[str, Array]:
        """Everything that `restored` needs to go on exactly as this would."""
        record = self.state.record()
        record["numbers"] = np.array([self.whole, self.energy, self.discarded, *self.offsets])
        for i, level in enumerate(self.branches):
            record[f"energies{i}"], record[f"axes{i}"] = level.energies, level.axes
        return record

    @classmethod
    def restored(cls, record: Mapping[str, Array]) -> Self:
        """The inverse of `snapshot`."""
        whole, energy, discarded, *offsets = record["numbers"].tolist()
        branches = [
            Branches(record[f"energies{i}"], record[f"axes{i}"]) for i in range(len(offsets))
        ]
        return cls(Tree.of_record(record), branches, offsets, int(whole), energy, discarded)


def has_parity(sites: list[Array], max_bond: int) -> bool:
    """Whether each site's H keeps the parity of its level, and each A_k flips it."""
    if max_bond < _LEAST_BOND_FOR_PARITY:
        return False
    stack = np.abs(on_leaves(sites, 0.0, 2))
    odd = np.add.outer(*2 * [np.arange(stack.shape[-1])]) % 2 == 1
    parts = (stack[:, 0], odd), (stack[:, 1:], ~odd)
    return all(part[..., wrong].max() <= _PARITY_ERROR * part.max() for part, wrong in parts)


def _leaves(sites: list[Array], sectors: int) -> tuple[Branches, Array, float]:
    """The sites as branches, as `diagonalised` gives them."""
    stack = on_leaves(sites, 0.0, sectors)
    units = {size: np.eye(size) for size in {len(site[0]) for site in sites}}
    unit = on_leaves([units[len(site[0])] for site in sites], 1.0, sectors)

    def by_sector(matrices: Array, flips: bool) -> Array:
        starts = [(p, (p + flips) % sectors) for p in range(sectors)]
        return np.stack([matrices[..., p::sectors, q::sectors] for p, q in starts], axis=-3)

    axes = by_sector(stack[:, 1:].swapaxes(0, 1), True)
    return diagonalised(by_sector(unit, False), by_sector(stack[:, 0], False), axes)


def _rebuilt(below: Level, old: Array, whole: bool, weights: Array | None, nodes: slice) -> Level:
    """Nodes on new branches, spanning all of their states, or else what the old nodes did."""
    pairs = slice(2 * nodes.start, 2 * nodes.stop)
    basis = old = carried(below.change[pairs], old[nodes])
    discarded = 0.0
    if whole:
        count, sectors, _, size, _, _ = old.shape
        unit = np.eye(sectors * size**2).reshape(sectors, size, size, -1)
        filled = np.any(below.isometries[pairs].reshape(2 * count, sectors, -1, size), axis=2)
        basis = carried(
            np.eye(size) * np.expand_dims(filled, -1),
            np.broadcast_to(unit, (count, sectors, *unit.shape)),
        )
    elif weights is not None:
        basis, discarded = dominant(old, weights[nodes], 0.0, weights[0].size)
    return Level.of(*below.branches.under(nodes), basis, old, discarded)
