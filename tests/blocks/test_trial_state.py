"""The trial state, against the same state written out, and against DMRG."""

from functools import reduce

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import tnbound as tb
from tests.truth import family_operators, moments, spin_xyz
from tnbound.blocks.groups import grouped
from tnbound.blocks.trial_state import trial_state


@settings(max_examples=12)
@given(seed=st.integers(0, 2**32), log_lam=st.floats(-3, 2), real=st.booleans())
def test_its_moments_are_those_of_a_true_state(seed, log_lam, real):
    rng = np.random.default_rng(seed)
    n = rng.integers(1, 6)
    weights = rng.uniform(0.3, 2, n) * np.exp(1j * rng.uniform(0, 0 if real else 3, n))
    obs = tb.weighted_spins(weights, rng.uniform(0.5, 2), rng.choice([0.5, 1, 1.5], n))
    block = obs.reduction.block
    trial = trial_state(block, 10**log_lam)

    o, m = family_operators(block.weights, block.fields, block.spins)
    along_x = reduce(np.kron, [np.linalg.eigh(spin_xyz(s)[0])[1][:, -1] for s in block.spins])
    offsets = np.diag(o) / trial.axis - trial.centre
    psi = along_x * (
        trial.amplitudes @ np.exp(-trial.sharpness @ [offsets.real**2, offsets.imag**2] / 4)
    )
    psi /= np.linalg.norm(psi)
    assert (trial.mean, trial.variance) == pytest.approx(moments(o, m, psi), abs=1e-7)
    assert trial.expectation == pytest.approx(psi @ o @ psi, abs=1e-7)


@pytest.mark.parametrize(("n", "arc", "lam"), [(40, 3.0, 1.0), (41, 0.3, 0.25), (30, 1.0, 0.1)])
def test_it_comes_close_to_dmrg(n, arc, lam):
    obs = tb.weighted_spins(np.exp(1j * arc * np.arange(n) / n))
    trial, bound = trial_state(obs.reduction.block, lam), tb.block_bound(obs, lam)
    assert isinstance(bound.solver, tb.DMRG)
    value = trial.variance - lam * trial.mean
    assert bound.upper - 1e-4 <= value <= bound.upper + 2e-3 * trial.variance


@pytest.mark.parametrize("lam", [2.0, -2.0])
def test_it_closes_a_bracket_that_is_beyond_dmrg(lam):
    bound = tb.block_bound(tb.structure_factor(3000, 2.4), lam, effort=0.01)
    assert bound.converged and not bound.history and repr(bound.solver) == "TrialState()"
    assert 0 <= bound.width <= 1e-3 * (bound.upper + 3000)
    assert bound.upper == pytest.approx(bound.variance - lam * bound.mean)


def test_a_curve_says_where_the_trial_state_is_rough():
    curve = tb.bound_curve(
        tb.structure_factor(300, 2.4), tb.Producible(110), "worst_block", effort=0.3
    )
    assert 0.9 * curve.upper(0.45) <= curve.lower(0.45) <= curve.upper(0.45)
    assert curve.converged
    assert curve.lower(0.2) <= curve.upper(0.2)
    assert not curve.converged and "solver=DMRG()" in curve.message


@pytest.mark.parametrize("n", [60, 61])
def test_on_a_narrow_arc_it_squeezes_the_short_axis_too(n):
    obs, lam = tb.weighted_spins(np.exp(0.2j * np.arange(n) / n)), 0.03
    trial = trial_state(obs.reduction.block, lam)
    swept = tb.ground_state(obs, lam, s=trial.expectation, solver=tb.DMRG(tol=1e-5))
    assert trial.variance - lam * trial.mean <= swept.value + 2e-3 * trial.variance


@settings(max_examples=10)
@given(seed=st.integers(0, 2**32), halvings=st.integers(0, 2))
def test_groups_never_claim_less_than_the_sites_can_have(seed, halvings):
    rng = np.random.default_rng(seed)
    weights = rng.uniform(0.8, 1.2, 7) * np.exp(1j * rng.uniform(0, 1, 7)) * rng.choice([-1, 1], 7)
    obs, lam = tb.weighted_spins(weights, rng.uniform(0.8, 1.2, 7)), rng.uniform(0.1, 2)
    groups, spread = grouped(obs.reduction.block, 0.0, halvings)
    assert len(groups) <= 2**halvings and groups.mean_limit == pytest.approx(obs.family.mean_limit)
    merged = tb.block_bound(tb.weighted_spins(groups.weights, groups.fields, groups.spins), lam)
    assert tb.block_bound(obs, lam).lower <= merged.upper + spread <= merged.upper + 0.3


def test_strong_squeezing_of_a_thousand_spins_converges():
    verdict = tb.certify(tb.structure_factor(1000, 2.4), 0.3, 0.002)
    assert verdict.converged and 141 <= verdict.depth <= verdict.ceiling <= 143
