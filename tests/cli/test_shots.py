import json

import numpy as np
import pytest

import tnbound as tb
from tests.lab.states import draw, squeezed
from tnbound.cli.main import main

FILES = "--z-shots z.csv --x-shots x.csv"


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for name, shots in zip(("z.csv", "x.csv"), draw(squeezed(4, np.pi / 4), 2000), strict=True):
        np.savetxt(name, shots, "%d", ",")

    def run(command, status=0):
        assert main(command.split()) == status
        captured = capsys.readouterr()
        return captured.err if status else captured.out

    return run


def test_from_files_to_a_verified_report(run, tmp_path):
    report = json.loads(run(f"certify --q pi/4 {FILES} --json --report r.json"))
    assert report == json.loads((tmp_path / "r.json").read_text())
    assert (report["n"], report["confidence"]) == (4, 0.95)
    assert report["depth"] > 1
    assert report["variance"] < report["variance_upper"]
    assert f"depth {report['depth']}" in run("verify r.json")
    (tmp_path / "r.json").write_text(json.dumps({**report, "confidence": 0.9999}))
    assert "REJECTED" in run("verify r.json", 1)


def test_the_figure_shows_the_region():
    verdict = tb.certify_shots(tb.structure_factor(2), *draw(squeezed(2), 500))
    [bound] = [line for line in tb.plot(verdict).axes[0].lines if line.get_label() == "its bound"]
    assert tuple(bound.get_xydata()[1]) == (verdict.mean_lower, verdict.variance_upper)


def test_a_report_of_exact_moments(run):
    assert "exact" in run("certify --n 10 --mean 0.45 --variance 0.1 --report r.json")
    assert json.loads(run("verify r.json --json"))["depth"] == 5


def test_columns_of_a_penning_trap(run):
    ratios = np.array([1.05, 0.76, 0.76, 39.0])
    readings = np.random.default_rng(0).normal(0, np.sqrt(ratios / 127), (1000, 4))
    np.savetxt("ions.csv", readings, delimiter=",", newline="\r\n")
    command = "certify --n 127 --scale normalised --z-shots ions.csv --z-column 3 --json"
    report = json.loads(run(f"{command} --contrast 0.53"))
    assert report["depth"] == 1
    assert report["variance"] == pytest.approx(readings[:, 2].var(ddof=1) * 127 / 4)


def test_error_bars_lower_the_depth(run):
    def depth(figures):
        return json.loads(run(f"certify --n 500 {figures} --json"))["depth"]

    with_bars = depth("--wineland-db -10+-0.5 --contrast 0.95±0.01")
    assert with_bars == depth("--wineland-db -10.0(5) --contrast 0.95(1)")
    assert 1 < with_bars < depth("--wineland-db -10 --contrast 0.95")


def test_scan(run, tmp_path):
    scan = json.loads(run(f"scan {FILES} --json --report r.json --plot s.svg"))
    assert scan["best_q"] == np.pi / 4
    assert scan["statistics"]["searches"] == len(scan["scan"]["q"]) == 5
    assert "<svg" in (tmp_path / "s.svg").read_text()
    assert "Verified" in run("verify r.json")
    assert "3 values of q" in run(f"scan {FILES} --points 3")


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--z-shots z.csv", "--x-shots"),
        (f"{FILES} --contrast 0.9", "exactly one"),
        (f"{FILES} --n 5", "4 sites"),
        (f"{FILES} --report z.csv", "would replace"),
        ("--z-shots none.csv --contrast 0.9", "no file"),
        ("--z-shots z.csv --z-column 1 --contrast 0.9", "--n"),
    ],
)
def test_mistakes_take_one_line(run, flags, message):
    error = run(f"certify {flags}", 2)
    assert message in error
    assert error.count("\n") == 1
