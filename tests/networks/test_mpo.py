from dataclasses import replace

import numpy as np
import pytest

import tnbound as tb
from tests.networks.cases import dense_hamiltonian, random_observables
from tests.networks.expectation import expectation
from tests.truth import family_operators, hamiltonian, total
from tnbound.networks.mpo import hamiltonian_arrays, sum_arrays
from tnbound.networks.states import dense_tensors
from tnbound.networks.terms import Terms


@pytest.mark.parametrize("n", [1, 2, 5])
def test_family_mpos_match_dense_matrices(n):
    obs = tb.structure_factor(n, 2.4)
    o, m = family_operators(np.exp(2.4j * np.arange(1, n + 1)))
    assert np.allclose(tb.variance_mpo(obs).to_dense(), o)
    assert np.allclose(tb.mean_mpo(obs).to_dense(), m)
    h = tb.hamiltonian_mpo(obs, -0.7, 0.3 + 0.4j)
    assert np.allclose(h.to_dense(), hamiltonian(o, m, -0.7, 0.3 + 0.4j))


@pytest.mark.parametrize(
    ("weights", "bond"),
    [(np.exp(2.4j * np.arange(6)), 4), (np.arange(6.0), 3), (np.arange(6) * (1 + 2j), 3)],
)
def test_the_hamiltonian_is_real_and_of_least_bond(weights, bond):
    obs = tb.weighted_spins(weights)
    h = tb.hamiltonian_mpo(obs, 1.0, 0.2 + 1j)
    assert h.max_bond() == bond
    assert all(np.isrealobj(array) for array in h.arrays)
    assert tb.variance_mpo(obs).max_bond() == tb.mean_mpo(obs).max_bond() == 2


@pytest.mark.parametrize(("variances", "means"), [(1, 1), (2, 2), (2, 0)])
def test_general_mpos_match_dense_matrices(variances, means):
    obs, lam, s = random_observables(1, [2, 3, 1, 2], variances, means)
    assert np.allclose(tb.hamiltonian_mpo(obs, lam, s).to_dense(), dense_hamiltonian(obs, lam, s))
    assert np.allclose(tb.variance_mpo(obs, variances - 1).to_dense(), total(obs.variances[-1]))


def test_a_missing_operator_is_named():
    with pytest.raises(ValueError, match="1 mean"):
        tb.mean_mpo(tb.structure_factor(3), 1)


def test_mpos_and_expectations_run_on_dask_arrays():
    da = pytest.importorskip("dask.array")
    obs, lam, s = random_observables(2, [2, 3, 2], 1, 1)
    psi = np.random.default_rng(3).normal(size=(12, 2)) @ [1, 1j]
    h, o = dense_hamiltonian(obs, lam, s), total(obs.variances[0])

    def lazy(arrays):
        return [da.from_array(array) for array in arrays]

    squares = Terms(obs).at(lam, s)
    h_sites = hamiltonian_arrays(
        replace(squares, axes=lazy(squares.axes), fields=lazy(squares.fields))
    )
    o_sites, tensors = sum_arrays(lazy(obs.variances[0])), lazy(dense_tensors(psi, obs.dims))
    assert all(isinstance(array, da.Array) for array in h_sites + o_sites)
    for operators, matrix in [([h_sites], h), ([o_sites, h_sites], o @ h)]:
        value = expectation(tensors, *operators)
        assert isinstance(value, da.Array)
        truth = np.vdot(psi, matrix @ psi) / np.vdot(psi, psi)
        assert value.compute(scheduler="synchronous") == pytest.approx(truth)
