from dataclasses import replace

import numpy as np
import pytest

import tnbound as tb
from tests.dynamics.dense import errors, ising, measured, random_couplings, random_observables

J, OBS = tb.cosine_couplings(8, 0), tb.structure_factor(8)


@pytest.mark.parametrize(
    ("rule", "first", "last"), [("worst_block", 0.097, 0.117), ("partition", 0.087, 0.127)]
)
def test_the_windows_of_fig_2(rule, first, last):
    q, times = 2 * np.pi / 16, [first - 0.001, first, 0.11, last, last + 0.001]
    run = tb.quench(tb.cosine_couplings(15, q), -5, times, tb.structure_factor(15, q))
    depths = run.certify(rule)
    assert list(depths.depth == 15) == [False, True, True, True, False]
    assert (depths.window, depths.rule) == ((first, last), rule)


def test_a_depth_holds_across_the_error():
    run = tb.quench(J, -4, np.linspace(0, 0.2, 9), OBS)
    tight, loose = run.certify(), replace(run, method=tb.TEBD(tol=3e-3)).certify()
    assert tight.depth[0] == 1
    assert (loose.depth <= tight.depth).all()
    assert len(run.times) < loose.depth.sum() < tight.depth.sum()
    for witness, mean, variance in zip(loose.witnesses, run.mean, run.variance, strict=True):
        assert witness is None or witness.lam * (mean - 3e-3) + witness.g > variance + 3e-3


def test_untrusted_times_claim_nothing():
    run = tb.quench(J, -4, [0.05, 0.1], OBS)
    failed = replace(run, truncation_error=np.array([0, 1e-3])).certify()
    assert run.certify().depth.min() > 1
    assert list(failed.depth > 1) == [True, False]
    assert "nothing is claimed" in repr(failed)
    assert len(tb.plot(failed).axes) == 2


def test_the_plot_shows_the_variance_and_the_depth():
    run = tb.quench(J, -4, np.linspace(0, 0.2, 5), OBS)
    top, bottom = tb.plot(run).axes
    assert top.lines[0].get_ydata() == pytest.approx(run.variance)
    assert list(bottom.lines[0].get_ydata()) == list(run.certify().depth)


@pytest.mark.parametrize("sign", [1, -1])
def test_the_design_beats_a_grid(sign):
    best = tb.design_quench(sign * J, OBS)
    grid = [tb.quench(sign * J, -sign * b, np.linspace(0, 0.4, 12), OBS) for b in (1, 3, 9)]
    assert best.depth >= max(run.certify().depth.max() for run in grid) > 2
    assert sign * best.field < 0 < best.margin
    assert tb.quench(sign * J, best.field, best.time, OBS).certify().depth[0] == best.depth


def test_the_design_keeps_to_given_fields_and_times():
    best = tb.design_quench(J, OBS, fields=[4, -4], times=[0.01, 0.1])
    assert (best.field, best.time, best.tried) == (-4, 0.1, (-4, 4))


@pytest.mark.parametrize("solver", [None, tb.DMRG()])
@pytest.mark.parametrize("field", [-2.0, 1.5])
@pytest.mark.parametrize(
    "couplings",
    [tb.cosine_couplings(9, 2.4), tb.cosine_couplings(7, np.pi), random_couplings(6, 0)],
)
def test_ground_states(couplings, field, solver):
    n = len(couplings)
    obs = tb.structure_factor(n, np.pi) if n == 7 else random_observables(n, 1)
    levels, vectors = np.linalg.eigh(ising(couplings, field))
    ground = tb.ising_ground_state(couplings, field, obs, solver=solver)
    assert ground.converged
    assert ground.energy == pytest.approx(levels[0], abs=1e-5)
    assert errors(ground, *measured(obs, [vectors[:, 0]]))[0] < (1e-4 if solver else 1e-9)


def test_the_ground_state_lies_on_the_curve_of_all_spins():
    assert tb.ising_ground_state(J, -2, OBS).certify().depth == 8


def test_an_ordered_phase_keeps_its_symmetry_or_says_so():
    couplings, obs = -tb.power_law_couplings(12, 1), tb.structure_factor(12)
    assert tb.ising_ground_state(couplings, -0.3, obs).variance == pytest.approx(3, abs=0.05)
    broken = tb.ising_ground_state(couplings, -0.3, obs, solver=tb.DMRG())
    assert not broken.converged
    assert "symmetry" in broken.message
    assert broken.certify().depth == 1
    with pytest.raises(ValueError, match="degenerate"):
        tb.ising_ground_state(couplings, 0, obs)
