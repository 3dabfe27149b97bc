"""quimb's two-site DMRG as a second engine. The run around it, and its error estimate, are ours."""

import warnings
from dataclasses import replace
from typing import Any

import numpy as np
from quimb.tensor import DMRG2
from scipy.sparse.linalg import ArpackNoConvergence

from tnbound.networks.mpo import as_quimb, hamiltonian_arrays
from tnbound.networks.states import as_mps
from tnbound.networks.sweep.hamiltonian import Chain
from tnbound.networks.sweep.passes import Effort
from tnbound.networks.sweep.sweeper import Sweeper
from tnbound.networks.sweep.unfolding import folded, unfolded, weight_of
from tnbound.networks.terms import Squares
from tnbound.support.types import Array

#: A sweep may widen the state by this factor, and by this number of states.
_GROWTH, _STEP = 1.3, 6
#: ARPACK's basis and its most restarts, and the most steps of LOBPCG, which stands in after them.
_KRYLOV, _RESTARTS, _LOBPCG_STEPS = 8, 100, 100


def quimb_sweep(sweeper: Sweeper, chain: Chain, effort: Effort) -> Sweeper:
    """One sweep to the right, since DMRG2 cannot sweep two sites to the left."""
    sites, bond = chain.sites, min(int(_GROWTH * sweeper.state.bond) + _STEP, effort.max_bond)
    fields = [site[0] - (site[1:] @ site[1:]).sum(axis=0) for site in sites]
    squares = Squares([site[1:] for site in sites], fields, np.zeros(len(sites[0]) - 1), 0.0)
    # quimb solves the transpose of H, so states go in and come out conjugated.
    tensors = unfolded(sweeper.state, chain.levels, bond)
    start = as_mps([tensor.conj().astype(sites[0].dtype) for tensor in tensors])
    mpo, weight = as_quimb(hamiltonian_arrays(squares)), weight_of(effort.allowance, sites)

    def swept(**options: Any) -> Any:
        dmrg = DMRG2(mpo, bond_dims=bond, p0=start)
        dmrg.opts.update(local_eig_tol=min(1e-3, weight**0.5), **options)
        dmrg.sweep("R", max_bond=bond, cutoff=weight, cutoff_mode="sum2", method="svd")
        return dmrg.state

    try:
        found = swept(local_eig_ncv=_KRYLOV, local_eig_maxiter=_RESTARTS)
    except ArpackNoConvergence:
        # In a weak field the levels crowd. LOBPCG keeps what it has gained.
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)
            found = swept(local_eig_backend="LOBPCG", local_eig_maxiter=_LOBPCG_STEPS)
    # Its own energy is not renormalised after truncation and can lie below the true one.
    state = folded([tensor.conj() for tensor in _tensors(found)], bond, weight)
    last = np.linalg.svd(state.root[0], compute_uv=False)[-1]
    return replace(Sweeper.of(sites, state, effort.max_bond), discarded=float(last**2))


def _tensors(state: Any) -> list[Array]:
    state.permute_arrays("lpr")
    arrays = [np.asarray(array) for array in state.arrays]
    return [arrays[0][None], *arrays[1:-1], arrays[-1][..., None]]
