"""Observables outside the Sz/Sx family, and their dense Hamiltonians."""

import numpy as np

import tnbound as tb
from tests.truth import hamiltonian, total


def random_observables(seed, dims, variances, means):
    """Complex, non-normal operators with a λ and an s to go with them."""
    rng = np.random.default_rng(seed)

    def operator():
        return [rng.normal(size=(d, d, 2)) @ [0.4, 0.4j] for d in dims]

    hermitian = [[a + a.conj().T for a in operator()] for _ in range(means)]
    obs = tb.Observables([operator() for _ in range(variances)], hermitian)
    return obs, rng.normal(size=means), rng.normal(size=(variances, 2)) @ [1, 1j]


def dense_hamiltonian(obs, lam, s):
    shifts = np.broadcast_to(s, obs.n_variances)
    squares = sum(
        hamiltonian(total(o), 0, 0, x) for o, x in zip(obs.variances, shifts, strict=True)
    )
    return squares - sum(x * total(m) for x, m in zip(np.atleast_1d(lam), obs.means, strict=True))
