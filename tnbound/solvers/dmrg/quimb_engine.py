"""quimb's two-site DMRG as a second engine. The run around it, and its error estimate, are ours."""

from typing import Any

import numpy as np
from quimb.tensor import DMRG2

from tnbound.networks.mpo import as_quimb, hamiltonian_arrays
from tnbound.networks.states import as_mps, right_canonical
from tnbound.networks.sweep.sweeper import Canonical, Effort, Sweeper
from tnbound.networks.terms import Squares
from tnbound.support.types import Array


def quimb_sweep(sweeper: Sweeper, effort: Effort) -> Sweeper:
    """One sweep to the right, since DMRG2 cannot sweep two sites to the left."""
    sites, bond = sweeper.sites, min(effort.bond, effort.max_bond)
    fields = [site[0] - (site[1:] @ site[1:]).sum(axis=0) for site in sites]
    squares = Squares([site[1:] for site in sites], fields, np.zeros(len(sites[0]) - 1), 0.0)
    # quimb solves the transpose of H, so states go in and come out conjugated.
    start = as_mps([tensor.conj() for tensor in sweeper.state.tensors()])
    dmrg = DMRG2(as_quimb(hamiltonian_arrays(squares)), bond_dims=bond, p0=start)
    dmrg.opts.update(local_eig_tol=min(1e-3, effort.mixing**0.5 / 10), local_eig_ncv=8)
    dmrg.sweep("R", max_bond=bond, cutoff=1e-30, cutoff_mode="sum2", method="svd")
    tensors = right_canonical([tensor.conj() for tensor in _tensors(dmrg.state)])
    # Its own energy is not renormalised after truncation and can lie below the true one.
    return Sweeper.of(sites, Canonical.of(tensors))


def _tensors(state: Any) -> list[Array]:
    state.permute_arrays("lpr")
    arrays = [np.asarray(array) for array in state.arrays]
    return [arrays[0][None], *arrays[1:-1], arrays[-1][..., None]]
