"""One file of every kind that the release wrote opens whole."""

import json
import shutil

import numpy as np
import pytest

import tnbound as tb
from tests.release.surface import FILES
from tnbound.cli.main import main

DEPTHS = {
    "capped": 2,
    "distribution_free": 2,
    "normal": 2,
    "scan": 2,
    "quoted": 46,
    "many_phases": 6,
    "few_phases": 12,
    "weights": 7,
    "mixed": 4,
}


def stored(name):
    return json.loads((FILES / f"{name}.json").read_text(encoding="utf-8"))["result"]


@pytest.mark.parametrize("name", DEPTHS)
def test_reports_verify(name):
    checked = tb.verify(FILES / f"report_{name}.json")
    assert checked.ok, checked
    assert checked.depth == DEPTHS[name]


@pytest.mark.parametrize(
    "file",
    [
        *("ground_dmrg.json", "ground_dmrg.h5", "ground_exact.json"),
        *("block.json", "block.h5", "block_sdp.json"),
        *("quench_tebd.json", "quench_tebd.h5", "quench_exact.json"),
    ],
)
def test_results_keep_every_plain_field(file):
    result, fields = tb.load(FILES / file), stored(file.partition(".")[0])
    assert type(result).__name__ == fields.pop("$type")
    plain = {name: v for name, v in fields.items() if isinstance(v, float | int | str)}
    assert plain
    assert {name: getattr(result, name) for name in plain} == plain


def test_a_stored_ground_state_has_its_energy():
    result = tb.load(FILES / "ground_dmrg.h5")
    psi = np.asarray(result.state.to_dense()).ravel()
    assert isinstance(result.solver, tb.DMRG)
    assert np.vdot(psi, psi) == pytest.approx(1)
    exact = tb.ground_state(result.obs, result.lam, result.s, tb.Exact())
    assert result.energy == pytest.approx(exact.energy, abs=1e-5)
    assert abs(np.vdot(np.asarray(exact.state.to_dense()).ravel(), psi)) > 0.999


@pytest.mark.parametrize("file", ["quench_tebd.json", "quench_tebd.h5", "quench_exact.json"])
def test_a_stored_quench_can_be_run_again(file):
    run = tb.load(FILES / file)
    again = tb.quench(run.couplings, run.field, run.times, run.obs, method=tb.ExactEvolution())
    assert run.variance == pytest.approx(again.variance, abs=1e-3)
    assert len(run.certify().depth) == 3


@pytest.mark.parametrize("file", ["curve.json", "curve.h5"])
def test_a_stored_curve_gives_its_table(file):
    curve = tb.load(FILES / file)
    assert (curve.states, curve.rule) == (tb.Producible(2), "partition")
    assert curve.lower(0.45) == pytest.approx(0.16964436, rel=1e-5)
    assert curve.upper(0.45) == pytest.approx(0.16964441, rel=1e-5)


def test_an_observables_file_is_read(capsys):
    assert (
        main(["block", "--observables", str(FILES / "weights.json"), "--lam", "0", "--json"]) == 0
    )
    assert json.loads(capsys.readouterr().out)["upper"] == pytest.approx(0, abs=1e-9)


def test_a_study_opens_and_is_not_run_again(tmp_path):
    folder = shutil.copytree(FILES / "study", tmp_path / "study")
    before = {path.name: path.read_bytes() for path in (folder / "tasks").iterdir()}
    assert main(["study", "run", str(FILES / "study.toml"), "--out", str(folder)]) == 0
    assert {path.name: path.read_bytes() for path in (folder / "tasks").iterdir()} == before
    energies = tb.open_study(folder)["energy"].values.ravel()
    assert energies == pytest.approx([-0.8784683436757548, -1.2250725044058977])
