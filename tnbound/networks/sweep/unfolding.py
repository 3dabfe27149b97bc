"""A tree as a matrix product state, and back.

To unfold, each node is split into its two branches, from the root down and from left to right:

    left ── node ── right      →      left ── a ── b ── right

The state is in canonical form throughout, so each new bond can be cut to its Schmidt vectors. A cut
between two sites crosses several bonds of the tree, and so needs more states than any one of them.
"""

import numpy as np

from tnbound.networks.states import right_canonical, split_off
from tnbound.networks.sweep.branches import adjoint, stacked
from tnbound.networks.sweep.tree import Tree, on_leaves, places, unblocked
from tnbound.support.types import Array

#: Schmidt values below this are dropped.
_NEGLIGIBLE = 1e-13
#: The limit on the bond is this much above the tree's own, which costs a few per cent of the tree's
#: error. It is higher where sites × bond³ stays within the next number, a second or two of work.
_WIDER, _WORK = 1.5, 6e8
#: A random sketch has this many more columns than the bond, as a factor.
_OVERSAMPLING = 1.25
#: Up to this size a full singular value decomposition is quick.
_SMALL = 100
#: The states that a bond drops hold about so many excitations of one site.
_QUANTA = 30


def unfolded_bond(state: Tree) -> int:
    """The bond at which a result is unfolded."""
    return int(max(_WIDER * state.bond, (_WORK / state.n) ** (1 / 3)))


def unfolded(state: Tree, levels: Array, bond: int) -> list[Array]:
    """The tensors (left, site, right) on sites with so many levels. They are left isometries."""
    rng = np.random.default_rng(0)
    flat = Tree(state.n, state.leaves, [], state.root).in_one_sector()
    sites = dict(zip(places(state.n)[0].tolist(), levels, strict=True))
    tensors = []

    def branch(level: int, index: int, centre: Array) -> Array:
        """Emit the sites of a branch, given (left, its state, right). Returns what is left over."""
        if level >= 0:
            node = unblocked(state.isometries[level][index : index + 1])[0]
            return split(level, index, node, centre)
        tensor = flat.leaves[index, 0, : sites.get(index, 1)] @ centre
        if index not in sites:
            return tensor[:, 0]
        isometry, rest = np.linalg.qr(tensor.reshape(-1, tensor.shape[2]))
        tensors.append(isometry.reshape(len(tensor), -1, len(rest)))
        return rest

    def split(level: int, index: int, node: Array, centre: Array) -> Array:
        a, b, _ = node.shape
        left, _, right = centre.shape
        matrix = (node.reshape(a * b, -1) @ centre).reshape(left * a, b * right)
        first, second = _factors(matrix, bond, rng)
        del matrix
        rest = branch(level - 1, 2 * index, first.reshape(left, a, -1))
        return branch(level - 1, 2 * index + 1, (rest @ second).reshape(-1, b, right))

    rest = split(len(state.isometries), 0, flat.root[0, ..., None], np.ones((1, 1, 1)))
    tensors[-1] = tensors[-1] * (rest[0, 0] / abs(rest[0, 0]))
    return tensors


def weight_of(energy: float, sites: list[Array]) -> float:
    """A weight that every bond may drop, at a cost of about ``energy`` in all."""
    excitation = _QUANTA * max(float(np.abs(site[0]).max()) for site in sites)
    return energy / (len(sites) * excitation + energy)


def folded(tensors: list[Array], max_bond: int, spare: float = 0.0) -> Tree:
    """The tree of the tensors (left, site, right), with at most ``max_bond`` states on a branch.

    Each branch drops its states of a weight below ``spare``.
    """
    rng = np.random.default_rng(0)
    n, (where, count) = len(tensors), places(len(tensors))
    leaves = on_leaves([np.eye(tensor.shape[1]) for tensor in tensors], 1.0, 1)[:, None]
    sites, row = dict(zip(where.tolist(), tensors, strict=True)), [tensors[0]]
    for leaf in range(1, count):
        row.append(sites[leaf] if leaf in sites else np.eye(row[-1].shape[2])[:, None])
    levels, width = [], leaves.shape[-1]
    while len(row) > 2:
        nodes, joined, rest = [], [], np.ones((1, 1))
        row = right_canonical(row)
        for first, second in zip(row[::2], row[1::2], strict=True):
            left, a, (_, b, right) = len(rest), first.shape[1], second.shape
            node, inside = _paired(np.tensordot(rest, first, 1), second, max_bond, rng)
            weights = np.linalg.norm(inside, axis=1) ** 2
            kept = weights >= spare * weights.sum()
            node = np.pad(node[:, kept].reshape(a, b, -1), ((0, width - a), (0, width - b), (0, 0)))
            inside = inside[kept].reshape(-1, left, right).swapaxes(0, 1)
            isometry, rest = np.linalg.qr(inside.reshape(-1, right))
            nodes.append(node[None, None, None])
            joined.append(isometry.reshape(left, -1, len(rest)))
        levels.append(stacked(nodes))
        row, width = joined, levels[-1].shape[-1]
    root = row[0][0] @ row[1][..., 0]
    root = np.pad(root / np.linalg.norm(root), [(0, width - size) for size in root.shape])
    return Tree(n, leaves, levels, root[None])


def _paired(
    first: Array, second: Array, bond: int, rng: np.random.Generator
) -> tuple[Array, Array]:
    """`split_off` for two neighbours, as a matrix from their sites to their outer bonds.

    That matrix has bond⁴ entries, so a large one is never formed: see `_factors` for the sketch.
    """
    (left, a, _), (_, b, right) = first.shape, second.shape
    width = max(int(_WIDER * bond), _SMALL)
    if min(a * b, left * right) <= width:
        pair = np.tensordot(first, second, 1).transpose(1, 2, 0, 3)
        return split_off(pair.reshape(a * b, -1), bond)
    on_left = np.tensordot(rng.normal(size=(width, left)), first, 1)
    on_right = np.tensordot(rng.normal(size=(width, right)), second, (1, 2))
    span = np.linalg.qr((on_left @ on_right).reshape(width, -1).T)[0]
    rows, flat = first.swapaxes(1, 2).reshape(-1, a), second.reshape(-1, right)
    inside = [(rows @ v.reshape(a, b)).reshape(left, -1) @ flat for v in adjoint(span)]
    turn, rest = split_off(np.reshape(inside, (width, -1)), bond)
    return span @ turn, rest


def _factors(matrix: Array, bond: int, rng: np.random.Generator) -> tuple[Array, Array]:
    """The matrix as a product of rank at most ``bond``, whose second factor has orthonormal rows.

    A large one is first cut to a random sketch of its rows (Halko, Martinsson and Tropp, SIAM Rev.
    53, 217).
    """
    width = min(int(_OVERSAMPLING * bond), *matrix.shape)
    sketch = matrix if width == len(matrix) else rng.normal(size=(width, len(matrix))) @ matrix
    span = np.linalg.qr(adjoint(sketch))[0]
    inside = matrix @ span
    if width <= _SMALL:
        _, values, turn = np.linalg.svd(np.linalg.qr(inside, mode="r"))
    else:  # Three times as fast, and good to the root of the rounding error.
        weights, vectors = np.linalg.eigh(adjoint(inside) @ inside)
        values, turn = np.sqrt(np.maximum(weights[::-1], 0)), adjoint(vectors[:, ::-1])
    turn = turn[: min(bond, np.count_nonzero(values > _NEGLIGIBLE * values[0]))]
    return inside @ adjoint(turn), turn @ adjoint(span)
