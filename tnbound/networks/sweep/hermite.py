"""Hermite functions of a branch's sum of A, and how those of a node split among its branches.

A branch's coordinates x are its sums of the A_k, scaled to unit covariance in the mean-field state.
Its functions are F_n = F_0 Π_k He_(n_k)(ξ_k) / √(n_k!), with ξ linear in x and F_0 Gaussian.
Those of a node are sums of products of those of its branches. The coefficients have a Gaussian
generating function, exp(zᵀRz / 2), and so obey the recurrence

    √(n_i + 1) T[n + e_i] = Σ_j R_ij √n_j T[n − e_j],

where n runs over the quanta of all three legs. It only ever looks at fewer quanta, so leaving out
the high ones spoils nothing.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tnbound.networks.sweep.branches import adjoint, in_batches
from tnbound.networks.sweep.tree import on_leaves
from tnbound.support.types import Array


@dataclass(frozen=True, eq=False)
class Functions:
    """The F_n of the branches of one level."""

    spread: Array  #: (branch, k, k): the sums of the A_k are this times x
    #: (branch, k, k): ξ is this times x, and F_0 times the mean-field state is exp(−ξ² / 4).
    normal: Array
    #: (sector, state, k): the n that are kept, by rising sum, and −1 in empty states.
    quanta: Array

    @cached_property
    def raising(self) -> Array:
        """The creation operator of each mode, as (k, sector, row, column)."""
        steps = self.quanta[:, :, None] - self.quanta[::-1, None]
        filled = self.quanta[::-1, None, :, 0] >= 0
        unit = np.eye(self.quanta.shape[-1], dtype=int)[:, None, None, None]
        roots = np.sqrt(np.maximum(self.quanta, 0)).transpose(2, 0, 1)[..., None]
        return ((steps == unit).all(axis=-1) & filled) * roots


def on_sites(sites: list[Array], leaves: Functions) -> Array:
    """Each leaf's F_n in the levels of its site, whose lowest stands for F_0."""
    sectors = len(leaves.quanta)
    # The last mode lies along the site's own weight, and the others have nothing to act on.
    along = (leaves.normal @ np.linalg.inv(leaves.spread))[:, -1]
    xi = np.einsum("jk,jkpq->jpq", along, on_leaves(sites, 0.0, sectors)[:, 1:])
    table = np.zeros((leaves.quanta.max() + 2, *xi.shape[:2], 1))
    table[1, :, 0] = 1
    for n in range(len(table) - 2):
        table[n + 2] = (xi @ table[n + 1] - n**0.5 * table[n]) / (n + 1) ** 0.5
    index = np.where(leaves.quanta[..., :-1].any(axis=-1), 0, leaves.quanta[..., -1] + 1)
    parts = [table[index[p], :, p::sectors, 0] for p in range(sectors)]
    return np.array(parts).transpose(2, 0, 3, 1)


def coefficients(below: Functions, above: Functions) -> Array:
    """The F_n of each node in those of its branches, as a tensor."""
    pairs = _generator(below, above)
    sectors, size, _ = below.quanta.shape
    numbers = sectors**2 * size**2 * above.quanta.shape[1]
    parts = in_batches(
        lambda nodes: _recur(pairs[nodes], below, above), len(pairs), numbers // 4 + 1
    )
    return np.concatenate(parts)


def _generator(below: Functions, above: Functions) -> Array:
    """R, on the modes of a, of b and of the node: a Gaussian integral over the x of a and b."""
    nodes, k, _ = above.spread.shape
    both = np.concatenate([below.spread[::2], below.spread[1::2]], axis=2)
    joined = np.linalg.solve(above.spread, both)
    sources = np.zeros((nodes, 3 * k, 2 * k))
    sources[:, :k, :k], sources[:, k : 2 * k, k:] = below.normal[::2], below.normal[1::2]
    sources[:, 2 * k :] = above.normal @ joined
    form = np.eye(2 * k) - adjoint(joined) @ joined + adjoint(sources) @ sources
    return sources @ np.linalg.solve(form / 2, adjoint(sources)) - np.eye(3 * k)


def _recur(pairs: Array, below: Functions, above: Functions) -> Array:
    sectors, size, k = below.quanta.shape
    raising, nodes = below.raising, len(pairs)
    # Σ_j R_ij c_j† for each i, over the modes of a and over those of b.
    by_leg = pairs.swapaxes(0, 1).reshape(3 * k, nodes, 3, k)[:, :, :2].transpose(2, 0, 1, 3)
    of_a, of_b = (by_leg @ raising.reshape(k, -1)).reshape(2, 3 * k, nodes, *raising.shape[1:])

    # F_0 is exp(c†Rc† / 2) on the branches' own F_0, summed as a series of matrices (a, b).
    term = np.zeros((nodes, sectors, size, size))
    term[:, 0, 0, 0] = 1
    within_a = (raising[:, None] @ of_a[:k, :, ::-1]).sum(axis=0) / 2
    within_b = adjoint(raising[:, None] @ of_b[k : 2 * k, :, ::-1]).sum(axis=0) / 2
    across, lowest = adjoint(of_b[:k]), term.copy()
    for order in range(1, below.quanta.sum(axis=-1).max() + 1):
        both = (raising[:, None] @ term[:, ::-1] @ across).sum(axis=0)
        term = (within_a @ term + term @ within_b + both) / order
        lowest += term
    lowest /= np.sqrt(np.sum(lowest**2, axis=(1, 2, 3), keepdims=True))

    # Summed over i with the weights √n_i, the recurrence gives all the n of one sum at once.
    result = np.zeros((nodes, sectors, sectors, size, size, above.quanta.shape[1]))
    result[:, 0, ..., 0] = lowest
    sums, lowering = above.quanta.sum(axis=-1), adjoint(above.raising)
    own = pairs[:, 2 * k :, 2 * k :]
    twice = np.einsum("nij,ijpxy->npxy", own, lowering[None, :, ::-1] @ lowering[:, None])
    shells = [slice(0, 0), slice(0, 1)]
    for total in range(1, sums.max() + 1):
        p, members = total % sectors, np.flatnonzero(sums[total % sectors] == total)
        before, last, shell = *shells[-2:], slice(members[0], members[-1] + 1)
        source = np.ascontiguousarray(result[:, sectors - 1 - p, ..., last])
        moved = _raised(of_a[2 * k :], of_b[2 * k :], source, p)
        new = (moved @ lowering[:, None, p, last, shell]).sum(axis=0)
        new += (
            result[:, p, ..., before].reshape(nodes, len(new[0]), -1) @ twice[:, p, before, shell]
        )
        result[:, p, ..., shell] = new.reshape(*source.shape[:-1], -1) / total
        shells.append(shell)
    return result


def _raised(of_a: Array, of_b: Array, source: Array, sector: int) -> Array:
    """Operators on a plus ones on b, applied to the one sector that they take to ``sector``."""
    nodes, sectors, a, _, e = source.shape
    moved = of_b[:, :, :: -1 if sector else 1, None] @ source
    moved += (of_a @ source.reshape(nodes, sectors, a, -1)[:, ::-1]).reshape(moved.shape)
    return moved.reshape(len(moved), nodes, -1, e)
