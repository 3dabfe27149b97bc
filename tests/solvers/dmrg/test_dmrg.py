import pickle
from unittest.mock import Mock

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse.linalg import ArpackNoConvergence

import tnbound as tb
from tests.networks.cases import dense_hamiltonian, random_observables
from tests.truth import energy, family_operators, hamiltonian, reference, spin_xyz, total

ENGINES = ["tnbound", "quimb"]


def solve(obs, lam, s=0, tol=1e-6, **options):
    return tb.ground_state(obs, lam, s, tb.DMRG(tol, **options))


@pytest.mark.parametrize("case", reference("chains"), ids=lambda c: f"{c['n']}-{c['lam']}")
def test_reference_chains(case):
    result = solve(tb.structure_factor(case["n"], case["q"]), case["lam"])
    assert result.converged
    assert -case["error"] <= result.energy - case["energy"] <= result.error <= 1e-6 * case["n"]


@pytest.mark.parametrize("case", reference("blocks"))
def test_reference_blocks(case):
    obs = tb.weighted_spins(np.array(case["weights"]) @ [1, 1j], case["fields"], case["spins"])
    result = solve(obs, case["lam"], tol=1e-9)
    assert result.converged
    assert result.energy == pytest.approx(case["energy_at_zero"], abs=1e-9 * obs.n)


@given(
    st.integers(0, 10**6),
    st.integers(1, 7),
    st.sampled_from([0, 1e-3, -0.05, 0.3, 1, -2, 50]),
    st.sampled_from([1e-4, 1e-9]),
)
def test_random_blocks_converge_to_the_true_energy(seed, n, lam, tol):
    rng = np.random.default_rng(seed)
    weights = rng.normal(size=(n, 2)) @ [1, 1j] * (rng.random(n) > 0.1)
    fields = rng.normal(size=n) * (rng.random(n) > 0.1)
    spins, s = rng.choice([0.5, 0.5, 0.5, 1], n), rng.normal(size=2) @ [1, 1j]
    result = solve(tb.weighted_spins(weights, fields, spins), lam, s, tol)
    truth = energy(*family_operators(weights, fields, spins), lam, s)
    assert result.converged
    assert -1e-11 <= result.energy - truth <= tol * n


def assert_describes_its_state(result, h, o, m):
    psi = np.ravel(result.state.to_dense())
    residual = h @ psi - result.energy * psi
    assert list(result.order) == list(range(result.obs.n))
    assert np.linalg.norm(psi) == pytest.approx(1, abs=1e-12)
    assert np.vdot(psi, h @ psi).real == pytest.approx(result.energy, abs=1e-10)
    assert result.energy_variance == pytest.approx(np.vdot(residual, residual).real, rel=1e-3)
    assert np.allclose(result.expectation, [np.vdot(psi, a @ psi) for a in o], atol=1e-10, rtol=0)
    assert np.allclose(result.mean, [np.vdot(psi, a @ psi) for a in m], atol=1e-10, rtol=0)


@pytest.mark.parametrize("engine", ENGINES)
def test_a_truncated_result_describes_its_own_state(engine):
    weights = [1j, 1, -1, 0.5 + 1j, np.exp(2j), 0.3, np.exp(0.4j)]
    obs = tb.weighted_spins(weights, [1, -1, 1, 0.6, 1, 1, -2], [0.5, 1, *[0.5] * 5], axes="yz")
    result = solve(obs, -0.8, 0.4 - 0.3j, max_bond=3, engine=engine)
    o, m = total(obs.variances[0]), total(obs.means[0])
    assert not result.converged
    assert_describes_its_state(result, hamiltonian(o, m, -0.8, 0.4 - 0.3j), [o], [m])


def test_large_spins_keep_few_levels_and_still_describe_their_state():
    sites = ([1, np.exp(1j)], 1.0, [12, 9.5])
    result = solve(tb.weighted_spins(*sites), 2.0, 3 + 1j, tol=1e-3)
    o, m = family_operators(*sites)
    assert result.converged
    assert 0 <= result.energy - energy(o, m, 2.0, 3 + 1j) <= 2e-3
    assert_describes_its_state(result, hamiltonian(o, m, 2.0, 3 + 1j), [o], [m])


def test_spins_with_thousands_of_levels():
    """At right angles the problem is two single spins, which a tridiagonal solver gives."""
    from scipy.linalg import eigvalsh_tridiagonal

    m = np.arange(-1500.0, 1501)
    hops = np.sqrt(1500 * 1501 - m[:-1] * m[1:]) / 2
    truth = sum(eigvalsh_tridiagonal((m - x) ** 2, -3 * hops)[0] for x in (400, 0.5))
    result = solve(tb.structure_factor(6000, np.pi / 2), 3.0, 400 + 0.5j, tol=1e-9)
    assert result.converged
    assert result.energy == pytest.approx(truth, abs=6e-6)


