import threading

import numpy as np
import pytest
import quimb.tensor as qtn
from hypothesis import given, settings
from hypothesis import strategies as st

import tnbound as tb
from tests.dynamics.dense import errors, evolved, measured, random_couplings, random_observables
from tests.truth import reference
from tnbound.dynamics.tebd import saved_runs
from tnbound.dynamics.tebd.trotter import Stepper
from tnbound.support import checkpoint
from tnbound.support.threads import thread_limit

CASES = reference("quench")


def run_case(case, method):
    n = case["n"]
    if case["couplings"] == "cosine":
        couplings = tb.cosine_couplings(n, case["q"])
    else:
        couplings = tb.power_law_couplings(n, case["alpha"])
    obs = tb.structure_factor(n, case["q"])
    return tb.quench(couplings, case["field"], case["times"], obs, method=method)


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize(
    ("method", "tol"),
    [(tb.ExactEvolution(), 1e-8), (tb.TEBD(), 1e-4), (tb.TEBD(1e-3, order=2, max_bond=40), 1e-3)],
)
def test_reference_rows(case, method, tol):
    run = run_case(case, method)
    assert run.converged
    assert run.untrusted_from is None
    assert errors(run, case["mean"], case["variance"]).max() < tol
    assert np.abs(run.energy_drift).max() < 30 * tol


def test_96_spins_without_merging():
    case = CASES[2]
    run = run_case(case, tb.TEBD(merge=False))
    assert run.converged
    assert errors(run, case["mean"], case["variance"]).max() < 1e-4
    assert 0 < run.discarded[-1] < 1e-3


@pytest.mark.parametrize(
    ("couplings", "time", "method"),
    [
        (random_couplings(60, 0), 0.4, tb.TEBD()),
        (tb.power_law_couplings(60, 1.0), 0.1, tb.TEBD(max_bond=64)),
        (tb.cosine_couplings(60, 2.4), 0.015, tb.TEBD(max_bond=64)),
    ],
    ids=["closed form", "power law", "cosine"],
)
def test_zero_field_at_60_spins(couplings, time, method):
    run = tb.quench(couplings, 0, [time / 2, time], tb.structure_factor(60, 1.0), method=method)
    off = couplings - np.diag(np.diag(couplings))
    mean = [np.cos(2 * off * t).prod(axis=1).mean() / 2 for t in run.times]
    assert mean[-1] < 0.495
    assert run.converged
    assert (run.bond[-1] > 0) == (method.max_bond is not None)
    assert errors(run, mean, 0.25).max() < 1e-4


def test_closed_form_with_any_observables_and_product_start():
    couplings, obs = random_couplings(6, 1), random_observables(6, 2)
    start = qtn.MPS_rand_state(6, 1, dtype=complex, seed=3)
    run = tb.quench(couplings, 0, [0.3, 2.0], obs, method=tb.TEBD(), start=start)
    truth = measured(obs, evolved(couplings, 0, run.times, start.to_dense()))
    assert errors(run, *truth).max() < 1e-12
    with pytest.raises(ValueError, match="closed form"):
        _ = run.state


@pytest.mark.parametrize("order", [2, 4])
def test_trotter_order_and_its_estimate(order):
    couplings, obs = random_couplings(6, 4), tb.structure_factor(6, 0.5)
    truth = measured(obs, evolved(couplings, -1.5, [0.6]))
    found = []
    for steps in (9, 18):
        method = tb.TEBD(1e-11, order=order, step=0.6 / steps, max_bond=16)
        run = tb.quench(couplings, -1.5, [0.6], obs, method=method)
        found.append(errors(run, *truth)[0])
        assert found[-1] < run.trotter_error[0] < 20 * found[-1]
        assert not run.converged
        assert "step" in run.message
    assert np.log2(found[0] / found[1]) == pytest.approx(order, abs=0.1)


