"""Runs of sites in a truncated basis, and the contractions of H = Σ_k A_k² + Σ_j h_j on them.

Each A_k is a sum over sites. A *branch* is a set of sites in a basis that diagonalises its part of
H. A *node* joins two branches, a and b, with a third leg e. All the branches or nodes of one level
of the tree share arrays, whose first axis counts them, so that NumPy loops over them.

Every basis is split into *sectors*: two where a parity is conserved that each A_k flips, else one.
The same code serves both, since reversing an axis of length one does nothing.

- An operator is (branch, sector, row, column), and the sector is that of its rows.
- A tensor is (node, sector of a and b together, sector of a, a, b, e).

A basis with fewer states than its array is padded with *empty* ones, which nothing couples to.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Self, TypeVar

import numpy as np

from tnbound.support.threads import in_threads
from tnbound.support.types import Array

T = TypeVar("T")

#: Nodes are worked on together up to this many numbers, so that a batch stays in the cache.
_BATCH = 2**15
#: An empty state lies this factor above the highest of the others, so that it is never filled.
_ABOVE = 1.01
#: For one sector and for two: the sector of b, given that of a and b together and that of a.
OTHER = {1: np.array([[0]]), 2: np.array([[0, 1], [1, 0]])}


@dataclass(frozen=True, eq=False)
class Branches:
    """H and each A_k of several branches."""

    energies: Array  #: (branch, sector, state), counted from each branch's lowest
    axes: Array  #: the A_k, as (k, branch, sector, row, column)

    def __len__(self) -> int:
        return len(self.energies)

    def __getitem__(self, which: slice | Array) -> Self:
        return type(self)(self.energies[which], self.axes[:, which])

    @property
    def size(self) -> int:
        """The states of one branch, empty ones included."""
        return int(self.energies[0].size)

    def under(self, nodes: slice) -> tuple[Self, Self]:
        """The branches a and b of these nodes of the next level."""
        first, stop = 2 * nodes.start, 2 * nodes.stop
        return self[first:stop:2], self[first + 1 : stop : 2]

    def astype(self, dtype: np.dtype) -> Self:
        """In another precision."""
        energies = self.energies.astype(np.finfo(dtype).dtype, copy=False)
        return type(self)(energies, self.axes.astype(dtype, copy=False))

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        """All the branches of ``parts``, padded to one size."""
        if len(parts) == 1:
            return parts[0]
        energies = stacked([part.energies for part in parts], max(p.energies.max() for p in parts))
        return cls(energies, stacked([part.axes for part in parts], axis=1))


def in_batches(work: Callable[[slice], T], nodes: int, size: int) -> list[T]:
    """``work`` on all the nodes, of ``size`` numbers each, shared among the threads.

    The batches do not depend on the number of threads, so neither does any result.
    """
    step = 1 << max(_BATCH // size, 1).bit_length() - 1
    return in_threads(work, [slice(i, min(i + step, nodes)) for i in range(0, nodes, step)])


def stacked(arrays: Sequence[Array], fill: float = 0.0, axis: int = 0) -> Array:
    """The arrays joined along ``axis``, and padded with ``fill`` along the others."""
    if len(arrays) == 1:
        return arrays[0]
    shape = np.max([array.shape for array in arrays], axis=0)
    shape[axis] = sum(array.shape[axis] for array in arrays)
    result, first = np.full(shape, fill, np.result_type(*{a.dtype for a in arrays})), 0
    for array in arrays:
        place = [slice(size) for size in array.shape]
        place[axis] = slice(first, first := first + array.shape[axis])
        result[tuple(place)] = array
    return result


def adjoint(matrices: Array) -> Array:
    """The conjugate transpose of each matrix."""
    return matrices.conj().swapaxes(-1, -2)


def columns(tensor: Array) -> Array:
    """For each sector, the tensor as a matrix from e to a and b."""
    return tensor.reshape(*tensor.shape[:-4], -1, tensor.shape[-1])


def on_a(operator: Array, tensor: Array, flips: bool = True) -> Array:
    """An operator applied to leg a. Axes before the node's are broadcast."""
    *rest, b, e = tensor.shape
    flat = tensor.reshape(*rest, b * e)
    result = operator[..., None, :, :, :] @ (flat[..., ::-1, ::-1, :, :] if flips else flat)
    return result.reshape(*result.shape[:-1], b, e)


