"""A state as a binary tree of isometries, whose leaves are the sites in their order.

                 root
               ┌──┴──┐
             ┌─┴─┐ ┌─┴─┐      isometries, one array for each level
             1   2 3   4      leaves

The number of leaves is a power of two. The sites are spread evenly over them, and a leaf without
a site has one state. `branches` says how the arrays are ordered.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from tnbound.networks.sweep.branches import OTHER, adjoint, on_e
from tnbound.support.types import Array


def places(n: int) -> tuple[Array, int]:
    """The leaf of each of n sites, and the number of leaves."""
    count = max(2, 1 << (n - 1).bit_length())
    return np.arange(n) * count // n, count


def on_leaves(arrays: Sequence[Array], corner: float, sectors: int) -> Array:
    """One array for each site, on its leaf and padded with zeros to a multiple of ``sectors``.

    A leaf without a site has ``corner`` as its first entry.
    """
    where, count = places(len(arrays))
    *rest, rows, width = map(max, zip(*{array.shape for array in arrays}, strict=True))
    sites = padded(arrays, rows + -rows % sectors, width + -width % sectors)
    result = np.zeros((count, *rest, *sites.shape[-2:]), sites.dtype)
    result[..., 0, 0], result[where] = corner, sites
    return result


def padded(arrays: Sequence[Array], rows: int, width: int) -> Array:
    """The arrays as one, with their last two axes padded with zeros."""
    kinds = defaultdict(list)
    for j, array in enumerate(arrays):
        kinds[array.shape[-2:]].append(j)
    dtype = np.result_type(*{array.dtype for array in arrays})
    result = np.zeros((len(arrays), *arrays[0].shape[:-2], rows, width), dtype)
    for shape, chosen in kinds.items():
        result[chosen, ..., : shape[0], : shape[1]] = [arrays[j] for j in chosen]
    return result


@dataclass(frozen=True, eq=False)
class Tree:
    """A normalised state. Nothing ever writes to its arrays."""

    n: int  #: the sites
    #: (leaf, sector, row, state): with S sectors, row i of sector p is the site's level S·i + p.
    leaves: Array
    isometries: list[Array]  #: from the bottom level up
    root: Array  #: (sector, left half, right half)

    @classmethod
    def product(cls, vectors: Sequence[Array], sectors: int = 1) -> Self:
        """The product of one vector for each site. With two sectors, each must be even."""
        columns = on_leaves([(v / np.linalg.norm(v))[:, None] for v in vectors], 1.0, sectors)
        leaves = np.stack([columns[:, p::sectors, :1] for p in range(sectors)], axis=1)
        counts = [len(leaves) >> level for level in range(1, len(leaves).bit_length() - 1)]
        isometries = [np.zeros((count, sectors, sectors, 1, 1, 1)) for count in counts]
        for isometry in isometries:
            isometry[:, 0, 0] = 1
        return cls(len(vectors), leaves, isometries, np.eye(sectors)[0].reshape(-1, 1, 1))

    @property
    def sectors(self) -> int:
        """Two where parity is kept, else one."""
        return len(self.root)

    @property
    def bond(self) -> int:
        """The most states of any branch above the leaves."""
        return self.sectors * max(u.shape[-1] for u in self.isometries or [self.root])

    @property
    def size(self) -> int:
        """The numbers in the state."""
        return sum(u.size for u in self.isometries) + self.root.size

    def in_one_sector(self) -> Self:
        """The same state, for a Hamiltonian without parity."""
        if self.sectors == 1:
            return self
        count, _, rows, size = self.leaves.shape
        leaves = np.zeros((count, rows, 2, 2, size), self.leaves.dtype)
        root = np.zeros((2, self.root.shape[1], 2, self.root.shape[2]), self.root.dtype)
        for p in range(2):
            leaves[:, :, p, p], root[p, :, p] = self.leaves[:, p], self.root[p]
        isometries = [unblocked(u)[:, None, None] for u in self.isometries]
        matrix = root.reshape(1, 2 * len(root[0]), -1)
        return type(self)(self.n, leaves.reshape(count, 1, 2 * rows, -1), isometries, matrix)

    def densities(self) -> Array:
        """Each site's density matrix, padded with zeros."""
        halves = np.stack([self.root, self.root.swapaxes(1, 2)])
        density = halves @ adjoint(halves)
        for isometry in reversed(self.isometries):
            ket, bra = facing_branches(on_e(isometry, density)), facing_branches(isometry)
            shape = (*ket.shape[:2], -1, ket.shape[-1])
            density = ket.reshape(shape).swapaxes(-1, -2) @ bra.reshape(shape).conj()
        density = self.leaves @ density @ adjoint(self.leaves)
        size = self.sectors * density.shape[-1]
        result = np.zeros((len(density), size, size), density.dtype)
        for p in range(self.sectors):
            result[:, p :: self.sectors, p :: self.sectors] = density[:, p]
        return result[places(self.n)[0]]

    def record(self) -> dict[str, Array]:
        """The state as named arrays."""
        levels = {f"level{i}": isometry for i, isometry in enumerate(self.isometries)}
        return {"n": np.array([self.n]), "leaves": self.leaves, "root": self.root, **levels}

    @classmethod
    def of_record(cls, record: Mapping[str, Array]) -> Self:
        """The inverse of `record`."""
        depth = len(record["leaves"]).bit_length() - 2
        isometries = [np.asarray(record[f"level{i}"]) for i in range(depth)]
        return cls(int(record["n"][0]), record["leaves"], isometries, record["root"])


def facing_branches(tensor: Array) -> Array:
    """Each node twice: with legs (b, e, a), and with legs (a, e, b)."""
    nodes, sectors, _, a, b, e = tensor.shape
    result = np.empty((nodes, 2, sectors, sectors, b, e, a), tensor.dtype)
    for (both, first), second in np.ndenumerate(OTHER[sectors]):
        result[:, 0, first, second] = tensor[:, both, first].transpose(0, 2, 3, 1)
        result[:, 1, second, first] = tensor[:, both, first].transpose(0, 1, 3, 2)
    return result.reshape(2 * nodes, sectors, sectors, b, e, a)


def unblocked(tensor: Array) -> Array:
    """(node, a, b, e), with the sectors of each leg one after the other."""
    nodes, sectors, _, a, b, e = tensor.shape
    result = np.zeros((nodes, sectors, a, sectors, b, sectors, e), tensor.dtype)
    for (both, first), second in np.ndenumerate(OTHER[sectors]):
        result[:, first, :, second, :, both] = tensor[:, both, first]
    return result.reshape(nodes, sectors * a, sectors * b, sectors * e)
