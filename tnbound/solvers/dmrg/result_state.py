"""A run's state as plain arrays, which can be stored, and the quimb state that they stand for."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from tnbound.model.observables import Observables
from tnbound.networks.states import user_state
from tnbound.networks.sweep.hamiltonian import Chain
from tnbound.networks.sweep.tree import Tree
from tnbound.networks.sweep.unfolding import unfolded, unfolded_bond
from tnbound.solvers.dmrg import memory
from tnbound.support.threads import one_blas_thread
from tnbound.support.types import Array, Real


def network_of(state: Tree, chain: Chain, gap: float) -> dict[str, Array]:
    """The tree, each site's basis, and the Δ that a later run may start from."""
    return {
        **state.record(),
        "levels": chain.levels,
        "rows": np.array([len(basis) for basis in chain.bases]),
        "offsets": chain.offsets,
        "dims": chain.dims,
        "bases": np.concatenate([basis.ravel() for basis in chain.bases]),
        "gap": np.array([gap]),
    }


def state_of(obs: Observables, lam: Real, network: Mapping[str, Array]) -> tuple[Any, Array]:
    """The quimb MPS in the user's basis, and the site that each tensor stands for."""
    state, levels, rows = Tree.of_record(network), network["levels"], network["rows"]
    bond = unfolded_bond(state)
    size = 2 * float(levels.sum()) * bond**2 * state.root.itemsize  # quimb takes a copy.
    if len(levels) > 2 * math.log2(bond) and size > memory.room():
        raise ValueError(
            f"The state as an MPS would need about {size / 1e9:.3g} GB of memory, and the limit is "
            f"{memory.room() / 1e9:.3g} GB. The energy, mean and gradient do not need it. For a "
            "smaller state, raise tol."
        )
    bases = np.split(network["bases"], np.cumsum(rows * levels)[:-1])
    with one_blas_thread():
        tensors = unfolded(state, levels, bond)
        for j, (first, dim) in enumerate(zip(network["offsets"], network["dims"], strict=True)):
            window = bases[j].reshape(rows[j], -1) @ tensors[j]
            tensors[j] = np.pad(window, ((0, 0), (first, dim - first - rows[j]), (0, 0)))
        reduction = None if obs.family is None else obs.reduction
        return user_state(obs, reduction, lam, tensors, normalised=True)
