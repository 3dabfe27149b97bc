import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import tnbound as tb
from tests.truth import block_minimum, energy, family_operators, reference
from tnbound.blocks.lower.mirror.bound import mirror_bound, pair_energy
from tnbound.blocks.lower.mirror.cuts import Cut
from tnbound.blocks.lower.mirror.sharing import Deck
from tnbound.solvers.exact.spins.one_spin import spin_energy
from tnbound.solvers.exact.spins.window import Spin, window_energy


def block_of(*sites):
    return tb.weighted_spins(*sites).reduction.block


def exact(weights, fields, spins, lam):
    return tb.ground_state(tb.weighted_spins(weights, fields, spins), lam, 0, tb.Exact())


@settings(max_examples=60)
@given(seed=st.integers(0, 2**32), equal=st.booleans())
def test_every_even_cut_lies_below_the_block_minimum(seed, equal):
    rng = np.random.default_rng(seed)
    spins = rng.choice([0.5, 0.5, 0.5, 1, 1.5], 6)
    spins = spins[np.cumprod(2 * spins + 1) <= rng.integers(4, 70)]
    sizes, fields = np.ones((2, len(spins))) if equal else rng.uniform(0.2, 2, (2, len(spins)))
    weights = sizes * np.exp(1j * rng.choice([0.3, 7]) * rng.random(len(spins)))
    lam, block = 10 ** rng.uniform(-2.5, 1.5), block_of(weights, fields, spins)
    least = block_minimum(*family_operators(weights, fields, spins), lam)
    assert mirror_bound(block, lam).lower <= least
    deck = Deck(block, lam)
    halves = Cut(deck, 2).bound(1.0)[0]
    for parts in (2, 4, 6, 8):
        for seconds in (0.0, 1.0):
            assert Cut(deck, parts).bound(seconds)[0] <= min(halves + 1e-7, least)
            assert Cut(deck, parts, deck.balanced(parts)).bound(seconds)[0] <= least


def test_an_odd_number_of_parts_would_prove_a_falsehood():
    weights, lam = [1, 1, 1, 1j, 1j, 1j], 0.1
    least = block_minimum(*family_operators(weights), lam)
    assert Cut(Deck(block_of(weights), lam), 3).bound(1.0)[0] == pytest.approx(0.293, abs=1e-3)
    assert mirror_bound(block_of(weights), lam).lower <= least < -0.034


@pytest.mark.parametrize("lam", [1e-6, 0.1, 30.0])
def test_integer_spins_get_their_minimum_exactly(lam):
    sites = np.exp(1j * np.array([0, 0.4, 2.0, 1.0])) * [1, 2, 0.5, 0], [1, 0.5, 2, 3], [1, 2, 1, 1]
    found, truth = mirror_bound(block_of(*sites), lam), exact(*sites, lam)
    assert found.lower <= truth.energy
    assert found.lower == pytest.approx(truth.energy, abs=1e-8 * min(lam * 10, 1))
    assert found.mean == pytest.approx(truth.mean, rel=1e-4)
    assert found.parts == 2


@pytest.mark.parametrize("case", reference("chains"))
def test_reference_chains_are_proven_to_a_thousandth(case):
    n, lam = case["n"], case["lam"]
    found = mirror_bound(tb.structure_factor(n, case["q"]).reduction.block, lam, seconds=0.1)
    assert found.lower <= case["energy"] + case["error"]
    assert (found.lower + lam * n / 2) / (case["energy"] + lam * n / 2) >= 0.999


