"""Quoted figures, atoms that come and go, detection errors and planning."""

import json

import numpy as np
import pytest

import tnbound as tb
from tests.lab.states import draw, squeezed
from tnbound.cli.main import main


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(line, status=0):
        assert main(line.split()) == status
        return capsys.readouterr()[bool(status)]

    return run


def pairs(shots, seed=0):
    """Twenty spins in squeezed pairs, site by site."""
    found = [draw(squeezed(2), shots, 10 * seed + pair) for pair in range(10)]
    return [np.hstack(basis).astype(float) for basis in zip(*found, strict=True)]


@pytest.mark.parametrize(
    ("flags", "depth"),
    [
        ("--n 400000 --wineland-db -17.7+-0.6 --contrast 0.80+-0.03", 130),
        ("--n 15 --mean 0.457433 --variance 0.072653 --fluctuating", 10),
        ("--n 15+-5 --mean 0.457433 --variance 0.072653", 10),
        ("--n 2300 --wineland-db -8.2", 12),
        ("--criterion dicke --n 11000 --squeezing-db -10.7 --transverse 0.99", 899),
        ("--criterion fisher --n 100 --fisher 5.2+-0.3", 5),
        (
            "--criterion best --n 2300+-100 --squeezing-db -8+-0.3 --contrast 96.2% "
            "--transverse 0.96",
            69,
        ),
    ],
)
def test_a_claim_its_figure_and_its_report(flags, depth, run, tmp_path):
    assert json.loads(run(f"certify {flags} --json --report r.json --plot f.svg"))["depth"] == depth
    assert f"depth {depth}" in run("verify r.json") and (tmp_path / "f.svg").exists()
    report = json.loads((tmp_path / "r.json").read_text())
    assert tb.verify(json.loads(json.dumps(report), parse_int=float)).depth == depth
    report["depth"], report["witness"]["states"]["k"] = depth + 2, depth + 1
    assert not tb.verify(report)


def test_a_depth_that_needs_a_fixed_number_says_so():
    verdict = tb.certify(tb.structure_factor(15), 0.457433, 0.072653)
    assert verdict.depth == 14 and "N is taken as fixed" in str(verdict)


def test_shots_that_lack_atoms_can_be_kept():
    (z, x), rng, obs = pairs(1500), np.random.default_rng(1), tb.structure_factor(20)
    for shots in (z, x):
        shots[rng.random(shots.shape) < 0.02] = np.nan
    verdict = tb.certify_shots(obs, z, x, keep_lost=True)
    assert verdict.depth == 2 and "1,500 shots" in str(verdict) and tb.verify(verdict.record())


def test_readout_errors_raise_only_the_inferred_depth():
    rng, obs = np.random.default_rng(2), tb.structure_factor(20)
    z, x = (np.where(rng.random(a.shape) < 0.05, 1 - a, a) for a in pairs(3000))
    verdict = tb.certify_shots(obs, z, x, readout_error=(0.05, 0.05))
    assert (verdict.depth, verdict.inferred_depth) == (1, 2)
    assert "assuming" in str(verdict) and tb.verify(verdict.record())


def test_detection_noise_raises_only_the_inferred_depth():
    rng, obs = np.random.default_rng(3), tb.structure_factor(1000)
    z, x = rng.normal(0, (37 + 25) ** 0.5, 1000), 477 + rng.normal(0, 7, 1000)
    verdict = tb.certify_shots(obs, z, x, scale="spin", detection_noise=5)
    exact = tb.certify(obs, 0.477, 0.037).depth
    assert verdict.depth + 5 < verdict.inferred_depth <= exact
    for noise in (-1, 50):
        with pytest.raises(ValueError, match="detection"):
            tb.certify_shots(obs, z, x, scale="spin", detection_noise=noise)


@pytest.mark.parametrize("rates", [(0.6, 0.5), (-0.1, 0.1), (0.1,)])
def test_impossible_readout_errors_are_refused(rates):
    with pytest.raises(ValueError, match="readout"):
        tb.certify_shots(tb.structure_factor(20), *pairs(50), readout_error=rates)


def test_the_planned_depth_rises_with_the_shots(run):
    line = "plan --n 1000 --contrast 0.95 --squeezing-db -8 --shots 100,1000 --plot p.pdf"
    rows = [row.split() for row in run(line).splitlines()[2:5]]
    assert 10 < int(rows[0][1]) < int(rows[1][1]) < int(rows[2][2]) == 45
