"""The proofs that cover many blocks at once never exceed the G of any one of them."""

from collections import Counter
from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import tnbound as tb
from tests.truth import block_minimum, family_operators
from tnbound.blocks.cache import BlockCache
from tnbound.blocks.lower.mirror import every_size as pairs
from tnbound.blocks.lower.mirror.singles_and_pairs import Halves
from tnbound.curves.partitions import cheapest_sizes
from tnbound.curves.routes.first_bounds import Floors
from tnbound.model.block_lists import multisets
from tnbound.model.site_kinds import SiteKinds

seeds, lams = st.integers(0, 10**6), st.sampled_from([0.03, 0.3, 1.0, 6.0])


def random_chain(rng, uniform):
    n, spin = (7, 0.5) if rng.random() < 0.7 else (3, rng.choice([1.0, 1.5]))
    phases = np.exp(1j * rng.uniform(0, rng.choice([0.5, np.pi]), n))
    if uniform:
        return tb.weighted_spins(1.3 * phases, -0.7, spin)
    return tb.weighted_spins(phases * rng.uniform(0.3, 1.5, n), rng.normal(size=n), spin)


def attained(sites, kinds, lam):
    block = sites.distinct.select(kinds)
    return block_minimum(*family_operators(block.weights, block.fields, block.spins), lam)


def size_excess(halves, spans, largest):
    bounds = pairs.SizeBounds(halves, spans, largest)
    for size in range(1, largest + 1):
        bounds.refine(size)
    return bounds.excess.value


@given(seeds, lams, st.booleans())
def test_floors(seed, lam, uniform):
    rng = np.random.default_rng(seed)
    sites = SiteKinds(random_chain(rng, uniform))
    members = multisets(sites.capacity, min(sites.n, 6), 1000)
    floors = Floors(BlockCache(sites, None, None, None), members).at(lam)
    for row in rng.choice(len(members), 3):
        assert floors[row] <= attained(sites, members[row][members[row] >= 0], lam) + 1e-13


@given(seeds, lams)
def test_all_blocks_of_a_size(seed, lam):
    rng = np.random.default_rng(seed)
    sites = SiteKinds(random_chain(rng, uniform=True))
    spans = pairs.narrowest_spans([sites.phases], sites.n)
    excess = size_excess(Halves(sites.distinct, lam), spans, sites.n)
    size = rng.integers(1, min(sites.n, 6) + 1)
    for start in range(0, sites.n, 2):
        block = (start + np.arange(size)) % sites.n
        limit = sites.distinct.select(block).mean_limit
        assert excess[size] - lam * limit <= attained(sites, block, lam) + 1e-13


def test_spans_go_round_the_circle():
    spans = pairs.narrowest_spans([np.array([0.05, 1.0, 2.0, np.pi - 0.05])], 4)
    np.testing.assert_allclose(spans, [0, 0.1, 1.05])


def test_chords_between_sizes_stay_just_below_their_solves(monkeypatch):
    sites = SiteKinds(tb.structure_factor(500, 2.4))
    arguments = Halves(sites.distinct, 1.0), pairs.narrowest_spans([sites.phases], 400), 400
    chords = size_excess(*arguments)
    monkeypatch.setattr(pairs, "_EVERY_SIZE", 400)
    solved = size_excess(*arguments)
    assert (chords <= solved * (1 + 2e-6)).all()
    assert (chords >= solved * 0.995).all()


@given(seeds, st.sampled_from([None, 2, 3, 5]))
def test_cheapest_sizes(seed, parts):
    costs, n = np.append(0, np.random.default_rng(seed).uniform(1, 3, 6)), 7
    costs = costs[: n - parts + 2] if parts else costs[:5]
    sizes = range(1, len(costs))
    cuts = (
        Counter(dict(zip(sizes, c, strict=True)))
        for c in product(*(range(n // s + 1) for s in sizes))
    )
    valid = [c for c in cuts if sum(c.elements()) == n and parts in (None, c.total())]
    found = cheapest_sizes(costs, n, parts)
    assert found in valid
    least = min(costs[list(cut.elements())].sum() for cut in valid)
    assert costs[list(found.elements())].sum() == pytest.approx(least)


def test_translated_and_reflected_blocks_are_solved_once():
    sites = SiteKinds(tb.structure_factor(1000, 2.4))
    pool, block = BlockCache(sites, None, None, None), np.array([0, 1, 3, 7])
    shapes = [pool.shape(sites.kinds[b]) for b in (block, block + 900, 500 - block, block * 2)]
    assert shapes[0] is shapes[1] is shapes[2] is not shapes[3]


def test_nearly_equal_blocks_do_not_share_a_proof():
    sites = SiteKinds(tb.weighted_spins(np.exp(1j * np.array([0, 0.5, 1 + 1e-8]))))
    pool = BlockCache(sites, None, None, None)
    assert pool.shape(sites.kinds[:2]) is not pool.shape(sites.kinds[1:])
