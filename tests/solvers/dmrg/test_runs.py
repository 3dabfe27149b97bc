"""What a run reports, how it stops, and the ways in which it could be misled."""

import itertools
from pathlib import Path

import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import tnbound as tb
from scripts.convergence_survey import survey_run
from tests.truth import energy, family_operators
from tnbound.networks.sweep.branches import Branches
from tnbound.networks.sweep.node_solver import RootHamiltonian, descend
from tnbound.support import checkpoint, progress

CHAIN = tb.structure_factor(24, 2.4)


def solve(obs=CHAIN, lam=2.0, s=0, **options):
    return tb.ground_state(obs, lam, s, tb.DMRG(**options))


def test_history_callback_and_progress_see_every_sweep():
    seen, told = [], []
    with progress.listening(lambda stage, done, total, note: told.append(done)):
        result = solve(callback=seen.append)
    energies = [sweep.energy for sweep in result.history]
    assert tuple(seen) == result.history and told == list(range(1, len(seen) + 1))
    assert energies[-1] == result.energy
    assert np.allclose([sweep.change for sweep in seen[1:]], np.diff(energies))
    assert 0 < seen[-1].discarded < 1e-3 * solve(max_bond=6).history[-1].discarded < 1
    assert seen[0].bond < seen[-1].bond


@pytest.mark.parametrize(
    ("options", "cure"),
    [
        ({"max_bond": np.int64(1)}, "raise max_bond"),
        ({"max_bond": 6}, "raise max_bond"),
        ({"max_sweeps": 1}, "raise max_sweeps"),
        ({"callback": lambda sweep: sweep.bond > 4}, "callback"),
    ],
)
def test_a_run_that_is_held_back_says_so(options, cure):
    result = solve(**options)
    missed = result.energy - solve().energy
    assert not result.converged and cure in result.message and cure in repr(result)
    assert missed / 3 < result.error < 100 * missed
    assert max(sweep.bond for sweep in result.history) <= result.solver.max_bond


def test_a_tolerance_below_rounding_is_not_met():
    result = solve(tb.structure_factor(6, 2.4), tol=1e-18)
    assert not result.converged and "raise tol" in result.message


def test_runs_repeat():
    x, z = np.array([[0, 1.0], [1, 0]]), np.diag([1.0, 0])
    obs = tb.Observables([[j * z / 9 for j in range(14)]], [[x + z] * 14])
    first, again, other = (solve(obs, seed=seed) for seed in (3, 3, 4))
    assert first.energy == again.energy != other.energy
    assert other.energy == pytest.approx(first.energy, abs=14e-6)


def test_later_solves_leave_earlier_results_whole():
    landscape = tb.DMRG().bind(CHAIN)
    points = [(2.0, 0j), (2.0, 0.2j), (-2.5, 3 + 0j), (30.0, 0j), (1.0, 20j), (1.2, 0j)]
    results = [landscape.solve(lam, s) for lam, s in points]
    for result, (lam, s) in zip(results, points, strict=True):
        assert result.converged
        assert result.energy == pytest.approx(solve(CHAIN, lam, s, tol=1e-8).energy, abs=24e-6)
    first = results[0]
    h = tb.hamiltonian_mpo(CHAIN.select(first.order), 2.0)
    assert first.state.H @ h.apply(first.state) == pytest.approx(first.energy, abs=1e-9)


@pytest.mark.parametrize("lam", [0.002, 0.02])
def test_frozen_spins_find_their_best_arrangement(lam):
    weights = np.random.default_rng(4).uniform(0.2, 1.5, 10)
    result = solve(tb.weighted_spins(weights), lam, 0.2)
    assert result.converged
    assert result.energy == pytest.approx(
        energy(*family_operators(weights), lam, 0.2).real, abs=1e-5
    )


def test_with_no_field_the_best_arrangement_is_found():
    obs, sums = tb.structure_factor(20, 2.4), np.zeros(1)
    for weight in obs.family.weights:
        sums = np.add.outer(sums, [weight / 2, -weight / 2]).ravel()
    result = solve(obs, 0, 0.3, tol=1e-10)
    assert result.converged
    assert result.energy == pytest.approx(np.abs(sums - 0.3).min() ** 2, abs=1e-12)


def test_spins_without_a_field_are_tried_both_ways():
    rest, idle = np.exp(2.4j * np.arange(18)), np.array([0.9, 0.7j + 0.3])
    result = solve(tb.weighted_spins([*rest, *idle], [1] * 18 + [0, 0]), 3.0, 0.1j)
    shifts = [0.1j - idle @ z for z in itertools.product([0.5, -0.5], repeat=2)]
    truth = min(solve(tb.weighted_spins(rest), 3.0, s, tol=1e-8).energy for s in shifts)
    assert result.converged
    assert result.energy == pytest.approx(truth, abs=20e-6)


def test_a_glass_too_large_to_search_is_not_called_converged():
    result = solve(CHAIN, 1e-3, max_bond=16)
    assert not result.converged and "too weak" in result.message


class Killed(BaseException):
    pass


class Store:
    """Checkpoints that end the run at its first save."""

    def __init__(self):
        self.states, self.saves = {}, 0

    def load(self, key):
        return self.states.get(key)

    def due(self):
        return True

    def save(self, key, arrays):
        self.states[key] = {name: array.copy() for name, array in arrays.items()}
        self.saves += 1
        if self.saves == 1:
            raise Killed


