from itertools import combinations

import numpy as np
import pytest

import tnbound as tb
from tnbound.model.allowed_blocks import AllowedBlocks
from tnbound.model.block_lists import close_sets, distinct_multisets, multisets
from tnbound.model.site_kinds import SiteKinds


def rows(members):
    return sorted(tuple(row[row >= 0].tolist()) for row in members)


def subsets(items, largest):
    return {block for size in range(1, largest + 1) for block in combinations(items, size)}


def test_multisets_are_all_subsets_once():
    capacity = np.array([2, 0, 1, 3])
    expected = subsets(np.repeat(np.arange(4), capacity).tolist(), 4)
    assert rows(multisets(capacity, 4, 1000)) == sorted(expected)
    assert multisets(capacity, 4, len(expected) - 1) is None


@pytest.mark.parametrize("capacity", [[2, 2, 2, 2], [2, 2, 1, 2, 1], [1, 3, 2]])
def test_bracelets_meet_every_class_that_fits_once(capacity):
    zeta = len(capacity)

    def name(block):
        counts = np.bincount(block, minlength=zeta)
        return max(tuple(np.roll(c, i)) for c in (counts, counts[::-1]) for i in range(zeta))

    fitting = subsets(np.repeat(np.arange(zeta), capacity).tolist(), 5)
    found = rows(distinct_multisets(np.array(capacity), 5, 1000))
    assert set(found) <= fitting
    assert sorted(map(name, found)) == sorted(set(map(name, fitting)))


def test_close_sets_on_a_lattice():
    positions = np.array([(x, y) for x in range(3) for y in range(3)])
    scope = AllowedBlocks(
        SiteKinds(tb.structure_factor(positions=positions, q=[1, 2])), tb.Wide(distance=2)
    )

    def close(block):
        return all(np.linalg.norm(positions[i] - positions[j]) <= 2 for i in block for j in block)

    expected = sorted(filter(close, subsets(range(9), 9)))
    assert rows(close_sets(scope.later, 1000)) == expected
    assert all(any(set(b) <= set(region) for region in scope.regions()) for b in expected)
    assert all(map(close, scope.tiles()))
    assert sorted(np.concatenate(scope.tiles())) == list(range(9))
