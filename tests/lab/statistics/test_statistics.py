import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import tnbound as tb
from scripts import false_claims
from scripts.false_claims import CASES, false_rates
from tnbound.lab.statistics.betting import lower_means, tally
from tnbound.lab.statistics.confidence import ConfidenceRegion
from tnbound.lab.statistics.samples import Centre, mean_sample, variance_sample
from tnbound.model.limits import greatest_size

seeds = st.integers(0, 2**31)


def region_of(o, m, n, method="capped", **options):
    sites = tb.structure_factor(n).family
    z, x = variance_sample(o, sites, collective=True), mean_sample(m)
    return ConfidenceRegion(sites, z, x, options.pop("confidence", 0.95), method, **options)


@pytest.mark.parametrize("shots", [2, 20, 150])
def test_the_bet_covers_every_coin_exactly(shots):
    values = np.array([[1e-9, 1.0]])
    heads = np.arange(shots + 1)
    bounds = np.array([lower_means(values, np.array([shots - h, h]), 0.05)[0] for h in heads])
    for p in np.linspace(0.001, 0.999, 200):
        assert stats.binom.pmf(heads, shots, p) @ (bounds > p) <= 0.05
    # Equal shots: no valid bound is above Clopper and Pearson's, and ours is not far below.
    assert 0.005 ** (1 / shots) < bounds[-1] < 0.05 ** (1 / shots)


@given(seeds)
def test_a_tally_keeps_the_mean_and_only_widens_the_bound(seed):
    values = np.random.default_rng(seed).random(50)
    coarse = tally(values, np.linspace(0, 1, 4))
    assert coarse.mean == pytest.approx(values.mean())
    exact = lower_means(values[None], np.ones(50), 0.05)
    assert lower_means(coarse.values[None], coarse.counts, 0.05) <= exact


def test_the_centres_share_the_error_rate():
    places = itertools.product(range(30), range(-30, 31), range(-30, 31))
    assert 0.9 < Centre().share + sum(Centre(*p).share for p in places if p[1] or p[2]) < 1


@given(seeds)
def test_greatest_size(seed):
    rng = np.random.default_rng(seed)
    weights = rng.choice([1, -1, 1j, 0, *np.exp(7j * rng.random(4))], 6) * rng.random(6)
    signs = np.array(list(itertools.product((-0.5, 0.5), repeat=6)))
    sites = tb.weighted_spins(weights).family
    assert greatest_size(sites) == pytest.approx(np.abs(signs @ weights).max())


@pytest.mark.parametrize("copies", [1, 3, 30])
def test_the_fourth_moment_of_independent_terms(copies):
    """⟨Y²⟩ ≤ A⟨Y⟩ for the most skewed terms of span 1, about any centre."""
    ones = np.arange(copies + 1)
    for p in np.geomspace(1e-4, 0.5, 30):
        chance = stats.binom.pmf(ones, copies, p)
        squares = (ones - copies * p - np.linspace(-2, 2, 401)[:, None] ** 3) ** 2
        v = squares @ chance
        assert (squares**2 @ chance <= (3 * v + 1 + 1.54 * np.sqrt(v)) * v).all()


@pytest.mark.parametrize("case", CASES, ids=lambda case: case.name)
def test_false_claims_stay_within_the_error_rate(case):
    for shots in (20, 1000):
        rates = false_rates(case, shots, trials=40)
        assert max(rates.get("joint", 0), rates["capped"], rates["distribution-free"]) <= 0.05
        # A comb hides a large variance from cos tO, so it lies far above its curve.
        assert shots > 20 or case.name == "a comb" or rates["plain"] > 0.1


def test_the_script_prints_its_table(capsys, monkeypatch):
    monkeypatch.setattr(false_claims, "CASES", CASES[:1])
    monkeypatch.setattr("sys.argv", ["false_claims.py", "--trials", "5"])
    false_claims.main()
    assert "| coherent | 1000 | 1 | 0 / 0 /" in capsys.readouterr().out


def test_the_cap_is_paid_for():
    """Without κ the capped variance of a coherent state lies below its curve."""
    n, shots = 10_000, 300
    o = 50 * stats.norm.ppf((np.arange(shots) + 0.5) / shots)
    region = region_of(o, np.full(shots, n / 2), n)
    uppers = [region.variance_upper(k) for k in (1, 10, 100, 1000, n)]
    assert 0.3 < uppers[0] < 0.45
    assert uppers == sorted(uppers)
    assert uppers[-1] > 10


def test_the_cap_helps_when_n_is_large():
    rng, n = np.random.default_rng(0), 100_000
    o, m = rng.normal(0, math.sqrt(n / 16), 2000), rng.normal(0.475 * n, 100, 2000)
    normal, capped, free = (
        region_of(o, m, n, method).variance_upper(4)
        for method in ("normal", "capped", "distribution-free")
    )
    assert normal == pytest.approx(o.var(ddof=1) / n * 1999 / stats.chi2.ppf(0.025, 1999))
    assert normal < capped < 1.25 * normal
    assert free > 0.25


def test_an_offset_costs_little_and_the_sign_of_the_mean_nothing():
    rng = np.random.default_rng(1)
    o, m = rng.normal(0, 3, 5000), rng.normal(45, 2, 5000)
    centred, moved = region_of(o, m, 100), region_of(o + 7.3, -m, 100)
    assert moved.mean_lower == pytest.approx(centred.mean_lower)
    assert 1 < moved.variance_upper(1) / centred.variance_upper(1) < 1.2


def test_more_searches_and_more_confidence_widen_the_region():
    rng = np.random.default_rng(2)
    o, m = rng.normal(0, 3, 500), rng.normal(45, 2, 500)
    base, scanned = region_of(o, m, 100), region_of(o, m, 100, searches=50)
    surer = region_of(o, m, 100, confidence=0.999)
    assert base.variance_upper(1) < min(scanned.variance_upper(1), surer.variance_upper(1))
    assert surer.mean_lower < base.mean_lower == scanned.mean_lower


def test_quoted_figures():
    sites = tb.structure_factor(100).family

    def region(z, x):
        return ConfidenceRegion(sites, z, x, 0.95, "capped")

    exact = region(tb.Quoted(wineland_db=-10), tb.Quoted(contrast=-0.8))
    assert (exact.mean_lower, exact.variance_upper(1)) == pytest.approx((0.4, 0.25 * 0.064))
    bars = region(tb.Quoted(squeezing_db=-10, error=0.5), tb.Quoted(contrast=0.8, error=0.01))
    assert bars.variance_upper(1) == pytest.approx(0.25 * 10 ** (-1 + 0.05 * stats.norm.isf(0.025)))
    assert bars.mean_lower == pytest.approx(0.4 - 0.005 * stats.norm.isf(0.0125))
    loose = region(tb.Quoted(wineland_db=-10), tb.Quoted(contrast=0.8, error=0.01))
    assert loose.variance_upper(1) > exact.variance_upper(1)
