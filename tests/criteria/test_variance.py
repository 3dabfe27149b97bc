"""Verdicts: never more than the state has, and as much as the criterion gives."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import tnbound as tb
from tests.truth import best_state, family_operators, moments, reference

PAPER = tb.structure_factor(15, 2 * np.pi / 16)


def product_moments(weights, fields, blocks, lam, rng, noise):
    """⟨M⟩, ⟨O⟩ and Var(O) of a product of the blocks' best states, each slightly disturbed."""
    found = np.zeros(3, complex)
    for block in blocks:
        o, m = family_operators(weights[block], fields[block])
        psi = best_state(o, m, lam) + noise * (
            rng.normal(size=len(o)) + 1j * rng.normal(size=len(o))
        )
        psi /= np.linalg.norm(psi)
        mean, variance = moments(o, m, psi)
        found += mean, np.vdot(psi, o @ psi), variance
    return found


def random_point(rng, weights, fields, cut, mixed):
    lam, noise = rng.choice([-1, 1]) * 10 ** rng.uniform(-1.3, 1), rng.choice([0, 0, 1e-3, 0.1])
    states = [product_moments(weights, fields, cut(), lam, rng, noise) for _ in range(1 + mixed)]
    mean, expectation, variance = np.transpose(states)
    variance = variance.real.mean() + expectation.var()
    return mean.real.mean() / len(weights), variance / len(weights)


@settings(max_examples=20)
@given(st.integers(0, 10**6), st.integers(1, 4), st.sampled_from([4, 6, 40]), st.booleans())
def test_producible_states_are_never_certified_higher(seed, k, n, mixed):
    rng = np.random.default_rng(seed)
    weights = np.exp(1j * rng.choice([0, np.pi / 2, np.pi / 3, 2.4]) * np.arange(n))
    fields = rng.choice([-1.0, 1.0], n) * (rng.uniform(0.5, 1.5, n) if seed % 4 == 0 else 1)
    ring = np.argsort(np.round(np.angle(weights**2), 6) % 6.283185, kind="stable")

    def cut():
        return np.split(np.roll(ring, rng.integers(2) * mixed), range(k, n, k))

    point = random_point(rng, weights, fields, cut, mixed)
    curve = tb.bound_curve(tb.weighted_spins(weights, fields), tb.Producible(k))
    assert curve.excludes(*point) is None


@settings(max_examples=6)
@given(st.integers(0, 10**6), st.integers(1, 3), st.booleans())
def test_depth_width_and_parts_never_exceed_the_state_s(seed, k, mixed):
    rng = np.random.default_rng(seed)
    weights, blocks = np.exp(1j * rng.choice([0, 0.3, 1.1]) * np.arange(5)), range(k, 5, k)
    point = random_point(rng, weights, np.ones(5), lambda: np.split(np.arange(5), blocks), mixed)
    verdict = tb.certify(tb.weighted_spins(weights), *point)
    assert verdict.depth <= verdict.width <= k
    assert verdict.parts >= len(blocks) + 1


@pytest.mark.parametrize("rule", [None, "worst_block"])
def test_the_paper_s_state(rule):
    verdict = tb.certify(PAPER, mean=0.470458, variance=0.102289, rule=rule)
    assert (verdict.depth, verdict.ceiling, verdict.converged) == (15, 15, True)
    assert verdict.rule == (rule or "partition")
    witness = verdict.witness
    again = tb.bound_curve(PAPER, witness.states, witness.rule).prove(witness.lam)
    assert again.lam * 0.470458 + again.g - 0.102289 >= witness.margin - 1e-4 > 0
    assert "At least 15 of these 15" in str(verdict)


@pytest.mark.parametrize("row", [r for r in reference("curves") if not r["q"] and r["m"] == 0.45])
@pytest.mark.parametrize("sign", [1, -1])
def test_depth_changes_at_the_curve(row, sign):
    obs = tb.structure_factor(2 * row["k"] + 2, 0)
    below, above = (
        tb.certify(obs, sign * row["m"], row["bound"] * factor, rule="worst_block")
        for factor in (1 - 1e-5, 1 + 1e-5)
    )
    assert (below.depth, above.depth, above.ceiling) == (row["k"] + 1, row["k"], row["k"])
    assert np.sign(below.witness.lam) == sign


def test_width_and_parts_from_the_reference_curves():
    obs = tb.structure_factor(5, 1.1)
    between = tb.certify(obs, 0.46, 0.17)
    assert (between.depth, between.width, between.width_ceiling) == (2, 4, 4)
    assert between.parts == between.parts_floor
    genuine = tb.certify(obs, 0.46, 0.157)
    assert (genuine.depth, genuine.parts) == (5, 1)


def test_a_long_chain_has_a_ceiling_near_its_depth():
    verdict = tb.certify(tb.structure_factor(60, 2.4), mean=0.47, variance=0.08)
    assert 10 < verdict.depth <= verdict.ceiling <= 1.5 * verdict.depth
    assert verdict.converged


def test_an_executor_gives_the_same_curve():
    obs = tb.structure_factor(9, 2.4)
    with ThreadPoolExecutor(1) as executor:
        parallel = tb.bound_curve(obs, tb.Producible(4), executor=executor).lower(0.4)
    assert parallel == pytest.approx(tb.bound_curve(obs, tb.Producible(4)).lower(0.4), rel=2e-4)


@pytest.mark.parametrize(
    ("obs", "mean", "variance", "depth"),
    [
        (tb.structure_factor(1, 0.3), 0.3, 0.09, 1),
        (tb.structure_factor(2, 0), np.float32(0.3), np.float64(0.06), 2),
        (tb.structure_factor(2, np.pi / 2), 0.3, 0.09, 1),
        (tb.structure_factor(np.int64(9), 2.4), 0.5 + 1e-15, 0.25, 1),
        (tb.structure_factor(1000, 0), -0.5, 0.25, 1),
        (tb.structure_factor(30, 2.4), 0, 0, 1),
        (tb.weighted_spins([0, 0, 0]), 0.5, 0, 1),
        (tb.weighted_spins([1, 1j, 2], fields=0), 0, 0, 1),
        (tb.weighted_spins([1, 1, 0], fields=[1, 1, 0]), 0.2, 0.04, 2),
        (tb.weighted_spins([1e-6, 1e-6], fields=1e5), 0.3e5, 0.06e-12, 2),
    ],
)
def test_edge_cases(obs, mean, variance, depth):
    verdict = tb.certify(obs, mean, variance)
    assert verdict.depth == depth <= verdict.ceiling <= obs.n


@pytest.mark.parametrize(
    ("n", "mean", "variance", "words"),
    [
        (15, np.nan, 0.1, "NaN"),
        (15, 0.4, -0.1, "negative"),
        (15, 7.06, 0.1, "did you mean 7.06 / 15"),
        (15, [0.1, 0.2], 0.1, "one point"),
        (15, 0.4, 40, "total"),
        (15, 0.470458, 0.09, "No quantum state"),
        (1, 0.3, 0.089, "No quantum state"),
        (200, 0.49, 0.001, "No quantum state"),
        (6, 0.5, 0.249, "No quantum state"),
    ],
)
def test_bad_points_are_named(n, mean, variance, words):
    with pytest.raises(ValueError, match=words):
        tb.certify(tb.structure_factor(n, 2 * np.pi / 16), mean, variance)
