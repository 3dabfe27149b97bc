"""block_bound on observables outside the Sz/Sx family."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import minimize

import tnbound as tb
from tests.truth import spin_xyz, total
from tnbound.blocks.bound import BlockProblem
from tnbound.search.shift_region import general_region

PLANAR = {0.5: 0.25, 1: 0.4375, 1.5: 0.60093334, 2: 0.74955339, 5: 1.48414303}


def lowest_energy(obs, lam, s):
    shifted = [
        total(o) - x * np.eye(obs.dims.prod()) for o, x in zip(obs.variances, s, strict=True)
    ]
    field = sum(weight * total(m) for weight, m in zip(lam, obs.means, strict=True))
    return np.linalg.eigvalsh(sum(a.conj().T @ a for a in shifted) - field)[0]


def least_by_descents(obs, lam, rng):
    def function(x):
        return lowest_energy(obs, lam, x[::2] + 1j * x[1::2])

    return min(minimize(function, x).fun for x in rng.normal(size=(4, 2 * obs.n_variances)))


@pytest.mark.parametrize("spin", PLANAR)
@pytest.mark.parametrize("search", [None, tb.Mengi()])
def test_planar_squeezing(spin, search):
    x, y, z = spin_xyz(spin)
    for means in ([], [[0 * z]], [[x], [y]]):
        bound = tb.block_bound(tb.Observables([[x], [y]], means), 0, search=search)
        assert bound.converged
        assert 0 <= bound.width < 1e-7
        assert bound.upper == pytest.approx(PLANAR[spin], abs=3e-8)


def test_a_sphere_of_minima():
    bound = tb.block_bound(tb.Observables([[a] for a in spin_xyz(1.5)]), 0)
    assert bound.lower <= 1.5 <= bound.upper + 1e-12
    assert bound.width < 1e-7
    assert np.linalg.norm(bound.s) == pytest.approx(1.5, abs=1e-3)


def test_only_true_symmetries_cut_the_region():
    x, y, z = spin_xyz(1)
    obs = tb.Observables([[x, x], [y, -y]], [[x, x], [z, z]])
    assert general_region(obs, np.array([0.0, 1.0])).dimension == 1
    assert general_region(obs, np.array([1e-9, 1.0])).dimension == 2
    assert general_region(tb.Observables([[x], [1.000001 * y]]), np.zeros(0)).dimension == 2
    assert (
        general_region(tb.Observables([[x + 1j * y + 2 * np.eye(3)]]), np.zeros(0)).dimension == 1
    )


@settings(max_examples=8)
@given(st.integers(0, 10**6), st.booleans())
def test_bracket_holds_the_exact_value(seed, several):
    rng = np.random.default_rng(seed)

    def operator(hermitian):
        sites = [rng.normal(size=(d, d)) + 1j * rng.normal(size=(d, d)) for d in (2, 3)]
        return [(a + a.conj().T) / 2 if hermitian else a for a in sites]

    variances = [operator(False), operator(True)] if several else [operator(False)]
    obs = tb.Observables(variances, [operator(True) for _ in variances])
    lam = rng.normal(size=obs.n_means)
    bound = tb.block_bound(obs, lam)
    assert bound.lower <= least_by_descents(obs, lam, rng)
    assert lowest_energy(obs, lam, np.atleast_1d(bound.s)) <= bound.upper + 1e-11
    assert bound.converged
    assert 0 <= bound.width < 1e-7


def test_multiples_of_the_identity_have_no_variance():
    bound = tb.block_bound(tb.Observables([[2j * np.eye(2)]], [[spin_xyz(0.5)[0]]]), 3.0)
    assert (bound.lower, bound.upper, bound.s) == pytest.approx((-1.5, -1.5, 2j))


def unlike_sites(n, commuting):
    x, y, z = spin_xyz(0.5)
    o = [np.exp(2.4j * j) * z + (0 if commuting else 0.3 * y) for j in range(n)]
    return tb.Observables([o], [[x + 0.2 * z] * n])


def test_with_no_exact_proof_in_reach_the_bracket_is_wide_and_says_why():
    bound = tb.block_bound(unlike_sites(16, commuting=False), 6.0, tb.DMRG(tol=1e-4), effort=0.1)
    assert 2 - 6 * 8 * np.hypot(1, 0.2) < bound.lower < bound.upper - 0.1
    assert not bound.converged
    assert "out of reach" in bound.message


def test_unlike_sites_lend_their_mirror_images():
    problem = BlockProblem(unlike_sites(24, commuting=True))
    bound = problem.prove(6.0, 1e-3)
    assert "mirror bound" in bound.proof
    assert 3 - 6 * 12 * np.hypot(1, 0.2) < bound.lower < bound.upper