@pytest.mark.parametrize("obs", [CHAIN, tb.structure_factor(120, np.pi / 4)])
def test_a_resumed_run_gives_the_same_result(obs):
    whole, swept = solve(obs, 0.2), []
    with checkpoint.saving_to(Store()):
        with pytest.raises(Killed):
            solve(obs, 0.2)
        assert solve(obs, 2.5).energy == pytest.approx(solve(obs, 2.5, seed=1).energy, abs=1e-12)
        resumed = solve(obs, 0.2, callback=swept.append)
    assert len(swept) == len(whole.history) - 1
    assert [sweep.energy for sweep in resumed.history] == [s.energy for s in whole.history]
    assert (resumed.error, resumed.mean) == (whole.error, whole.mean)


def test_sweeps_use_one_blas_thread_and_give_the_others_back():
    def threads():
        return {pool["num_threads"] for pool in threadpool_info() if "scipy" in pool["prefix"]}

    inside = []
    solve()
    with threadpool_limits(2, user_api="blas"):
        before = threads()
        solve(max_sweeps=1, callback=lambda sweep: inside.append(threads()))
        assert threads() == before
    assert inside[0] <= {1}


def test_the_result_does_not_depend_on_the_threads():
    obs = tb.structure_factor(300, 2.4)
    one, two = (solve(obs, 4.0, threads=threads) for threads in (1, 2))
    assert (one.energy, one.error, one.mean) == (two.energy, two.error, two.mean)


@pytest.mark.parametrize("suffix", [".h5", ".json"])
def test_a_loaded_result_is_a_start(suffix, tmp_path):
    earlier = solve(lam=0.2)
    tb.save(earlier, tmp_path / f"r{suffix}")
    start = tb.load(tmp_path / f"r{suffix}")
    again = tb.ground_state(tb.structure_factor(24, 2.4), 0.2, start=start)
    assert again.converged and len(again.history) < len(earlier.history)
    assert again.energy == pytest.approx(earlier.energy, abs=24e-6)
    near = tb.ground_state(CHAIN, 0.21, 0.1j, start=start)
    assert near.converged
    assert near.energy == pytest.approx(solve(CHAIN, 0.21, 0.1j).energy, abs=24e-6)


def test_a_start_that_cannot_be_used_is_not_ignored():
    small = tb.structure_factor(6, 2.4)
    earlier = solve(small)
    with pytest.raises(ValueError, match="other observables"):
        tb.ground_state(CHAIN, 2.0, start=earlier)
    with pytest.raises(ValueError, match="Only DMRG"):
        tb.ground_state(small, 2.0, solver=tb.Exact(), start=earlier)
    with pytest.warns(UserWarning, match="its own start"):
        assert tb.ground_state(small, 2.0, start=tb.ground_state(small, 2.0)).converged


def test_work_that_cannot_fit_is_refused_before_it_starts():
    with pytest.raises(ValueError, match="GB of memory"):
        solve(tb.structure_factor(50_000, 2.4), 0.1, max_bond=5000, callback=pytest.fail)


@pytest.mark.parametrize(("n", "z", "tol"), [(17, 8, 1e-3), (18, 3, 1e-6)])
def test_a_plateau_does_not_pass_for_convergence(n, z, tol):
    obs = tb.structure_factor(n, 2 * np.pi / z)
    result, exact = solve(obs, 0.05, tol=tol), tb.ground_state(obs, 0.05, solver=tb.Exact())
    assert result.converged and -1e-10 <= result.energy - exact.energy <= tol * n


def test_a_sample_of_the_survey():
    rows = [survey_run(seed, 0.1) for seed in range(25)]
    assert sum(row.converged for row in rows) >= 23
    assert not [row for row in rows if row.converged and row.missed > 1]


def test_a_checkpoint_of_the_first_format_is_folded_into_a_tree():
    store, swept = Store(), []
    record = dict(np.load(Path(__file__).parent / "checkpoint_v1.npz"))
    store.saves, store.states = 1, {str(record.pop("key")): record}
    with checkpoint.saving_to(store):
        resumed = solve(tb.structure_factor(14, 2.4), callback=swept.append)
    assert len(resumed.history) == 3 + len(swept) and resumed.converged
    assert resumed.energy == pytest.approx(solve(resumed.obs, tol=1e-9).energy, abs=14e-6)


def test_two_heavy_spins_tunnel_between_their_arrangements(monkeypatch):
    monkeypatch.setattr("tnbound.solvers.dmrg.local_minima.proven_floor", lambda *_: -np.inf)
    weights = np.append([3.0, 3.1], np.linspace(0.5, 1, 17)) * np.exp(0.02j * np.arange(19))
    obs = tb.weighted_spins(weights)
    for s in (0, 0.05):
        result, truth = solve(obs, 0.5, s), tb.ground_state(obs, 0.5, s, tb.Exact())
        assert result.converged and -1e-9 <= result.energy - truth.energy <= 19e-6


def test_a_node_whose_old_state_is_lost_starts_again():
    energies = np.array([[[0.0, 1.0]], [[0.0, 2.0]]])
    flip = np.broadcast_to([[0.0, 0.5], [0.5, 0.0]], (1, 2, 1, 2, 2))
    h = RootHamiltonian(Branches(energies, flip))
    state = descend(h, np.zeros((1, 4)), 1e-15, 50)
    matrix = np.diag([0.0, 2, 1, 3]) + 2 * np.kron(flip[0, 0, 0], flip[0, 0, 0])
    assert (state @ matrix @ state.T).item() == pytest.approx(np.linalg.eigvalsh(matrix)[0])
