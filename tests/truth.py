"""Independent truth for the tests: reference values, and dense matrices by Kronecker products."""

import json
from functools import reduce
from pathlib import Path

import numpy as np
from scipy.optimize import minimize


def reference(name):
    """The cases of one file in tests/reference."""
    return json.loads((Path(__file__).parent / "reference" / f"{name}.json").read_text())["cases"]


def spin_xyz(spin):
    m = np.arange(spin, -spin - 1, -1)
    up = np.diag(np.sqrt(spin * (spin + 1) - m[1:] * (m[1:] + 1)), 1)
    return (up + up.T) / 2, (up - up.T) / 2j, np.diag(m)


def total(matrices):
    """The sum of one matrix per site, on the whole space."""
    eyes = [np.eye(len(matrix)) for matrix in matrices]
    return sum(reduce(np.kron, [*eyes[:j], a, *eyes[j + 1 :]]) for j, a in enumerate(matrices))


def family_operators(weights, fields=1.0, spins=0.5):
    """Dense O and M."""
    sites = list(zip(*np.broadcast_arrays(weights, fields, spins), strict=True))
    o = total([f * spin_xyz(spin)[2] for f, _, spin in sites])
    return o, total([h * spin_xyz(spin)[0] for _, h, spin in sites])


def hamiltonian(o, m, lam, s):
    shifted = o - s * np.eye(len(o))
    return shifted.conj().T @ shifted - lam * m


def energy(o, m, lam, s):
    return np.linalg.eigvalsh(hamiltonian(o, m, lam, s))[0]


def best_state(o, m, lam):
    """The state of least Var(O) − λ⟨M⟩ found by descents from the best of many shifts."""
    starts = {0j, *np.round(np.diag(o), 9).astype(complex), *np.round(np.diag(o) / 2, 9)}
    starts = sorted(starts, key=lambda s: (energy(o, m, lam, s), s.real, s.imag))[:6]

    def value_and_gradient(x):
        values, vectors = np.linalg.eigh(hamiltonian(o, m, lam, complex(*x)))
        slope = 2 * (complex(*x) - np.vdot(vectors[:, 0], o @ vectors[:, 0]))
        return values[0], np.array([slope.real, slope.imag])

    runs = [minimize(value_and_gradient, [s.real, s.imag], jac=True, tol=1e-10) for s in starts]
    shift = complex(*min(runs, key=lambda run: run.fun).x)
    return np.linalg.eigh(hamiltonian(o, m, lam, shift))[1][:, 0]


def moments(o, m, psi):
    """⟨M⟩ and Var(O) of a normalised state."""
    moved = o @ psi
    return np.vdot(psi, m @ psi).real, np.vdot(moved, moved).real - abs(np.vdot(psi, moved)) ** 2


def block_minimum(o, m, lam):
    """G(λ), from above."""
    mean, variance = moments(o, m, best_state(o, m, lam))
    return variance - lam * mean
