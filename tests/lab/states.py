"""Shots of known states, drawn with no help from tnbound."""

from functools import cache

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import expm_multiply

from tests.truth import best_state, family_operators


def bits_of(indices, n):
    return (indices[:, None] >> np.arange(n - 1, -1, -1)) & 1


def draw(psi, shots, seed=0):
    """z and x shots of a state of qubits, as 0 and 1."""
    n, rng, turned = len(psi).bit_length() - 1, np.random.default_rng(seed), psi
    for _ in range(n):
        up, down = turned.reshape(2, -1)
        turned = np.stack([up + down, up - down], axis=1).ravel() / np.sqrt(2)
    return [bits_of(rng.choice(len(psi), shots, p=np.abs(a) ** 2), n) for a in (psi, turned)]


@cache
def squeezed(n, q=0.0, lam=1.0):
    """The state of least Var(O) − λ⟨M⟩."""
    return best_state(*family_operators(np.exp(1j * q * np.arange(1, n + 1))), lam)


@cache
def fifteen_ions():
    """The paper's state: H = 2 O†O − 10 M for the time 0.11, from all spins along x."""
    index = np.arange(2**15)
    o = (0.5 - bits_of(index, 15)) @ np.exp(2j * np.pi / 16 * np.arange(1, 16))
    flips = (sparse.csr_array((np.full(2**15, 0.5), (index, index ^ 2**j))) for j in range(15))
    h = sparse.diags_array(2 * np.abs(o) ** 2) - 10 * sum(flips)
    return expm_multiply(-0.11j * h, np.full(2**15, 2**-7.5, complex))
