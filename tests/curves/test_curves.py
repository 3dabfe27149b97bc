"""Curves against reference values, closed forms and brute force."""

from functools import cache
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import tnbound as tb
from tests.truth import block_minimum, family_operators, reference, spin_xyz

RULES = ["worst_block", "partition"]


@pytest.mark.parametrize(
    "row", reference("curves"), ids=lambda row: "-".join(map(str, row.values()))
)
def test_reference(row):
    states = getattr(tb, row["states"].title())(row["k"])
    curve = tb.bound_curve(tb.structure_factor(row["n"], row["q"]), states, rule=row["rule"])
    lower, upper, bound = curve.lower(row["m"]), curve.upper(row["m"]), row["bound"]
    assert bound * (1 - 1e-5) <= lower <= bound * (1 + 1e-7) + 1e-12
    assert bound * (1 - 1e-7) - 1e-12 <= upper <= bound * (1 + 1e-5)
    assert (curve.rule, curve.converged) == (row["rule"], True)


def test_closed_forms_over_the_whole_range():
    m = np.array([[-0.5, -0.2, 0.0], [1e-3, 0.37, 0.5]])
    single = tb.bound_curve(tb.structure_factor(7, 1.3), tb.Producible(1))
    np.testing.assert_allclose(single.lower(m), m**2, atol=1e-6)
    np.testing.assert_allclose(single.upper(m), m**2, atol=1e-6)
    assert (single.lower(m) <= m**2).all()
    pairs = tb.bound_curve(tb.structure_factor(8, 0), tb.Producible(2))
    np.testing.assert_allclose(pairs.lower(m), (1 - np.sqrt(1 - 4 * m**2)) / 4, atol=1e-6)
    assert isinstance(pairs.lower(np.float32(0.25)), float)


def partitions(sites):
    if not sites:
        yield []
    for size in range(len(sites)):
        for others in combinations(sites[1:], size):
            rest = [site for site in sites[1:] if site not in others]
            yield from ([(sites[0], *others), *more] for more in partitions(rest))


def allows(states, partition):
    if isinstance(states, tb.Separable):
        return len(partition) >= states.k
    if isinstance(states, tb.Blocks):
        return set(partition) <= set(states.blocks)
    sizes = (len(b) if isinstance(states, tb.Producible) else b[-1] - b[0] + 1 for b in partition)
    return max(sizes) <= states.k


CHAINS = {
    "aligned": (np.ones(5), 1.0, 0.5),
    "two axes": (1j ** np.arange(5), 1.0, 0.5),
    "two axes, unevenly": (np.array([1, 1, 1j, -1, 1j]), 1.0, 0.5),
    "three phases": (np.exp(1j * np.pi / 3 * np.arange(5)), 1.0, 0.5),
    "irregular": (np.exp(1j * np.array([0.1, 2.0, 0.3, 1.1, 2.9])), -1.0, 0.5),
    "unequal": (np.array([1, 0.5j, 0, 1 + 1j, 0.7]), [1, -0.6, 1, 0.8, 0], [0.5, 1, 0.5, 0.5, 0.5]),
}
OWN = tb.Blocks([[0, 2], [1, 3], [4], [0, 1, 4], [2, 3], [1], [3]])


@cache
def true_g(chain, block, lam):
    columns = (column[list(block)] for column in np.broadcast_arrays(*CHAINS[chain]))
    return block_minimum(*family_operators(*columns), lam)


@pytest.mark.parametrize("chain", CHAINS)
@pytest.mark.parametrize("states", [tb.Producible(3), tb.Wide(3), tb.Separable(3), OWN], ids=str)
def test_g_against_all_partitions(chain, states):
    obs = tb.weighted_spins(*CHAINS[chain])
    allowed = [p for p in partitions(list(range(5))) if allows(states, p)]
    for lam in (0.15, -1.5):
        worst = min(true_g(chain, block, lam) / len(block) for p in allowed for block in p)
        cheapest = min(sum(true_g(chain, block, lam) for block in p) for p in allowed) / 5
        for rule, truth in zip(RULES, (worst, cheapest), strict=True):
            assert truth - 1e-5 <= tb.bound_curve(obs, states, rule).prove(lam).g <= truth


@settings(max_examples=3)
@given(st.integers(0, 10**6), st.floats(0.05, 0.49))
def test_stronger_rules_and_smaller_classes_lie_higher(seed, m):
    obs = tb.weighted_spins(np.exp(1j * np.random.default_rng(seed).uniform(0, np.pi, 4)))
    nested = [tb.Producible(1), tb.Wide(2), tb.Producible(2), tb.Separable(2), tb.Producible(4)]
    worst, cheapest = (
        np.array([tb.bound_curve(obs, states, rule).lower(m) for states in nested])
        for rule in RULES
    )
    assert (cheapest >= worst - 1e-6).all()
    assert (np.diff(worst) <= 1e-6).all()
    assert (np.diff(cheapest) <= 1e-6).all()


def test_the_paper_s_chain():
    obs = tb.structure_factor(15, 2 * np.pi / 16)
    for rule, bound in zip(RULES, (0.10444, 0.11122), strict=True):
        curve = tb.bound_curve(obs, tb.Producible(14), rule)
        assert curve.lower(0.470458) == pytest.approx(bound, abs=2e-5)


