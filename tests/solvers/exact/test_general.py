import math
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import tnbound as tb
from tests.truth import spin_xyz, total
from tnbound.solvers.exact.general import lanczos
from tnbound.solvers.exact.solver import proof_cost


def random_site(rng, dim, variances, means, linear):
    """One site's matrices: the O, which are not normal, and then the M."""
    if linear:
        basis = np.array([np.eye(dim), *spin_xyz((dim - 1) / 2)])
        draws = [np.tensordot(rng.normal(size=(2, 4)), basis, 1) for _ in range(variances + means)]
    else:
        draws = rng.normal(size=(variances + means, 2, dim, dim))
    matrices = [real + 1j * imag for real, imag in draws]
    return matrices[:variances] + [m + m.conj().T for m in matrices[variances:]]


def observables(sites, variances):
    operators = [list(operator) for operator in zip(*sites, strict=True)]
    return tb.Observables(operators[:variances], operators[variances:])


def dense(obs, lam, s):
    shifted = [
        total(o) - x * np.eye(obs.dims.prod()) for o, x in zip(obs.variances, s, strict=True)
    ]
    fields = [x * total(m) for m, x in zip(obs.means, lam, strict=True)]
    return sum(a.conj().T @ a for a in shifted) - sum(fields)


@settings(max_examples=40)
@given(
    seed=st.integers(0, 2**32),
    variances=st.integers(1, 2),
    means=st.integers(0, 2),
    linear=st.booleans(),
)
def test_bracket_and_state_match_the_dense_matrix(seed, variances, means, linear):
    rng = np.random.default_rng(seed)
    kinds = [
        random_site(rng, dim, variances, means, linear) for dim in rng.choice([1, 2, 2, 3, 4], 2)
    ]
    sites = [kinds[k] for k in rng.integers(2, size=6)]
    kept = np.cumprod([len(site[0]) for site in sites]) <= 130
    obs = observables(sites[: kept.sum()], variances)
    landscape = tb.Exact().bind(obs)
    for _ in range(2):
        lam = rng.normal(size=means) * rng.choice([0, 0.1, 10])
        s = rng.normal(size=variances) + 1j * rng.normal(size=variances)
        found = landscape.solve(lam, s, prove=True)
        values = np.linalg.eigvalsh(dense(obs, lam, s))
        scale = np.abs(values).max()
        assert found.converged
        assert values[0] - 1e-10 * scale < found.lower <= values[0]
        assert found.energy == pytest.approx(values[0], abs=1e-13 * scale)
    found = pickle.loads(pickle.dumps(found))
    psi = np.ravel(found.state.to_dense())
    assert np.linalg.norm(dense(obs, lam, s) @ psi - values[0] * psi) < 1e-8 * scale
    averages = [np.vdot(psi, total(a) @ psi) for a in obs.variances + obs.means]
    assert np.allclose(averages, np.hstack([found.expectation, found.mean]))


def planar(n):
    x, y, _ = spin_xyz(0.5)
    return tb.Observables([[x] * n, [y] * n], [[x] * n])


def test_the_lowest_sector_need_not_be_the_largest():
    landscape = tb.Exact().bind(planar(200))
    # Jx² + Jy² = J(J + 1) − Jz² is least, at J, for Jz = J: the singlet wins.
    assert landscape.solve(0.0, np.zeros(2), prove=True).lower == pytest.approx(0, abs=1e-8)
    s = np.array([31.0, 0.0])
    energies = []
    for spin in range(20, 45):
        x, y, _ = spin_xyz(spin)
        moved = x - s[0] * np.eye(len(x))
        energies.append(np.linalg.eigvalsh(moved @ moved + y @ y - 0.5 * x)[0])
    found = landscape.solve(0.5, s, prove=True)
    assert min(energies) - 1e-8 < found.lower <= min(energies) < min(energies[0], energies[-1])
    assert proof_cost(planar(200)) < 0.05


@pytest.mark.parametrize("prove", [False, True])
def test_a_full_sector_is_solved_by_lanczos(prove):
    rng = np.random.default_rng(5)
    obs = observables([random_site(rng, dim, 1, 1, False) for dim in (2, 3, 2, 5, 2, 3)], 1)
    exact = np.linalg.eigvalsh(dense(obs, [0.8], [0.5j]))[0]
    found = tb.Exact().bind(obs).solve(0.8, 0.5j, prove=prove)
    assert found.converged
    assert found.energy == pytest.approx(exact, abs=1e-10)
    assert found.lower <= exact
    assert (exact - found.lower < 1e-8) == prove


def test_past_the_cholesky_limit_the_bound_is_weak_and_says_so():
    x, _, z = spin_xyz(0.5)
    weights = np.exp(2.4j * np.arange(13))
    obs = tb.Observables([[f * z for f in weights], [0 * z] * 13], [[x] * 13])
    landscape = tb.Exact().bind(obs)
    found = landscape.solve(2.0, np.array([0.1j, 0]), prove=True)
    exact = tb.ground_state(tb.weighted_spins(weights), 2.0, 0.1j, tb.Exact())
    assert not landscape.proves
    assert proof_cost(obs) == math.inf
    assert found.energy == pytest.approx(exact.energy, abs=1e-10)
    assert found.lower == pytest.approx(-13)


def test_a_lanczos_run_that_stalls_says_so(monkeypatch):
    monkeypatch.setattr(lanczos, "_RESTARTS", 1)
    monkeypatch.setattr(lanczos, "_MOST_DENSE", 0)
    rng = np.random.default_rng(6)
    obs = observables([random_site(rng, 2, 1, 1, False) for _ in range(8)], 1)
    found = tb.Exact().bind(obs).solve(0.1, 0j)
    assert not found.converged
    assert "Lanczos" in found.message
    assert found.lower <= np.linalg.eigvalsh(dense(obs, [0.1], [0]))[0] < found.energy


def test_too_many_states_are_refused():
    rng = np.random.default_rng(0)
    obs = observables([random_site(rng, 3, 1, 1, False) for _ in range(15)], 1)
    with pytest.raises(ValueError, match=r"2\^22"):
        tb.Exact().bind(obs)


def test_operators_that_are_all_zero_have_no_energy():
    found = tb.ground_state(tb.Observables([[np.zeros((2, 2))] * 3]), 0, 0, tb.Exact())
    assert found.converged
    assert -1e-200 < found.lower <= found.energy == 0
