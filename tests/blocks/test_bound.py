"""block_bound and BlockProblem on O = Σ f Sz, M = Σ h Sx."""

import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import tnbound as tb
from tests.truth import block_minimum, energy, family_operators, reference
from tnbound.blocks.bound import BlockProblem
from tnbound.search.over_shifts import shift_trail
from tnbound.support.progress import listening

CASES = reference("blocks")


def observables(case):
    return tb.weighted_spins(np.array(case["weights"]) @ [1, 1j], case["fields"], case["spins"])


@st.composite
def blocks(draw):
    """Weights, fields and spins, often with repeats, right angles, mirror images or zeros."""
    rng = np.random.default_rng(draw(st.integers(0, 10**6)))
    n = draw(st.integers(1, 4))
    weights = [
        rng.normal(size=n) + 1j * rng.normal(size=n),
        rng.normal(size=n) * np.exp(0.3j),
        rng.choice([1, -1, 1j, 0.7j, 0], n) * np.exp(1.1j),
        np.exp(1j * rng.uniform(0, 3) * np.arange(n)),
    ][draw(st.integers(0, 3))]
    fields = rng.choice([1, -1, 0.4, 0], n) if draw(st.booleans()) else np.ones(n)
    return weights, fields, rng.choice([0.5, 0.5, 1, 1.5], n) if n < 4 else np.full(n, 0.5)


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize(
    ("solver", "search", "width"),
    [
        (None, None, 2e-8),
        (None, tb.Mengi(), 1e-7),
        (tb.DMRG(), None, 1e-7),
        (tb.DMRG(), tb.Mengi(), 1e-7),
    ],
)
def test_reference_blocks(case, solver, search, width):
    bound = tb.block_bound(observables(case), case["lam"], solver, search)
    assert bound.converged
    assert bound.lower <= case["upper"] + 1e-10
    assert bound.upper >= case["lower"] - 1e-10
    assert 0 <= bound.width <= width
    assert bound.solver == (solver or tb.Exact())
    assert isinstance(bound.search, tb.Mengi if solver or search else tb.Chords)


@pytest.mark.parametrize("case", CASES[1:5])
def test_mengi_finds_minima_away_from_zero_with_no_proof_to_guide_it(case):
    for search in (None, tb.Mengi(gamma=-8)):
        found = BlockProblem(observables(case), search=search).attain(case["lam"], 1e-7)
        assert found.upper == pytest.approx(case["upper"], abs=1e-6)
        assert found.upper < case["energy_at_zero"] - 1e-3


@given(blocks(), st.sampled_from([0.03, -0.2, 0.7, -5.0]))
def test_bracket_holds_the_exact_value(block, lam):
    o, m = family_operators(*block)
    bound = tb.block_bound(tb.weighted_spins(*block), lam)
    assert bound.lower <= block_minimum(o, m, lam) + 1e-12
    assert energy(o, m, lam, bound.s) <= bound.upper + 1e-11
    assert bound.upper == pytest.approx(bound.variance - lam * bound.mean, abs=1e-11)
    assert bound.converged
    assert 0 <= bound.width <= 1e-7


@given(blocks(), st.floats(0.05, 3), st.floats(1e-4, 0.1))
def test_a_loose_proof_stays_below_and_a_cutoff_ends_it(block, lam, tol):
    exact = block_minimum(*family_operators(*block), lam)
    problem = pickle.loads(pickle.dumps(BlockProblem(tb.weighted_spins(*block))))
    assert exact - 1.001 * tol <= problem.prove(lam, tol).lower <= exact + 1e-12
    assert exact - 0.01 <= problem.prove(lam, 1e-9, enough=exact - 0.01).lower <= exact + 1e-12


@given(st.integers(0, 10**6))
def test_gradient_in_the_search_coordinates_matches_finite_differences(seed):
    rng = np.random.default_rng(seed)
    obs = tb.weighted_spins(rng.normal(size=3) + 1j * rng.normal(size=3))
    region = BlockProblem(obs)._split[0][0].region(0.8)
    trail = shift_trail(tb.Exact().bind(obs), region, 0.8, prove=False, tol=None)
    point = rng.normal(size=2)
    rises = [
        trail.visit(point + h).energy - trail.visit(point - h).energy for h in 1e-5 * np.eye(2)
    ]
    assert trail.visit(point).gradient == pytest.approx(np.array(rises) / 2e-5, abs=1e-5)


@pytest.mark.parametrize("lam", [0.0, 1e-9, -0.3, 0.99, np.float32(2), 1e8])
def test_one_spin_in_closed_form(lam):
    bound = tb.block_bound(tb.structure_factor(n=1), lam)
    exact = -(float(lam) ** 2) / 4 if abs(lam) < 1 else 0.25 - abs(float(lam)) / 2
    rounding = 1e-15 * max(1, abs(lam))
    assert bound.lower <= exact <= bound.upper + rounding
    assert bound.converged
    assert bound.width <= 2e-8 + 1000 * rounding