@given(
    seed=st.integers(0, 999),
    n=st.integers(1, 8),
    field=st.floats(-3, 3),
    tol=st.sampled_from([1e-3, 1e-5]),
    max_bond=st.sampled_from([None, 4, 10]),
)
@settings(max_examples=12)
def test_trusted_values_are_within_tol(seed, n, field, tol, max_bond):
    couplings, obs = random_couplings(n, seed), random_observables(n, seed)
    times = np.sort([1e-3, *np.random.default_rng(seed).uniform(0.01, 0.6, 3)])
    run = tb.quench(couplings, field, times, obs, method=tb.TEBD(tol, max_bond=max_bond))
    truth = measured(obs, evolved(couplings, field, times))
    assert run.converged or max_bond is not None
    assert run.trusted[0]
    assert errors(run, *truth)[run.trusted].max() <= tol


def test_a_weak_background_is_not_cut_away():
    n, obs = 14, tb.structure_factor(14)
    chain = np.eye(n, k=1) + np.eye(n, k=-1)
    exact = [tb.quench(chain + weak, -1, [0.5], obs) for weak in (0, 6e-4)]
    assert errors(exact[0], exact[1].mean, exact[1].variance)[0] > 1e-4
    run = tb.quench(chain + 6e-4, -1, [0.5], obs, method=tb.TEBD(max_bond=32))
    assert errors(run, exact[1].mean, exact[1].variance)[0] < run.error[0] < 1e-4


def test_a_bond_that_runs_out_says_from_when():
    couplings, obs = tb.cosine_couplings(12, 2.4), tb.structure_factor(12, 2.4)
    times = [0.002, 0.01, 0.2, 0.3]
    run = tb.quench(couplings, -1, times, obs, method=tb.TEBD(max_bond=6))
    exact = tb.quench(couplings, -1, times, obs)
    assert list(errors(run, exact.mean, exact.variance) < 1e-4) == [True, True, False, False]
    assert list(run.trusted) == [True, True, False, False]
    assert (run.converged, run.untrusted_from, run.bond.max()) == (False, 0.2, 6)
    assert "t = 0.2" in run.message
    assert "max_bond" in repr(run)


def test_a_state_that_no_longer_compresses_is_held_whole():
    couplings, obs = random_couplings(14, 5), tb.structure_factor(14, 1.0)
    run, exact = (tb.quench(couplings, 1, [1.0], obs, method=m) for m in (tb.TEBD(), None))
    assert (run.converged, run.bond[0]) == (True, 128)
    assert errors(run, exact.mean, exact.variance)[0] < 1e-4


@pytest.mark.parametrize("method", [tb.TEBD(1e-6), tb.ExactEvolution()])
@pytest.mark.parametrize("q", [0, np.pi, 2 * np.pi / 3])
def test_merging_respects_other_observables(q, method):
    couplings = tb.cosine_couplings(8, q)
    states = evolved(couplings, -2, [0.1, 0.3])
    own, other = tb.structure_factor(8, q), tb.structure_factor(8, np.pi / 2, axes="yx")
    for obs in (own, other, random_observables(8, 6)):
        run = tb.quench(couplings, -2, [0.1, 0.3], obs, method=method)
        assert errors(run, *measured(obs, states)).max() < 1e-6
        assert list(run.order) == list(range(8))
        assert abs(np.vdot(states[-1], run.state.to_dense())) == pytest.approx(1, abs=1e-6)


@pytest.mark.parametrize("method", [tb.TEBD(1e-5), tb.ExactEvolution()])
@pytest.mark.parametrize("as_vector", [False, True])
@pytest.mark.parametrize("kind", ["entangled", "product"])
def test_start_states(kind, as_vector, method):
    if kind == "product":
        start = qtn.MPS_computational_state("0100011")
    else:
        start = 3 * qtn.MPS_rand_state(7, 3, dtype=complex, seed=7)
    couplings, obs = tb.cosine_couplings(7, np.pi), random_observables(7, 8)
    given = start.to_dense() if as_vector else start
    run = tb.quench(couplings, 2, [0, 0.2, 0.2], obs, method=method, start=given)
    truth = measured(obs, evolved(couplings, 2, run.times, start.to_dense()))
    assert errors(run, *truth).max() < 1e-5


