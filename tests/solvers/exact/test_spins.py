import math
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import tnbound as tb
from tests.truth import energy, family_operators, hamiltonian, reference
from tnbound.solvers.exact.solver import proof_cost


def random_sites(rng):
    spins = rng.choice([0.5, 0.5, 0.5, 1, 1.5], 6)
    spins = spins[np.cumprod(2 * spins + 1) <= rng.integers(4, 150)]
    n = len(spins)
    q = rng.choice([rng.uniform(0, 7), np.pi / 2, np.pi / 3, 1e-6, 0])
    weights = np.exp(1j * (q * np.arange(n) + rng.normal())) * rng.choice([1, 1, 1, 0, 0.7], n)
    return weights, rng.choice([1, 1, 1, -1, 0, 0.3, 1e-6], n), spins


@settings(max_examples=120)
@given(seed=st.integers(0, 2**32))
def test_brackets_hold_the_dense_energy_along_a_search(seed):
    rng = np.random.default_rng(seed)
    sites = random_sites(rng)
    o, m = family_operators(*sites)
    landscape = tb.Exact().bind(tb.weighted_spins(*sites))
    lam = rng.choice([1, -1, 1, 0]) * 10 ** rng.uniform(-9, 8)
    for s in (0j, complex(*rng.normal(size=2)), 1e-7 + 0j, -1e-4j, sites[0][0] / 2, 40j, 0j):
        found, exact = landscape.solve(lam, s, prove=True), energy(o, m, lam, s)
        scale = np.abs(hamiltonian(o, m, lam, s)).sum(axis=1).max()
        assert found.converged
        assert found.lower <= exact + 4e-15 * scale
        assert found.energy == pytest.approx(exact, abs=2e-12 * scale)
        assert 0 <= found.energy - found.lower <= 1e-11 * scale + 1e-14


@settings(max_examples=30)
@given(seed=st.integers(0, 2**32))
def test_the_state_has_the_reported_moments_after_pickling(seed):
    rng = np.random.default_rng(seed)
    sites, lam, s = random_sites(rng), rng.choice([0, rng.normal()]), rng.choice([0, 0.3 - 0.2j])
    found = tb.ground_state(tb.weighted_spins(*sites), lam, s, tb.Exact())
    found = pickle.loads(pickle.dumps(found))
    o, m = family_operators(*(column[found.order] for column in sites))
    psi = np.ravel(found.state.to_dense())
    assert np.vdot(psi, hamiltonian(o, m, lam, s) @ psi) == pytest.approx(found.energy, abs=1e-10)
    assert np.vdot(psi, o @ psi) == pytest.approx(found.expectation, abs=1e-10)
    assert np.vdot(psi, m @ psi) == pytest.approx(found.mean, abs=1e-10)


def test_the_gradient_matches_finite_differences():
    landscape, s, step = tb.Exact().bind(tb.structure_factor(9, 2.4)), 0.2 - 0.4j, 1e-5
    slopes = [
        (landscape.solve(0.7, s + d).energy - landscape.solve(0.7, s - d).energy) / (2 * step)
        for d in (step, 1j * step)
    ]
    assert landscape.solve(0.7, s).gradient == pytest.approx(complex(*slopes), abs=1e-7)


@pytest.mark.parametrize("case", reference("blocks"))
def test_reference_blocks(case):
    obs = tb.weighted_spins([complex(*f) for f in case["weights"]], case["fields"], case["spins"])
    found = tb.Exact().bind(obs).solve(case["lam"], 0j, prove=True)
    assert found.lower == pytest.approx(case["energy_at_zero"], abs=1e-10)


@pytest.mark.parametrize("case", [c for c in reference("chains") if "exact" in c["by"]])
def test_reference_chains(case):
    found = tb.ground_state(tb.structure_factor(case["n"], case["q"]), case["lam"], 0, tb.Exact())
    assert found.lower == pytest.approx(case["energy"], abs=case["error"])


@pytest.mark.parametrize("tol", [1e-2, 1e-5])
def test_a_loose_tolerance_stops_early_with_a_true_bracket(tol):
    obs = tb.structure_factor(11, 2.4)
    exact = tb.Exact().bind(obs).solve(0.4, 0.3j).energy
    found = tb.Exact().bind(obs).solve(0.4, 0.3j, prove=True, tol=tol)
    assert found.lower <= exact <= found.energy
    assert 1e-3 * tol < found.energy - found.lower <= 11 * tol


@pytest.mark.parametrize("q", [0.0, np.pi / 2, 1.0])
@pytest.mark.parametrize(("size", "field"), [(1e-60, 1e40), (1e60, 1e-40)])
def test_any_scale_gives_the_same_answer(q, size, field):
    weights = np.exp(1j * q * np.arange(5))
    plain = tb.Exact().bind(tb.weighted_spins(weights)).solve(0.3, 0.2 + 0.1j)
    scaled = tb.Exact().bind(tb.weighted_spins(size * weights, field))
    found = scaled.solve(0.3 * size**2 / field, (0.2 + 0.1j) * size)
    assert found.lower / size**2 == pytest.approx(plain.energy, abs=1e-11)


def test_tails_that_underflow_do_not_spoil_the_proof():
    obs = tb.weighted_spins([1, np.exp(1j)], spin=[1200, 1])
    for lam, s in ((1e-3, 900.3 + 0j), (5.0, 0j)):
        found = tb.Exact().bind(obs).solve(lam, s, prove=True)
        assert found.converged
        assert 0 < found.energy - found.lower < 1e-8


def test_right_angles_cost_two_tridiagonals_at_any_size():
    obs = tb.structure_factor(200_000, np.pi / 2)
    found = tb.ground_state(obs, 2.0, 0.3 + 0.1j, tb.Exact())
    half = tb.structure_factor(100_000, 0)
    parts = [tb.ground_state(half, 2.0, s, tb.Exact()).energy for s in (0.3, 0.1)]
    assert found.lower == pytest.approx(sum(parts), abs=1e-7)
    assert proof_cost(obs) < 1e-3


@pytest.mark.parametrize("n", [23, 2000])
def test_too_many_states_are_refused(n):
    obs = tb.structure_factor(n, 2.4)
    assert proof_cost(obs) == math.inf
    with pytest.raises(ValueError, match=r"2\^22.*DMRG"):
        tb.Exact().bind(obs)


def test_energies_that_would_overflow_are_refused():
    with pytest.raises(ValueError, match="scale"):
        tb.ground_state(tb.structure_factor(4, 1.0), 1e308, 0, tb.Exact())