@pytest.mark.parametrize("lam", [0.0, 1e-7, 1e8, -1e8])
def test_extreme_lam(lam):
    bound = tb.block_bound(tb.structure_factor(n=5, q=2.4), lam)
    assert bound.converged
    assert bound.lower <= bound.upper
    assert bound.upper == pytest.approx(min(0, 1.25 - 2.5 * abs(lam)), abs=1e-6)


def test_integer_spins_need_no_search():
    case = reference("chains")[0]
    bound = tb.block_bound(tb.structure_factor(n=case["n"], q=case["q"]), case["lam"])
    assert (bound.search, len(bound.steps)) == (None, 1)
    assert bound.lower - case["error"] <= case["energy"] <= bound.upper + case["error"]
    assert bound.width < 1e-7


def test_right_angles_split_into_two_aligned_blocks():
    both = tb.block_bound(tb.structure_factor(n=2001, q=np.pi / 2), 0.001)
    halves = [tb.block_bound(tb.structure_factor(n=n), 0.001) for n in (1000, 1001)]
    assert both.width < 1e-7
    assert both.upper == pytest.approx(sum(half.upper for half in halves), abs=1e-7)
    assert abs(both.s) == pytest.approx(0.5, abs=0.01)


@pytest.mark.parametrize("lam", [1e-7, 1e-3, 10.0])
def test_one_huge_odd_spin_takes_few_solves(lam):
    bound = BlockProblem(tb.weighted_spins([1], spin=500_000.5)).prove(lam, 1e-6)
    assert 0 <= bound.width <= max(1e-6, 1e-7 * lam)
    assert len(bound.steps) <= 3


def test_a_large_block_is_bracketed_by_dmrg_and_the_mirror_bound():
    case, seen = reference("chains")[4], []
    obs = tb.structure_factor(n=case["n"], q=case["q"])
    with listening(lambda stage, *_: seen.append(stage)):
        bound = tb.block_bound(obs, case["lam"])
    assert bound.lower <= case["energy"] <= bound.upper + case["error"]
    assert bound.width <= 1e-3 * (bound.upper + case["lam"] * 32)
    assert bound.converged
    assert "mirror" in bound.proof
    assert seen.count("search") == len(bound.steps) <= 5
    assert bound.history
    assert tb.block_bound(obs, case["lam"]).upper == bound.upper
    assert len(BlockProblem(obs).attain(case["lam"], 1e-3).steps) == 1


@pytest.mark.parametrize(
    ("options", "cure"),
    [
        ({"solver": tb.DMRG(max_bond=1)}, "max_bond"),
        ({"search": tb.Mengi(gamma=-8, max_iterations=1)}, "max_iterations"),
        ({"search": tb.Chords(max_iterations=3)}, "max_iterations"),
    ],
)
def test_a_run_that_is_held_back_says_so(options, cure):
    case = CASES[5]
    bound = tb.block_bound(observables(case), case["lam"], **options)
    assert not bound.converged
    assert cure in bound.message
    assert "NOT converged" in repr(bound)
    assert bound.lower <= case["upper"] <= bound.upper


def test_the_addition_rule_leaves_out_spins_with_faint_fields():
    case = CASES[5]
    core = observables(case).family
    weights = np.concatenate([core.weights, np.exp(1j * np.arange(30))])
    obs = tb.weighted_spins(weights, np.concatenate([core.fields, np.full(30, 1e-6)]))
    bound = BlockProblem(obs).prove(case["lam"], 1e-7)
    assert "addition rule" in bound.proof
    assert bound.lower == pytest.approx(case["lower"] - 15e-6 * case["lam"], abs=2e-7)


@pytest.mark.parametrize("n", [10, 11])
def test_the_moment_sdp_proves_alone(n):
    obs = tb.structure_factor(n=n)
    exact, relaxed = tb.block_bound(obs, 1.0), tb.block_bound(obs, 1.0, tb.MomentSDP())
    assert "MomentSDP" in relaxed.proof
    assert relaxed.converged
    assert 0.98 * (exact.lower + n / 2) <= relaxed.lower + n / 2
    assert relaxed.lower <= exact.upper <= relaxed.upper + 1e-8


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"lam": np.nan}, "finite"),
        ({"lam": [1, 2]}, "one entry"),
        ({"lam": 1, "solver": "dmrg"}, "solver must"),
        ({"lam": 1, "search": tb.Mengi}, "search must"),
        ({"lam": 1, "solver": tb.Exact()}, "memory"),
    ],
)
def test_bad_input_is_named(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        tb.block_bound(tb.structure_factor(n=60, q=2.4), **arguments)


@pytest.mark.parametrize("scale", [1e-6, 1e4])
def test_the_bracket_scales_with_the_weights(scale):
    case = CASES[3]
    obs = tb.weighted_spins(scale * observables(case).family.weights)
    bound = tb.block_bound(obs, case["lam"] * scale**2)
    assert bound.converged
    assert bound.lower / scale**2 <= case["upper"] + 1e-10
    assert bound.width / scale**2 <= 2e-8


def test_a_large_run_held_back_by_its_sweeps_is_not_converged():
    bound = tb.block_bound(tb.structure_factor(n=30, q=2.4), 4.0, tb.DMRG(max_sweeps=1))
    assert not bound.converged
    assert "max_sweeps" in bound.message
