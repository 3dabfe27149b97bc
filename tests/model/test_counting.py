from itertools import islice, product
from math import comb

import numpy as np
import pytest

import tnbound as tb
from tests.truth import reference
from tnbound.model.bracelets import bracelets


def canonical(counts):
    return max(w[i:] + w[:i] for w in (counts, counts[::-1]) for i in range(len(counts)))


@pytest.mark.parametrize("case", reference("counts"), ids=lambda c: f"{c['n']}-{c['zeta']}")
def test_reference_counts(case):
    n, zeta = case["n"], case["zeta"]
    assert [tb.count_blocks(k, n, zeta) for k in range(n + 1)] == case["counts"]


@pytest.mark.parametrize(
    ("zeta", "capacity"),
    [(1, 4), (2, 1), (2, 5), (3, 4), (4, 3), (5, 4), (6, 3), (7, 2), (8, 2), (11, 1), (12, 1)],
)
def test_bracelets_and_counts_match_a_full_listing(zeta, capacity):
    classes = {canonical(counts) for counts in product(range(capacity + 1), repeat=zeta)}
    for k in range(zeta * capacity + 1):
        expected = sorted(counts for counts in classes if sum(counts) == k)
        assert sorted(map(canonical, bracelets(k, zeta, capacity))) == expected
        assert tb.count_blocks(k, zeta * capacity, zeta) == len(expected)
    assert not list(bracelets(zeta * capacity + 1, zeta, capacity))


@pytest.mark.parametrize(("k", "zeta", "capacity"), [(3, 300, 1), (598, 300, 2), (4, 60, 3)])
def test_many_phases(k, zeta, capacity):
    listed = list(bracelets(k, zeta, capacity))
    assert len(set(listed)) == len(listed) == tb.count_blocks(k, zeta * capacity, zeta)


@pytest.mark.parametrize(("k", "zeta", "capacity"), [(1500, 3000, 1), (2000, 1500, 3)])
def test_bracelets_are_lazy_and_need_no_recursion(k, zeta, capacity):
    first = list(islice(bracelets(k, zeta, capacity), 5))
    assert [(len(c), sum(c), max(c)) for c in first] == [(zeta, k, capacity)] * 5


def test_large_counts_are_exact_integers():
    # For a prime number of phases, one spin in each, only the identity and the mirrors fix a block.
    count = tb.count_blocks(np.int64(200), 401.0, np.int32(401))
    assert type(count) is int
    assert count == (comb(401, 200) + 401 * comb(200, 100)) // 802


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((3, 15, 8), "n = 16"),
        ((17, 16, 8), "above the number"),
        ((-1, 16, 8), "k must"),
        ((2.5, 16, 8), "whole"),
        ((2, 16, 0), "zeta must"),
        ((10**6, 10**7, 10**6), "Too large"),
    ],
)
def test_bad_counts_are_refused(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        tb.count_blocks(*arguments)
