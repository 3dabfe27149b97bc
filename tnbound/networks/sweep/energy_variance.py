"""The energy variance of a tree, without H² and without cancellation.

Let P project on the basis of a branch, and let X run over (H, A_1, A_2, …) of its sites. The
branch's *leaks* are the matrices

    L_xy = P X_x (1 − P) X_y P,

the overlaps of what those operators push out of the basis. The leaks of a node follow from those
of its two branches. At the root the basis is the state itself, and L_00 = ⟨H²⟩ − ⟨H⟩².

Leaks are stored as (x, y, branch, sector, row, column).
"""

from functools import partial

import numpy as np

from tnbound.networks.sweep.branches import (
    Branches,
    adjoint,
    columns,
    images,
    in_batches,
    on_a,
    on_b,
    on_e,
)
from tnbound.networks.sweep.tree import Tree
from tnbound.support.types import Array


def energy_variance(state: Tree, branches: list[Branches], whole: int) -> float:
    """⟨H²⟩ − ⟨H⟩², given the branches of each level. The lowest ``whole`` levels leak nothing."""
    top = np.zeros((1, state.sectors, *state.root.shape, 1), state.root.dtype)
    top[0, 0, ..., 0] = state.root
    leaks = None
    for below, isometries in list(zip(branches, [*state.isometries, top], strict=True))[whole:]:
        work = partial(_leaks, below, leaks, isometries)
        leaks = np.concatenate(in_batches(work, len(isometries), isometries[0].size), axis=2)
    assert leaks is not None
    return max(float(leaks[0, 0, 0, 0, 0, 0].real), 0.0)


def _leaks(below: Branches, inherited: Array | None, isometries: Array, nodes: slice) -> Array:
    """The leaks of some nodes, from those of the level below."""
    (a, b), isometry = below.under(nodes), isometries[nodes]
    image, moved = images(a, b, isometry)
    bra = adjoint(columns(isometry))
    lost = [columns(x - on_e(isometry, bra @ columns(x))) for x in (image, *moved)]
    del image, moved
    leaks = np.zeros((len(lost), len(lost), *bra.shape[:-1], bra.shape[-2]), bra.dtype)
    for x, left in enumerate(lost):
        for y in range(x + 1):
            # An A_k has flipped the sector.
            leaks[x, y] = (adjoint(left) @ lost[y])[:, :: -1 if x else 1]
    del lost
    if inherited is not None:
        pairs = inherited[:, :, 2 * nodes.start : 2 * nodes.stop]
        _add_inherited(leaks, a, b, isometry, pairs[:, :, ::2], pairs[:, :, 1::2])
    for x in range(len(leaks)):
        for y in range(x):
            leaks[y, x] = adjoint(leaks[x, y])[:, :: 1 if y else -1]
    return leaks


def _add_inherited(
    leaks: Array, a: Branches, b: Branches, isometry: Array, of_a: Array, of_b: Array
) -> None:
    """Add, for x ≥ y, what leaves the basis of a, that of b, or both.

    The node's H is H_a + H_b + 2 Σ_k A_k B_k, so what leaves a meets 1 or 2B_k on b, and only the
    last term can leave both.
    """
    bra = adjoint(columns(isometry))
    total = on_a(of_a[0, 0], isometry, False) + on_b(of_b[0, 0], isometry, False)
    # The terms of L_00 come with their adjoints, so half of each is gathered.
    total /= 2
    for x in range(1, len(leaks)):
        from_a, from_b = on_a(of_a[x, 0], isometry), on_b(of_b[x, 0], isometry)
        cross_a, cross_b = from_a.copy(), from_b.copy()
        for y in range(1, len(leaks)):
            out_of_a, out_of_b = (
                on_a(of_a[x, y], isometry, False),
                on_b(of_b[x, y], isometry, False),
            )
            cross_a += on_b(2 * b.axes[y - 1], out_of_a)
            cross_b += on_a(2 * a.axes[y - 1], out_of_b)
            total += on_a(2 * of_a[x, y], out_of_b, False)
            if y <= x:
                leaks[x, y] += bra @ columns(out_of_a + out_of_b)
        leaks[x, 0] += bra @ columns(cross_a + cross_b)
        total += on_b(b.axes[x - 1], from_a + cross_a)
        total += on_a(a.axes[x - 1], from_b + cross_b)
    half = bra @ columns(total)
    leaks[0, 0] += half + adjoint(half)
