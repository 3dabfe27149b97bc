"""The convergence scripts at their small sizes. Each table must show what it is there to show."""

import csv
import runpy
import sys
from pathlib import Path

import numpy as np
import pytest

import tnbound as tb

SCRIPTS = Path(__file__).parents[2] / "scripts"


@pytest.fixture
def table(tmp_path, monkeypatch):
    def run(name, *flags):
        monkeypatch.syspath_prepend(SCRIPTS)
        monkeypatch.setattr(sys, "argv", [name, "--quick", "--out", str(tmp_path), *flags])
        runpy.run_path(str(SCRIPTS / f"convergence_{name}.py"), run_name="__main__")
        assert (tmp_path / f"convergence_{name}.png").stat().st_size
        rows = list(csv.DictReader((tmp_path / f"convergence_{name}.csv").read_text().splitlines()))
        return lambda column: np.array([row[column] for row in rows], dtype=float)

    return run


def test_the_extrapolation_holds_the_exact_energy_and_beats_the_last_run(table):
    column = table("bond")
    exact = tb.ground_state(tb.structure_factor(16, 2.4), 1.0, solver=tb.Exact()).energy
    miss = abs(column("extrapolated")[0] - exact)
    assert miss <= column("error_bar")[0] and miss < column("energy")[-1] - exact


def test_dmrg_keeps_its_tolerance(table):
    column = table("exact")
    assert (abs(column("energy_error_per_spin")) <= column("tol")).all()


def test_brackets_narrow_with_effort(table):
    column = table("bracket")
    for n in set(column("n")):
        widths = column("width")[column("n") == n]
        assert 0 <= widths[-1] < widths[0]


def test_a_steep_gamma_finds_the_proven_minimum(table):
    above = table("gamma")("above_proven")
    assert (above >= 0).all() and above[-1] < 1e-6


def test_the_trotter_error_falls_at_its_order(table):
    errors = table("tebd")("error")
    assert np.log2(errors[[1, 4]] / errors[[2, 5]]) == pytest.approx([2, 4], abs=0.3)


def test_the_bound_falls_from_that_of_one_spin(table):
    lower = table("size")("lower")
    assert lower[0] == pytest.approx(0.25) and lower[-1] < lower[0]