def on_b(operator: Array, tensor: Array, flips: bool = True) -> Array:
    """An operator applied to leg b."""
    by_sector = operator.take(OTHER[operator.shape[-3]], axis=-3)[..., None, :, :]
    return by_sector @ (tensor[..., ::-1, :, :, :, :] if flips else tensor)


def on_e(tensor: Array, matrix: Array) -> Array:
    """The tensor times a matrix, on leg e."""
    result = columns(tensor) @ matrix
    return result.reshape(*result.shape[:-2], *tensor.shape[-4:-1], -1)


def carried(change: Array, tensor: Array) -> Array:
    """The tensor in new bases of its branches, given the overlaps ⟨new|old⟩ of each branch."""
    return on_a(change[::2], on_b(change[1::2], tensor, False), False)


def pair_energies(a: Branches, b: Branches) -> Array:
    """The energy of a plus that of b, as a tensor with an e of length one."""
    of_b = b.energies.take(OTHER[b.energies.shape[1]], axis=1)
    return a.energies[:, None, :, :, None, None] + of_b[:, :, :, None, :, None]


def pushed(a: Branches, b: Branches, tensor: Array) -> Array:
    """Each A_k of a and b together, applied to the tensor."""
    result = on_a(a.axes, tensor)
    result += on_b(b.axes, tensor)
    return result


def images(a: Branches, b: Branches, tensor: Array) -> tuple[Array, Array]:
    """H, and each A_k, of a and b together, applied to the tensor.

    H = H_a + H_b + 2 Σ_k A_k B_k, where A_k now acts on a alone and B_k on b.
    """
    moved = on_b(b.axes, tensor)
    image = pair_energies(a, b) * tensor
    for term in on_a(2 * a.axes, moved):
        image += term
    moved += on_a(a.axes, tensor)
    return image, moved


def merge(a: Branches, b: Branches, basis: Array) -> tuple[Branches, Array, float]:
    """The branches of a and b together, in the span of the independent columns of ``basis``.

    Returns them as `diagonalised` does. Columns of zeros are empty states.
    """
    image, moved = images(a, b, basis)
    bra = adjoint(columns(basis))
    return diagonalised(bra @ columns(basis), bra @ columns(image), bra @ columns(moved))


def diagonalised(overlaps: Array, inside: Array, axes: Array) -> tuple[Branches, Array, float]:
    """Branches from the matrices of 1, H and each A_k between some vectors.

    Also returns the new states as columns of coefficients of those vectors, and the sum of the
    energies that were taken off, so that each branch's lowest is 0.
    """
    unit = np.eye(overlaps.shape[-1])
    empty = overlaps.diagonal(axis1=-1, axis2=-2) == 0
    back = np.linalg.inv(np.linalg.cholesky(overlaps + unit * empty[..., None]))
    inside = back @ inside @ adjoint(back)
    # Empty states get an energy above all others, and so come last.
    above = _ABOVE * np.abs(inside).sum(axis=-1).max() + 1e-100
    energies, vectors = np.linalg.eigh(inside + unit * (above * empty[..., None]))
    filled = np.arange(len(unit)) < len(unit) - empty.sum(axis=-1, keepdims=True)
    size = filled.sum(axis=-1).max()
    rotation = (adjoint(back) @ (vectors * filled[..., None, :]))[..., :size]
    lowest = energies[..., 0].min(axis=1)
    energies = (energies - lowest[:, None, None]) * filled
    energies = np.where(filled, energies, _ABOVE * energies.max() + 1e-100)[..., :size]
    axes = adjoint(rotation) @ axes @ rotation[:, ::-1]
    return Branches(energies, axes), rotation, float(lowest.sum())