@pytest.mark.parametrize("k", [1, 2, 5, 40])
def test_three_wave_numbers_coincide(k):
    curves = [
        tb.bound_curve(tb.structure_factor(80, q), tb.Producible(k), "worst_block")
        for q in (0, np.pi / 2, np.pi)
    ]
    values = [curve.lower([0.2, 0.45]) for curve in curves]
    np.testing.assert_allclose(values[1:], [values[0]] * 2, rtol=1e-6)


@pytest.mark.parametrize("k", [7, 8])
def test_long_aligned_chains_agree_with_the_table(k):
    """Each further k·(k − 1) spins only add blocks of the best size."""

    def total(n):
        return n * tb.bound_curve(tb.structure_factor(n, 0), tb.Producible(k)).prove(0.5).g

    block = tb.block_bound(tb.structure_factor(k, 0), 0.5).lower
    assert total(10_000 * k + 2) == pytest.approx(total(20 * k + 2) + 9980 * block, abs=2e-3)


def test_a_large_block_of_a_long_chain():
    obs = tb.structure_factor(100, 2 * np.pi * 0.381966)
    curve = tb.bound_curve(obs, tb.Producible(60), rule="worst_block")
    assert 0.92 * curve.upper(0.47) <= curve.lower(0.47) < curve.upper(0.47)
    assert "too many to list" in curve.message


def test_small_blocks_of_a_long_chain_are_listed_once_for_all_translates():
    weights = np.exp(2.4j * np.arange(12))
    shuffled = tb.weighted_spins(np.random.default_rng(0).permutation(weights))
    moved, every = (
        tb.bound_curve(obs, tb.Producible(3), "worst_block")
        for obs in (tb.weighted_spins(weights), shuffled)
    )
    assert (moved.method, every.method) == ("a list of 67 blocks", "a list of 298 blocks")
    assert moved.prove(0.4).g == pytest.approx(every.prove(0.4).g, abs=1e-7)


def test_lattice_distances():
    line = tb.structure_factor(positions=[[j, 0] for j in range(5)], q=[1.1, 0.4])
    row = next(r for r in reference("curves") if r["states"] == "wide" and r["rule"] == "partition")
    curve = tb.bound_curve(line, tb.Wide(distance=2))
    assert curve.lower(row["m"]) == pytest.approx(row["bound"], rel=1e-5)
    with pytest.raises(ValueError, match="distance"):
        tb.bound_curve(line, tb.Wide(3))


def test_general_observables_agree_with_the_family():
    """An offset in M takes them out of the family, and only moves the curve sideways."""
    sx, _, sz = spin_xyz(0.5)
    obs = tb.Observables([[sz] * 4], [[sx + 0.2 * np.eye(2)] * 4])
    curve = tb.bound_curve(obs, tb.Producible(2))
    assert obs.family is None
    for m in (-0.1, 0.5):
        assert 0.05 * (1 - 1e-3) <= curve.lower(m) <= 0.05 <= curve.upper(m) <= 0.05 * (1 + 1e-3)


def test_several_means():
    """One spin-1/2 has Var(Sz) ≥ ⟨Sx⟩² + ⟨Sy⟩², with equality for pure states."""
    sx, sy, sz = spin_xyz(0.5)
    obs = tb.Observables([[sz] * 2], [[sx] * 2, [sy] * 2])
    curve = tb.bound_curve(obs, tb.Producible(1))
    assert curve.lower([[0.3, 0.2]]) == pytest.approx([0.13], rel=1e-3)
    assert curve.lower([0.3, 0.2]) <= 0.13 <= curve.upper([0.3, 0.2]) <= 0.1302


def test_unlike_sites_outside_the_family_get_a_proof():
    sx, _, sz = spin_xyz(0.5)
    obs = tb.Observables([[sz + 0.01 * j * sx for j in range(40)]], [[sx] * 40])
    curve = tb.bound_curve(obs, tb.Producible(20))
    # All spins along x have the mean 1/2 and the variance 1/4.
    assert 0 < curve.lower(0.3) < curve.lower(0.49) < 0.25
    assert "mirror" in str(curve)


@pytest.mark.parametrize(
    ("states", "options", "words"),
    [
        (tb.Producible(4), {}, "1..3"),
        (2, {}, "class of states"),
        (tb.Producible(2), {"rule": "best"}, "worst_block"),
        (tb.Producible(2), {"executor": 4}, "submit"),
        (tb.Producible(2), {"solver": "dmrg"}, "solver"),
        (tb.Blocks([[0, 1]]), {}, "cannot cover"),
        (tb.Blocks([[0, 1], [1, 2]]), {}, "cannot cover"),
        (tb.Blocks([[0, 1], [2, 3]]), {}, "site 3"),
    ],
)
def test_bad_input_is_named(states, options, words):
    with pytest.raises(ValueError, match=words):
        tb.bound_curve(tb.structure_factor(3, 1.0), states, **options)


def test_a_list_too_long_is_refused_with_its_length():
    blocks = tb.Blocks(combinations(range(400), 2))
    with pytest.raises(ValueError, match="79800 blocks"):
        tb.bound_curve(tb.structure_factor(400, 1.0), blocks)


def test_single_sites_of_a_long_chain_give_the_closed_form():
    obs = tb.structure_factor(100, 2.4)
    for rule in RULES:
        curve = tb.bound_curve(obs, tb.Producible(1), rule)
        assert curve.lower([0.2, 0.47]) == pytest.approx([0.2**2, 0.47**2], rel=1e-4)
    assert tb.certify(obs, 0.47, 0.215).depth == 2