def test_soft_modes_of_large_spins_do_not_pass_for_convergence():
    obs = tb.structure_factor(300, np.pi / 3)
    loose, tight = solve(obs, 0.02, 1), solve(obs, 0.02, 1, tol=1e-8)
    assert loose.converged and tight.converged
    assert abs(loose.energy - tight.energy) <= 300e-6


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(
    ("dims", "variances", "means"),
    [([3], 1, 1), ([2, 3], 1, 1), ([2, 3, 1, 4, 2], 2, 2), ([2, 3, 2, 2, 3, 2], 1, 0)],
)
def test_general_observables(dims, variances, means, engine):
    obs, lam, s = random_observables(len(dims), dims, variances, means)
    energies, vectors = np.linalg.eigh(dense_hamiltonian(obs, lam, s))
    result = solve(obs, lam, s, 1e-9, engine=engine)
    assert result.converged
    assert result.energy == pytest.approx(energies[0], abs=1e-9 * obs.n)
    assert abs(np.vdot(vectors[:, 0], np.ravel(result.state.to_dense()))) > 1 - 1e-5


@pytest.mark.parametrize("engine", ENGINES)
def test_sweeps_alone_solve_a_complex_problem(engine, monkeypatch):
    monkeypatch.setattr("tnbound.solvers.dmrg.local_minima.SMALL_SPACE", 0)
    obs, lam, s = random_observables(5, [2, 3, 2, 2, 3, 2], 2, 2)
    h = dense_hamiltonian(obs, 3 * lam, s)
    result = solve(obs, 3 * lam, s, engine=engine)
    assert result.converged
    assert result.energy == pytest.approx(np.linalg.eigvalsh(h)[0], abs=6e-6)
    cut = solve(obs, 3 * lam, s, max_bond=3, engine=engine)
    assert_describes_its_state(cut, h, [*map(total, obs.variances)], [*map(total, obs.means)])


@pytest.mark.parametrize(("n", "lam"), [(14, 5.0), (20, 12.0)])
@pytest.mark.parametrize("seed", range(3))
def test_a_conserved_total_spin_does_not_trap_the_run(n, lam, seed):
    x, y, _ = spin_xyz(0.5)
    sectors = [spin_xyz(j) for j in range(n // 2 + 1)]
    truth = min(np.linalg.eigvalsh(a @ a + b @ b - lam * a)[0] for a, b, _ in sectors)
    result = solve(tb.Observables([[x] * n, [y] * n], [[x] * n]), lam, seed=seed)
    assert result.converged
    assert result.energy == pytest.approx(truth, abs=n * 1e-6)


@pytest.mark.parametrize("n", [1, 2, 9])
def test_quimb_engine(n):
    result = solve(tb.structure_factor(n, 2.4), 1.5, 0.3j, engine="quimb")
    truth = energy(*family_operators(np.exp(2.4j * np.arange(1, n + 1))), 1.5, 0.3j)
    assert result.converged
    assert -1e-11 <= result.energy - truth <= 1e-6 * n


def test_quimb_engine_widens_its_bond_only_as_far_as_needed():
    obs = tb.structure_factor(32, 2.4)
    ours, theirs = (solve(obs, 8.0, engine=engine) for engine in ENGINES)
    assert theirs.converged
    assert theirs.energy == pytest.approx(ours.energy, abs=32e-6)
    assert theirs.history[-1].bond <= 24


def test_quimb_engine_goes_on_where_arpack_gives_up(monkeypatch):
    obs = tb.structure_factor(12, 2.4)
    truth = tb.ground_state(obs, 0.5).energy
    arpack = Mock(side_effect=ArpackNoConvergence("no convergence", [], []))
    monkeypatch.setattr("scipy.sparse.linalg.eigsh", arpack)
    result = solve(obs, 0.5, engine="quimb")
    assert arpack.called
    assert result.converged
    assert result.energy == pytest.approx(truth, abs=12e-6)


def test_gradient_matches_finite_differences():
    obs, s, step = tb.structure_factor(16, 2.4), 1 + 0.5j, 1e-3

    def slope(direction):
        ends = [solve(obs, 3.0, s + sign * step * direction, 1e-11).energy for sign in (1, -1)]
        return (ends[0] - ends[1]) / (2 * step)

    assert solve(obs, 3.0, s, 1e-11).gradient == pytest.approx(slope(1) + 1j * slope(1j), abs=1e-4)


def test_a_long_state_belongs_to_the_sites_in_its_order():
    obs = tb.structure_factor(30, 2.4)
    result = pickle.loads(pickle.dumps(solve(obs, 4.0, 1j)))
    h = tb.hamiltonian_mpo(obs.select(result.order), 4.0, 1j)
    assert result.state.H @ h.apply(result.state) == pytest.approx(result.energy, abs=1e-9)


def test_the_library_picks_a_solver():
    assert isinstance(tb.ground_state(tb.structure_factor(5, 2.4), 1).solver, tb.Exact)
    assert isinstance(tb.ground_state(tb.structure_factor(40, 2.4), 8).solver, tb.DMRG)


@pytest.mark.parametrize(
    "options",
    [
        {"tol": 0},
        {"tol": np.nan},
        {"max_bond": 0},
        {"max_sweeps": 2.5},
        {"engine": "tenpy"},
        {"seed": -1},
        {"callback": 3},
    ],
)
def test_bad_options_are_named(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        tb.DMRG(**options)


def test_bad_problems_are_refused():
    obs = tb.structure_factor(4, 1.0)
    with pytest.raises(ValueError, match="solver"):
        tb.ground_state(obs, 1.0, solver=tb.DMRG)
    with pytest.raises(ValueError, match="lam"):
        tb.ground_state(obs, np.nan)
    with pytest.raises(ValueError, match="rescale"):
        solve(obs, 1e200)
    with pytest.raises(ValueError, match="at most"):
        tb.DMRG().bind(tb.structure_factor(150_000, 2.4))