@pytest.mark.parametrize("n", [201, 1000])
def test_a_long_chain_is_near_two_perpendicular_spins(n):
    found = mirror_bound(tb.structure_factor(n, 2.4).reduction.block, 4.0, seconds=0.3)
    perpendicular = sum(spin_energy(spin / 2, 4.0).upper for spin in (n // 2, n - n // 2))
    assert found.lower + 2 * n == pytest.approx(perpendicular + 2 * n, rel=5e-4)


def test_balanced_parts_keep_every_spin_and_tighten_unequal_weights():
    rng = np.random.default_rng(1)
    weights = np.exp(2.4j * np.arange(24)) * rng.uniform(0.3, 1.5, 24)
    block = block_of(weights, rng.uniform(0.5, 1.5, 24), rng.choice([0.5, 1], 24))
    deck, held = Deck(block, 1.0), np.zeros(24)
    for hand, alike in deck.balanced(10).items():
        for j, count in hand:
            held[j] += alike * count / 2
    assert np.array_equal(held, block.spins)
    assert mirror_bound(block, 1.0, seconds=0.05).lower > Cut(deck, 10).bound(1.0)[0] + 0.05


def test_more_work_tightens_the_bound_and_enough_stops_it():
    block = tb.structure_factor(32, 0.025).reduction.block
    quick, slow = (mirror_bound(block, 1.0, seconds=seconds) for seconds in (2e-4, 0.1))
    assert quick.lower + 0.01 < slow.lower
    assert quick.part_size < slow.part_size
    stopped = mirror_bound(block, 1.0, enough=quick.lower - 1)
    assert stopped.part_size == 1
    assert quick.lower - 1 <= stopped.lower <= quick.lower


@pytest.mark.parametrize("lam", [0.0, 1e-200, 0.4, 1e30, 1e120])
@pytest.mark.parametrize(
    "sites", [([0, 0], 1), ([1, 2j], 0), ([1, 0, 1 + 1j, 2j], [1, 2, 0, -1]), ([1, 1 + 1j, 1j], 1)]
)
def test_idle_spins_and_extreme_fields(sites, lam):
    o, m = family_operators(*sites)
    field, found = lam * np.linalg.eigvalsh(m)[-1], mirror_bound(block_of(*sites), lam)
    assert (
        -field * (1 + 1e-12) - 1e-12 <= found.lower <= block_minimum(o, m, lam) + 1e-14 * (1 + lam)
    )


@pytest.mark.parametrize("size", [1e-50, 1e50])
def test_the_bound_scales_with_the_weights(size):
    weights = np.exp(2.4j * np.arange(9))
    scaled = mirror_bound(block_of(size * weights, size), 0.5 * size)
    assert scaled.lower / size**2 == pytest.approx(mirror_bound(block_of(weights), 0.5).lower)


def test_a_negative_lam_is_refused():
    with pytest.raises(ValueError, match="abs"):
        mirror_bound(block_of([1, 1j]), -1.0)


@pytest.mark.parametrize("spin", [0.5, 2, 30, 30.5])
@pytest.mark.parametrize("cos", [0.0, -0.3, 0.999, 1.0])
@pytest.mark.parametrize("lam", [0.0, 1e-8, 0.02, 4.0, 1e5])
def test_pair_energy_brackets_the_whole_grid(spin, cos, lam):
    weights = [1, complex(cos, np.sqrt(1 - cos**2))]
    found, truth = pair_energy(spin, cos, lam), exact(weights, 1, spin, lam)
    assert found.lower <= truth.energy + 1e-15 and truth.lower <= found.upper
    assert (
        found.upper - found.lower
        <= 1e-6 * (truth.energy + 2 * lam * spin) + 1e-12 * lam * spin + 1e-13
    )
    assert found.mean == pytest.approx(truth.mean, rel=2e-3, abs=1e-3)


def test_pair_energy_falls_back_on_a_chord_for_huge_spins():
    found, ends = pair_energy(1e7, 0.25, 1e6), [pair_energy(1e7, c, 1e6).lower for c in (0, 1)]
    assert found.lower == pytest.approx(0.75 * ends[0] + 0.25 * ends[1], abs=0.1)
    assert found.lower < found.upper == pytest.approx(ends[0], abs=0.1)


@settings(max_examples=40)
@given(seed=st.integers(0, 2**32), accuracy=st.sampled_from([1e-7, 1e-2, 15.0]))
def test_a_window_however_narrow_gives_a_true_bracket(seed, accuracy):
    rng = np.random.default_rng(seed)
    spins = rng.permutation([rng.integers(1, 4), rng.integers(1, 6), rng.integers(1, 16)]) / 2
    sizes, fields, angles = rng.uniform(0.1, 2, (3, 3))
    fields *= 10 ** rng.uniform(-3, 2)
    found = window_energy(list(map(Spin, spins, sizes, fields, angles)), accuracy)
    truth = energy(*family_operators(sizes * np.exp(1j * angles), fields, spins), 1, 0)
    assert found.lower <= truth <= found.upper + 1e-11
    assert found.upper - found.lower <= 2 * accuracy * (truth + fields @ spins)
