import numpy as np
import pytest

import tnbound as tb
from tests.lab.states import draw, fifteen_ions, squeezed
from tests.truth import reference, spin_xyz

FOUR = tb.structure_factor(4)
Z, X = draw(squeezed(4), 3000)


def test_the_papers_ions():
    obs = tb.structure_factor(15, 2 * np.pi / 16)
    verdict = tb.certify_shots(obs, *draw(fifteen_ions(), 100_000), confidence=0.95)
    truth = reference("quench")[0]
    assert verdict.mean_lower < truth["mean"][2] == pytest.approx(verdict.mean, abs=1e-3)
    assert verdict.variance_upper > truth["variance"][2] == pytest.approx(verdict.variance, 0.02)
    assert verdict.plain_depth >= verdict.depth >= 10


def test_every_spelling_gives_the_same_verdict():
    base = tb.certify_shots(FOUR, Z, X)
    assert base.depth == 4
    spellings = [
        (2 * Z - 1, X - 0.5, None),
        (1 - Z, 1 - X, None),
        (Z.astype(bool).tolist(), ["".join(map(str, row)) for row in X], None),
        (Z[::-1], X.sum(axis=1) / 2 - 1, "normalised"),
        (Z, X.sum(axis=1), "counts"),
    ]
    for z, x, scale in spellings:
        verdict = tb.certify_shots(FOUR, z, x, scale=scale)
        assert verdict.depth == 4
        assert verdict.mean_lower == pytest.approx(base.mean_lower)
        assert verdict.variance_upper == pytest.approx(base.variance_upper)


def test_few_shots_of_a_coherent_state_show_nothing():
    rng, obs = np.random.default_rng(0), tb.structure_factor(4)
    verdicts = [
        tb.certify_shots(obs, rng.integers(0, 2, (20, 4)), np.ones((20, 4))) for _ in range(20)
    ]
    assert all(verdict.depth == 1 for verdict in verdicts)
    assert any(verdict.plain_depth is None for verdict in verdicts)
    assert tb.certify_shots(obs, np.tile([0, 1], (20, 2)), np.ones((20, 4))).plain_depth is None


def test_the_shots_needed_are_about_right():
    few = tb.certify_shots(FOUR, Z[:100], X[:100])
    assert few.depth < 4
    times = few.shots_needed / 100
    depths = [
        tb.certify_shots(FOUR, *(np.tile(a[:100], (int(f * times) + 1, 1)) for a in (Z, X))).depth
        for f in (0.3, 1.3)
    ]
    assert depths[0] == few.depth < depths[1]


def test_collective_readings_of_many_spins():
    rng, n = np.random.default_rng(0), 10_000
    z, x = rng.normal(0, np.sqrt(0.1 / n), 3000), rng.normal(0.97, 0.03, 3000)
    assert x.max() > 1
    obs = tb.structure_factor(n)
    verdict = tb.certify_shots(obs, z, x, scale="normalised")
    assert 10 < verdict.depth < verdict.plain_depth
    assert verdict.variance_upper == verdict.region.variance_upper(verdict.depth - 1)
    assert tb.verify(verdict.record())
    assert tb.certify_shots(obs, z, x, scale="normalised", method="distribution-free").depth == 1


def test_the_depth_is_the_greatest_that_its_own_bound_shows():
    rng, obs = np.random.default_rng(1), tb.structure_factor(200)
    for spread in np.linspace(1.5, 4.5, 7):
        z, x = rng.normal(0, spread, 1000), rng.normal(94, 2, 1000)
        verdict = tb.certify_shots(obs, z, x, scale="spin")
        next_curve = tb.bound_curve(obs, tb.Producible(verdict.depth)).lower(verdict.mean_lower)
        assert verdict.region.variance_upper(verdict.depth) > next_curve
        assert tb.verify(verdict.record()).depth == verdict.depth > 1


def test_levels_of_larger_spins():
    rng, obs = np.random.default_rng(0), tb.structure_factor(3, spin=1)
    along_x = np.linalg.eigh(spin_xyz(1)[0])[1][:, -1] ** 2
    z, x = rng.choice(3, (200, 3), p=along_x), np.full((200, 3), 2)
    for shift in (0, 1):
        verdict = tb.certify_shots(obs, z - shift, x - shift)
        assert (verdict.depth, verdict.mean) == (1, 1)
    with pytest.raises(ValueError, match="--scale"):
        tb.certify_shots(obs, z % 2, x - 1)
    assert tb.certify_shots(obs, z % 2, x - 1, scale="counts").mean == 0


def test_bit_order_is_asked_for_only_where_it_matters():
    counts = {"0011": 30, "0110": 30, "1111": 5}
    assert tb.certify_shots(tb.structure_factor(4, 0.7), counts, tb.Quoted(contrast=0.1)).depth == 1
    with pytest.raises(ValueError, match="--bit-order"):
        tb.certify_shots(tb.weighted_spins([1, 2, 3, 4]), counts, tb.Quoted(contrast=0.1))


def test_exact_quoted_figures_agree_with_certify():
    obs = tb.structure_factor(100)
    verdict = tb.certify_shots(obs, tb.Quoted(squeezing_db=-7), tb.Quoted(contrast=0.95))
    assert verdict.depth == tb.certify(obs, 0.475, 0.25 * 10**-0.7).depth > 5


@pytest.mark.parametrize(
    ("z", "x", "options", "message"),
    [
        (Z[:, :3], X, {}, "3 sites"),
        (Z.T, X, {}, "Shots are rows"),
        (Z[:1], X, {}, "at least two"),
        (np.where(np.arange(3000)[:, None] == 6, 2, Z), X, {}, "shot 7, column 1: 2"),
        (Z.sum(axis=1), X, {}, "--scale"),
        (Z.sum(axis=1) + 50, X, {"scale": "counts"}, "past the spin length"),
        (X, X, {}, "both z and x"),
        (np.hstack([Z[:, :2], 1 - Z[:, :2]]), X, {}, "No state of 4 spins"),
        (Z, tb.Quoted(contrast=95), {}, "No state of 4 spins"),
        (tb.Quoted(contrast=0.9), X, {}, "cannot stand for"),
        (Z, X, {"confidence": 95}, "confidence"),
        (Z, X, {"method": "bootstrap"}, "method"),
        (Z, np.ones((9, 4)), {"method": "normal"}, "not normal"),
    ],
    ids=range(13),
)
def test_bad_input(z, x, options, message):
    with pytest.raises(ValueError, match=message):
        tb.certify_shots(FOUR, z, x, **options)


def test_collective_readings_need_equal_weights():
    with pytest.raises(ValueError, match="q = 0"):
        tb.certify_shots(tb.structure_factor(4, 1.0), Z.sum(axis=1), X, scale="counts")


def test_the_scan_finds_the_squeezed_wave_number():
    z, x = draw(squeezed(6, np.pi / 4), 5000)
    scan = tb.scan_q(z, x)
    alone = tb.certify_shots(tb.structure_factor(6, np.pi / 4), z, x)
    assert scan.best_q == np.pi / 4
    assert 2 < scan.depth == scan.depths.max() <= alone.depth
    assert scan.best.variance == pytest.approx(alone.variance)
    assert scan.best.variance_upper > alone.variance_upper
    assert tb.verify(scan.record())


def test_a_scan_of_a_coherent_state_shows_nothing():
    z = np.random.default_rng(0).integers(0, 2, (300, 8))
    scan = tb.scan_q(z, np.ones((300, 8)))
    assert scan.variances.min() < 0.25
    assert (scan.depths == 1).all()
