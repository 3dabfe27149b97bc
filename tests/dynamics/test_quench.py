import numpy as np
import pytest
import quimb.tensor as qtn
from hypothesis import given
from hypothesis import strategies as st

import tnbound as tb
from tests.dynamics.dense import errors, evolved, measured, random_couplings, random_observables

J, OBS = tb.cosine_couplings(4, 1.0), tb.structure_factor(4, 1.0)


@given(st.integers(0, 999), st.integers(1, 6), st.floats(-5, 5), st.floats(0, 30))
def test_exact_evolution(seed, n, field, time):
    couplings, obs = random_couplings(n, seed), random_observables(n, seed)
    run = tb.quench(couplings, field, [time / 3, time], obs, method=tb.ExactEvolution())
    assert errors(run, *measured(obs, evolved(couplings, field, run.times))).max() < 1e-10


@pytest.mark.parametrize("method", [tb.ExactEvolution(), tb.TEBD(step=1.0)])
def test_one_axis_twisting_of_many_merged_spins(method):
    n, time = 300, 0.01
    run = tb.quench(np.ones((n, n)), 0, time, tb.structure_factor(n), method=method)
    assert run.mean[0] == pytest.approx(np.cos(2 * time) ** (n - 1) / 2, abs=1e-10)


@pytest.mark.parametrize("method", [tb.ExactEvolution(), tb.TEBD(1e-6)])
def test_several_means_get_a_column_each(method):
    (o,), (m,) = OBS.variances, OBS.means
    doubled = [2 * a for a in m]
    run = tb.quench(J, -1, [0.1, 0.2, 0.3], tb.Observables([o], [m, doubled]), method=method)
    mean, _ = measured(OBS, evolved(J, -1, run.times))
    assert run.mean == pytest.approx(np.outer(mean, [1, 2]), abs=1e-6)


def test_the_default_method_follows_the_size():
    assert isinstance(tb.quench(J, 1, 0.1, OBS).method, tb.ExactEvolution)
    large = tb.quench(random_couplings(30, 0), 0, 0.1, tb.structure_factor(30))
    assert isinstance(large.method, tb.TEBD)


def test_couplings():
    assert tb.cosine_couplings(5, 0.3, 2)[1, 4] == pytest.approx(2 * np.cos(0.9))
    assert tb.power_law_couplings(5, 2, -1)[4, 1] == pytest.approx(-1 / 9)
    plane = tb.power_law_couplings(2, 1, positions=[[0, 0], [3, 4]])
    assert plane == pytest.approx(np.array([[0, 0.2], [0.2, 0]]))


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: tb.quench(np.triu(J), 1, 1, OBS), "symmetric"),
        (lambda: tb.quench(J[:3], 1, 1, OBS), "square"),
        (lambda: tb.quench(J * np.nan, 1, 1, OBS), "finite"),
        (lambda: tb.quench(J, 1, [0.2, 0.1], OBS), "backwards"),
        (lambda: tb.quench(J, 1, [-1, 0], OBS), "negative"),
        (lambda: tb.quench(J, 1, [], OBS), "at least one"),
        (lambda: tb.quench(J, 1, 1, tb.structure_factor(5)), "5 sites"),
        (lambda: tb.quench(J, 1, 1, tb.structure_factor(4, spin=1)), "spins-1/2"),
        (lambda: tb.quench(J, 1, 1, OBS, method=tb.TEBD), "method must"),
        (lambda: tb.quench(J, 1, 1, OBS, start=np.ones(8)), "2\\^4"),
        (lambda: tb.quench(J, 1, 1, OBS, start=np.zeros(16)), "norm zero"),
        (lambda: tb.quench(J, 1, 1, OBS, start=qtn.MPS_rand_state(5, 2)), "needs 4 sites"),
        (lambda: tb.quench(J, 1, 1e9, OBS, method=tb.TEBD()), "limit"),
        (lambda: tb.quench(J, 1, 1e12, OBS), "limit"),
        (
            lambda: tb.quench(
                random_couplings(40, 0), 1, 1, tb.structure_factor(40), method=tb.ExactEvolution()
            ),
            "Use TEBD",
        ),
        (lambda: tb.TEBD(order=3), "order"),
        (lambda: tb.TEBD(tol=0), "tol"),
        (lambda: tb.TEBD(tol=1e-15), "rounding"),
        (lambda: tb.TEBD(max_bond=0), "max_bond"),
        (lambda: tb.cosine_couplings(10**6, 1), "limit"),
        (lambda: tb.power_law_couplings(2, 1, positions=[1, 1]), "share a position"),
    ],
)
def test_bad_input(call, words):
    with pytest.raises(ValueError, match=words):
        call()
