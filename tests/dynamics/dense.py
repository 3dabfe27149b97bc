"""Quenches by diagonalising Kronecker products, and inputs that several tests use."""

import numpy as np

import tnbound as tb
from tests.truth import moments, total

X, Z = np.array([[0.0, 1], [1, 0]]), np.diag([1.0, -1])


def ising(couplings, field):
    n = len(couplings)
    z = 1 - 2 * (np.arange(2**n)[:, None] >> np.arange(n)[::-1] & 1)
    return np.diag(np.einsum("si,ij,sj->s", z, np.triu(couplings, 1), z)) + field * total([X] * n)


def evolved(couplings, field, times, start=None):
    levels, vectors = np.linalg.eigh(ising(couplings, field))
    start = np.ones(len(levels)) if start is None else np.ravel(start)
    amplitudes = vectors.T @ start / np.linalg.norm(start)
    return [vectors @ (np.exp(-1j * levels * t) * amplitudes) for t in times]


def measured(obs, states):
    """The first mean and the summed variance of each state, per spin."""
    m = total(obs.means[0])
    rows = np.array([[moments(total(o), m, psi) for o in obs.variances] for psi in states])
    return rows[:, 0, 0] / obs.n, rows[:, :, 1].sum(axis=1) / obs.n


def errors(run, mean, variance):
    return np.maximum(np.abs(run.mean - mean), np.abs(run.variance - variance))


def random_couplings(n, seed):
    matrix = np.random.default_rng(seed).normal(size=(n, n)) / np.sqrt(n)
    return matrix + matrix.T


def random_observables(n, seed):
    """Two variances that are not normal, and one mean."""
    a = np.random.default_rng(seed).normal(size=(3, n, 2, 2, 2)) @ [0.3, 0.3j]
    return tb.Observables(a[:2], [a[2] + a[2].conj().transpose(0, 2, 1)])
