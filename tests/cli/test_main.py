"""The certify and curve commands, and what all commands share."""

import csv
import json
import shlex
import subprocess
import sys

import numpy as np
import pytest

import tnbound as tb
from tnbound.cli.main import COMMANDS, main
from tnbound.support.angles import parse_angle


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def call(line):
        try:
            status = main(shlex.split(line))
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    return call


def test_the_paper_s_point(run, tmp_path):
    line = "certify --n 15 --q 2pi/16 --mean 0.470458 --variance 0.102289 --json"
    status, out, _ = run(line)
    record = json.loads(out)
    assert (status, record["depth"], record["ceiling"]) == (0, 15, 15)
    assert record["witness"]["states"] == {"class": "producible", "k": 14}


def test_width_parts_and_plot(run, tmp_path):
    status, out, _ = run("certify --n 4 --mean -0.3 --variance 0.045 --width --parts --plot p.png")
    assert status == 0
    assert "At least 4 of these 4" in out
    assert "parts    1" in out
    assert (tmp_path / "p.png").read_bytes().startswith(b"\x89PNG")


def test_curve_table(run, tmp_path):
    assert run("curve --n 10 --k 1,2 --points 5 --out c.csv --plot c.svg")[0] == 0
    rows = list(csv.DictReader((tmp_path / "c.csv").read_text().splitlines()))
    assert [row["k"] for row in rows] == ["1"] * 5 + ["2"] * 5
    for row in rows[:5]:
        assert float(row["lower"]) == pytest.approx(float(row["mean"]) ** 2, abs=1e-6)
    assert (tmp_path / "c.svg").exists()


def test_files_of_operators_and_blocks(run, tmp_path):
    sz, sy = [[0.5, 0], [0, -0.5]], [[0, "-0.5j"], ["0.5j", 0]]
    operators = {"variances": [[sz, sz]], "means": [[sy, sy]]}
    (tmp_path / "o.json").write_text(json.dumps(operators), encoding="utf-16")
    (tmp_path / "b.json").write_text("[[0, 1]]", encoding="utf-8-sig")
    _, out, _ = run("curve --observables o.json --blocks b.json --mean 0.3 --json")
    assert json.loads(out)["curves"][0]["lower"] == pytest.approx([0.05])


def test_lattice(run):
    _, out, _ = run("curve --lattice 2x2 --q pi,pi --distance 1 --mean 0.3 --json")
    assert json.loads(out)["curves"][0]["lower"] == pytest.approx([0.05], rel=1e-5)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("certify --n 15 --mean 7.06 --variance 0.1", "per spin"),
        ("certify --n 15 --mean nan --variance 0.1", "NaN"),
        ("certify --n 15 --mean 0.4 --variance -1e-3", "negative"),
        ("certify --n 15 --mean 0.49 --variance 0", "No quantum state"),
        ("certify --n 15 --mean 0.4", "--variance"),
        ("certify --mean 0.4 --variance 0.1", "--n"),
        ("certify --n 5 --q two --mean 0.4 --variance 0.1", "2pi/16"),
        ("certify --n 5 --mean 0.4 --variance 0.1 --plot no/where.png", "folder"),
        ("curve --n 5 --k 6", "1..5"),
        ("curve --n 5 --k 1.5", "whole number"),
        ("curve --n 5 --k 2 --out no/where.csv", "folder"),
        ("curve --observables missing.json --k 2", "missing.json"),
        ("curve --n 5 --q 1 --k 2 --solver exact --max-bond 8", "DMRG"),
        ("frobnicate", "invalid choice"),
    ],
)
def test_mistakes_take_one_line(run, line, words):
    status, out, err = run(line)
    assert (status, out) == (2, "")
    assert words in err
    assert err.count("\n") == 1


@pytest.mark.parametrize("command", COMMANDS)
def test_help_loads_nothing_heavy(command):
    probe = (
        "import sys; from tnbound.cli.main import main\n"
        f"try: main(['{command}', '--help'])\n"
        "except SystemExit: print(sorted({'numba', 'scipy', 'quimb'} & set(sys.modules)))"
    )
    out = subprocess.run([sys.executable, "-c", probe], capture_output=True, text=True).stdout
    assert out.startswith(f"usage: tnbound {command}")
    assert out.endswith("[]\n")


@pytest.mark.parametrize(
    ("text", "turns"), [("2pi/16", 1 / 16), ("-π/2", -1 / 4), ("2*pi*0.38", 0.38), ("PI", 1 / 2)]
)
def test_angles(text, turns):
    assert parse_angle(text) == pytest.approx(2 * np.pi * turns)


def test_a_missing_extra_is_named(run, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.figure", None)
    status, _, err = run("curve --n 2 --k 1 --plot c.png")
    assert status == 2
    assert '".[plot]"' in err


@pytest.mark.parametrize("name", tb.__all__)
def test_every_public_name_loads_with_a_docstring(name):
    assert getattr(tb, name).__doc__