def test_a_polarised_start_feels_the_full_mean_field():
    n, q = 24, np.pi
    couplings, obs = tb.cosine_couplings(n, q), tb.structure_factor(n, q)
    start = qtn.MPS_computational_state("01" * (n // 2))
    merged, apart = (
        tb.quench(couplings, -8, [0.1], obs, method=method, start=start)
        for method in (tb.TEBD(1e-7), tb.TEBD(merge=False))
    )
    assert (merged.bond[0], apart.converged) == (1, True)
    assert errors(apart, merged.mean, merged.variance)[0] < 1e-4


def test_time_zero_alone():
    run = tb.quench(random_couplings(5, 0), 1, 0, tb.structure_factor(5), method=tb.TEBD())
    assert (run.mean[0], run.variance[0]) == pytest.approx((0.5, 0.25))
    assert run.converged


class Interrupting:
    """Checkpoints that end the run at every seventh step."""

    def __init__(self):
        self.saved, self.steps = {}, 0

    def load(self, key):
        return self.saved.get(key)

    def due(self):
        self.steps += 1
        return self.steps % 7 == 0

    def save(self, key, arrays):
        self.saved[key] = {name: array.copy() for name, array in arrays.items()}
        raise InterruptedError


def test_an_interrupted_run_resumes_to_the_same_result():
    def run():
        couplings, obs = tb.cosine_couplings(11, 2.4), tb.structure_factor(11, 2.4)
        return tb.quench(couplings, -3, [0.1, 0.2], obs, method=tb.TEBD())

    whole, store, resumed = run(), Interrupting(), None
    for _ in range(12):
        try:
            with checkpoint.saving_to(store):
                resumed = run()
            break
        except InterruptedError:
            continue
    assert store.steps > 14
    assert errors(resumed, whole.mean, whole.variance).max() < 1e-12
    assert resumed.error == pytest.approx(whole.error, rel=1e-3)


@pytest.mark.parametrize("order", [2, 4])
@pytest.mark.parametrize("step", [np.pi / 2, 1.57, np.pi, 0.4])
def test_a_step_at_which_the_layers_are_trivial_is_not_trusted(step, order):
    couplings, obs = np.ones((6, 6)), tb.structure_factor(6)
    run = tb.quench(couplings, -2, [step, 2 * step], obs, method=tb.TEBD(order=order, step=step))
    error = errors(run, *measured(obs, evolved(couplings, -2, run.times))).max()
    assert 1e-3 < error < run.error[-1] < 3 * error
    assert "too long" in run.message
    alone = tb.quench(couplings, -2, [2 * step], obs, method=run.method)
    assert alone.error[0] == pytest.approx(run.error[-1])


def test_no_step_turns_a_spin_full_circle():
    star = np.zeros((200, 200))
    star[0, 1:] = star[1:, 0] = 1
    start = qtn.MPS_computational_state("0" * 200)
    run = tb.quench(star, 0.1, [0.2], tb.structure_factor(200), method=tb.TEBD(1e-3), start=start)
    assert run.converged
    assert 2 * 199 * (2 * run.step) < 2 * np.pi


def test_threads_change_no_digit(monkeypatch):
    def step(*arguments):
        seen.add(threading.get_ident())
        real_step(*arguments)

    couplings, obs = tb.cosine_couplings(10, 2.4), tb.structure_factor(10, 2.4)
    real_step, runs, counts = Stepper.step, [], []
    monkeypatch.setattr(Stepper, "step", step)
    monkeypatch.setattr(saved_runs, "_THREADED_ENTRIES", 0)
    for threads, limit in ((1, None), (2, None), (3, 1)):
        seen = set()
        with thread_limit(limit):
            method = tb.TEBD(max_bond=24, threads=threads)
            run = tb.quench(couplings, -3, [0.05, 0.1], obs, method=method)
        runs.append(np.array([run.mean, run.variance, run.error, run.fisher]).tolist())
        counts.append(len(seen))
    assert runs[0] == runs[1] == runs[2]
    assert counts[0] == counts[2] == 1 < counts[1]
    with pytest.raises(ValueError, match="threads must be at least 1"):
        tb.TEBD(threads=0)
