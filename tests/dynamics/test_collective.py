"""⟨Jx² + Jy²⟩ and the Fisher information of a quench, against dense evolution."""

import numpy as np
import pytest
import quimb.tensor as qtn
from hypothesis import given, settings
from hypothesis import strategies as st

import tnbound as tb
from tests.dynamics.dense import evolved, random_couplings, random_observables
from tests.release.surface import FILES
from tests.truth import total

SPIN = np.array([[[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]]) / 2


def truth(states, weights, axis):
    """Straight from the definitions, with Re O′ and Im O′ as separate Hermitian operators."""
    n, rows = len(weights), []
    spins = [total([s] * n) for s in (*SPIN, np.tensordot(axis, SPIN, 1))]
    parts = [[total([f * s for f in fs]) for s in SPIN] for fs in (weights.real, weights.imag)]
    for psi in states:
        squares = [np.linalg.norm(spin @ psi) ** 2 for spin in spins]
        images = np.array([[a @ psi - np.vdot(psi, a @ psi) * psi for a in part] for part in parts])
        information = 4 * np.einsum("rai,rbi->ab", images.conj(), images).real
        transverse = (sum(squares[:3]) - squares[3]) / (n / 2 * (n / 2 + 1))
        rows.append([transverse, np.linalg.eigvalsh(information)[-1] / n])
    return np.transpose(rows)


def assert_within_errors(run, states, weights, axis, most):
    transverse, fisher = truth(states, weights, axis)
    assert (np.abs(run.transverse - transverse) <= run.transverse_error).all()
    assert (np.abs(run.fisher - fisher) <= run.fisher_error).all()
    assert max(run.transverse_error.max(), run.fisher_error.max()) < most


@pytest.mark.parametrize(
    ("method", "field", "most"),
    [
        (tb.ExactEvolution(), -2, 1e-8),
        (tb.TEBD(1e-10), 0, 1e-8),
        (tb.TEBD(1e-6), -2, 1e-4),
        (tb.TEBD(1e-6, max_bond=32), -2, 1e-4),
    ],
    ids=["exact", "closed form", "TEBD", "MPS"],
)
@pytest.mark.parametrize(
    ("coupled", "observed", "axes"),
    [(0, 0, "zx"), (np.pi, np.pi, "zx"), (np.pi / 2, 0.7, "yx"), (2 * np.pi / 3, np.pi, "xx")],
)
def test_merged_and_turned_spins(coupled, observed, axes, method, field, most):
    couplings, obs = tb.cosine_couplings(7, coupled), tb.structure_factor(7, observed, axes=axes)
    run = tb.quench(couplings, field, [0, 0.1, 0.3], obs, method=method)
    weights, axis = np.exp(1j * observed * np.arange(7)), np.eye(3)["xyz".index(axes[0])]
    assert_within_errors(run, evolved(couplings, field, run.times), weights, axis, most)


@given(
    seed=st.integers(0, 999),
    n=st.integers(1, 7),
    field=st.sampled_from([0, -1.5, 3]),
    bond=st.sampled_from([1, 2]),
    method=st.sampled_from([tb.ExactEvolution(), tb.TEBD(), tb.TEBD(1e-3, max_bond=12)]),
)
@settings(max_examples=15)
def test_any_axis_weights_and_start(seed, n, field, bond, method):
    rng = np.random.default_rng(seed)
    weights, axis = rng.normal(size=(n, 2)) @ [0.5, 0.5j], rng.normal(size=3)
    axis /= np.linalg.norm(axis)
    obs = tb.Observables([[f * np.tensordot(axis, SPIN, 1) + 0.3 * np.eye(2) for f in weights]])
    start = qtn.MPS_rand_state(n, bond, dtype=complex, seed=seed).to_dense()
    couplings = random_couplings(n, seed)
    run = tb.quench(couplings, field, [0.1, 0.4], obs, method=method, start=start)
    assert_within_errors(run, evolved(couplings, field, run.times, start), weights, axis, 0.1)


def test_the_estimates_cover_a_truncated_run():
    couplings, obs = tb.cosine_couplings(30, 2 * np.pi / 3), tb.structure_factor(30, 2 * np.pi / 3)
    methods = tb.TEBD(1e-3, merge=False), tb.ExactEvolution()
    run, exact = (tb.quench(couplings, -6, [0.03, 0.06], obs, method=m) for m in methods)
    assert run.discarded[-1] > 1e-7
    assert (np.abs(run.fisher - exact.fisher) < run.fisher_error).all()
    assert (np.abs(run.transverse - exact.transverse) < run.transverse_error).all()
    assert run.fisher_error[-1] < 0.02 * run.fisher[-1]


@pytest.mark.parametrize("method", [tb.TEBD(), tb.ExactEvolution()])
def test_twisting_makes_a_cat_state(method):
    run = tb.quench(np.ones((60, 60)), 0, [0, np.pi / 4], tb.structure_factor(60), method=method)
    assert run.fisher == pytest.approx([1, 60])
    assert run.transverse == pytest.approx([1 - 15 / (30 * 31)] * 2)


@pytest.mark.parametrize(("method", "field"), [(tb.TEBD(), 0), (tb.TEBD(), 1), (None, 1)])
def test_they_need_one_operator_with_one_axis(method, field):
    for obs in (random_observables(2, 0), tb.Observables([SPIN[:2]])):
        run = tb.quench(np.ones((2, 2)), field, [0.1], obs, method=method)
        assert (run.transverse, run.fisher, run.fisher_error, run.converged) == (*[None] * 3, True)


def test_they_are_stored_but_absent_from_older_files(tmp_path):
    run = tb.quench(np.ones((3, 3)), -1, [0.1, 0.2], tb.structure_factor(3))
    tb.save(run, tmp_path / "run.json")
    assert tb.load(tmp_path / "run.json").fisher.tolist() == run.fisher.tolist()
    older = tb.load(FILES / "quench_tebd.json")
    assert (older.transverse, older.fisher) == (None, None)
