import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tnbound.search.paraboloids import Envelope


def highest(points, centres, values, slopes, gamma):
    offsets = points[:, None] - centres
    return (values + ((slopes + gamma / 2 * offsets) * offsets).sum(axis=2)).max(axis=1)


@given(st.integers(1, 4), st.sampled_from([0.0, -2.0, -8.0]), st.integers(0, 10**6))
def test_lowest_is_the_minimum_of_the_highest_paraboloid(dimension, gamma, seed):
    rng = np.random.default_rng(seed)
    centres, slopes = rng.uniform(-1.2, 1.2, (2, 30, dimension))
    values = rng.normal(size=30) / 10
    envelope = Envelope(-np.ones(dimension), np.ones(dimension), gamma)
    for paraboloid in zip(centres, values, slopes, strict=True):
        envelope.add(*paraboloid)
    floor, point = envelope.lowest()
    points = np.vstack([point, rng.uniform(-1, 1, (2000, dimension))])
    heights = highest(points, centres, values, slopes, gamma)
    assert np.abs(point).max() <= 1
    assert heights[0] == pytest.approx(floor, abs=1e-11)
    assert heights.min() >= floor - 1e-12


@pytest.mark.parametrize("dimension", [1, 2, 3])
def test_ties_and_repeats_do_not_break_the_cover(dimension):
    """On a cubic grid 2^d paraboloids meet at every vertex, and rounding decides each tie."""
    axis = np.linspace(0, 0.7, 5)
    grid = np.stack(np.meshgrid(*[axis] * dimension), axis=-1).reshape(-1, dimension)
    envelope = Envelope(np.zeros(dimension), np.full(dimension, 0.7), -2.0)
    for centre in np.random.default_rng(0).permutation(np.vstack([grid, grid])):
        envelope.add(centre, 0.1, np.zeros(dimension))
    assert envelope.lowest()[0] == pytest.approx(0.1 - dimension * (axis[1] / 2) ** 2, abs=1e-14)
