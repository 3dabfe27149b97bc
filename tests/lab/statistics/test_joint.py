"""The joint test: its lines hold for every block, and it shows much and never too much."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import expm
from scipy.optimize import minimize

import tnbound as tb
from scripts.false_claims import Case, blocks, false_rates
from tests.truth import family_operators
from tnbound.lab.statistics.joint.softened import Cells


def readings(n, shots, mean, variance, seed=0):
    rng = np.random.default_rng(seed)
    return rng.normal(0, (n * variance) ** 0.5, shots), n / 2 - rng.gamma(
        8, n * (0.5 - mean) / 8, shots
    )


def depth(n, z, x, **options):
    return tb.certify_shots(tb.structure_factor(n), z, x, scale="spin", **options).depth


@given(st.integers(0, 10**6), st.integers(1, 4), st.booleans())
def test_no_state_of_a_block_lies_below_its_softened_line(seed, k, equal):
    rng = np.random.default_rng(seed)
    weights, fields = np.ones((2, k)) if equal else rng.uniform(0.3, 1.3, (2, k))
    t, u, slope = 10 ** rng.uniform([-1, -1.5, -1.5], [0.7, 0.3, 1])
    o, m = family_operators(weights, fields)
    phase, loss = np.exp(1j * t * np.diag(o)), expm(u * (m - fields.sum() / 2 * np.eye(len(m))))

    def value(psi):
        psi = psi / np.linalg.norm(psi)
        return -np.log(abs(phase @ psi**2)) - slope * np.log(psi @ loss @ psi)

    least = min(minimize(value, rng.random(len(m)) ** 3).fun for _ in range(4))
    cells = Cells.of(tb.weighted_spins(weights, fields).family, 12)
    for whole in (True, False):
        assert 0 <= cells.lines(k, t, u, np.array([slope]), whole)[0] <= least + 1e-12


def test_the_count_of_false_claims_can_fail():
    too_deep = Case("blocks of 20 taken for 10", 1000, 10, blocks(50, 20, 1.0))
    assert false_rates(too_deep, 1000, 5)["joint"] == 1


@pytest.mark.parametrize(
    ("n", "shots", "mean", "variance", "share"),
    [
        (1000, 300, 0.477, 0.037, 0.7),
        (1000, 2000, 0.485, 0.02, 0.85),
        (10**5, 500, 0.47, 0.01, 0.8),
    ],
)
def test_the_default_keeps_most_of_the_depth(n, shots, mean, variance, share):
    z, x = readings(n, shots, mean, variance)
    assert share * depth(n, z, x, method="normal") <= depth(n, z, x)


def test_unequal_shots_a_quoted_basis_and_the_sign_of_the_mean():
    z, x = readings(1000, 600, 0.477, 0.037)
    both = depth(1000, z, x)
    assert depth(1000, z + 20.3, -x) == pytest.approx(both, abs=1)
    assert 15 < depth(1000, z[:100], x) < both
    assert depth(1000, z, tb.Quoted(contrast=0.954, error=0.002)) > 25
    assert depth(1000, tb.Quoted(squeezing_db=-8.3, error=0.1), x) > 25
