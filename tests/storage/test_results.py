"""Saved results, and the committed files that every later version must still read."""

import csv
import json
import shutil
from dataclasses import fields
from pathlib import Path

import h5py
import numpy as np
import pytest

import tnbound as tb
from tests import truth
from tnbound.blocks.trial_state import TrialState
from tnbound.studies.checkpoints import Stop, TaskCheckpoints
from tnbound.studies.dataset import StudyTable

FIXTURES = Path(__file__).parents[1] / "studies" / "fixtures"
OBS = tb.structure_factor(4, 2.4)
O, M = truth.family_operators(np.exp(2.4j * np.arange(1, 5)))  # noqa: E741
both_formats = pytest.mark.parametrize("suffix", [".h5", ".json"])


def vector(result):
    """The state's amplitudes, with the sites in the user's order."""
    amplitudes = np.asarray(result.state.to_dense()).reshape(result.obs.dims[result.order])
    return amplitudes.transpose(np.argsort(result.order)).ravel()


def round_trip(result, path):
    tb.save(result, path)
    loaded = tb.load(path)
    assert type(loaded) is type(result) and repr(loaded) == repr(result)
    for name in {field.name for field in fields(result)} - {"obs", "make_state", "history"}:
        np.testing.assert_equal(getattr(loaded, name), getattr(result, name))
    return loaded


@both_formats
@pytest.mark.parametrize("n", [1, 2, 6])
def test_a_ground_state_keeps_its_mps_and_seed(tmp_path, suffix, n):
    obs = tb.structure_factor(n, 2.4, axes="yz")
    found = tb.ground_state(obs, 1.5, 0.2j, tb.DMRG(seed=7))
    loaded = round_trip(found, tmp_path / f"a{suffix}")
    assert loaded.solver.seed == 7 and repr(loaded.history) == repr(found.history)
    assert np.array_equal(vector(loaded), vector(found))
    again = round_trip(loaded, tmp_path / f"b{suffix}")
    assert np.array_equal(again.obs.variances, obs.variances)


@both_formats
def test_several_means_and_a_callback(tmp_path, suffix):
    x, y, z = truth.spin_xyz(1)
    obs = tb.Observables([[x, x], [y, y]], [[z, z], [x, 2 * x]])
    round_trip(tb.ground_state(obs, [1, 0.5], [0.1, 0], tb.Exact()), tmp_path / f"a{suffix}")
    tb.save(tb.ground_state(OBS, 1, 0, tb.DMRG(callback=lambda _: None)), tmp_path / f"b{suffix}")
    assert tb.load(tmp_path / f"b{suffix}").solver == tb.DMRG()


@both_formats
def test_a_block_bound(tmp_path, suffix):
    round_trip(tb.block_bound(OBS, 0.5, search=tb.Mengi(gamma=(-2, -8))), tmp_path / f"a{suffix}")


@both_formats
@pytest.mark.parametrize("method", [tb.ExactEvolution(), tb.TEBD(1e-3, max_bond=4)])
def test_a_quench_run(tmp_path, suffix, method):
    start = np.exp(1j * np.arange(16))
    run = tb.quench(tb.cosine_couplings(4, 2.4), -2, [0, 0.1], OBS, method=method, start=start)
    loaded = round_trip(run, tmp_path / f"a{suffix}")
    assert loaded.converged and np.array_equal(vector(loaded), vector(run))


@both_formats
def test_a_curve(tmp_path, suffix):
    curve, means = tb.bound_curve(OBS, tb.Producible(3)), np.array([0.3, 0.45])
    lower, upper = curve.lower(means), curve.upper(means)
    tb.save(curve, tmp_path / f"a{suffix}")
    loaded = tb.load(tmp_path / f"a{suffix}")
    assert (loaded.states, loaded.rule) == (curve.states, curve.rule)
    assert loaded.lower(means) == pytest.approx(lower, rel=1e-3)
    assert loaded.upper(means) == pytest.approx(upper, rel=1e-3)


@both_formats
def test_a_truncated_file_is_named(tmp_path, suffix):
    whole = (FIXTURES / f"ground_state{suffix}").read_bytes()
    for size in (0, 6, len(whole) // 2, len(whole) - 2):
        (tmp_path / f"a{suffix}").write_bytes(whole[:size])
        with pytest.raises(ValueError, match=f"a{suffix} is cut short"):
            tb.load(tmp_path / f"a{suffix}")


def test_an_altered_array_is_noticed(tmp_path):
    with h5py.File(shutil.copy(FIXTURES / "ground_state.h5", tmp_path), "r+") as file:
        file["arrays/0"][...] *= 2
    with pytest.raises(ValueError, match="checksum"):
        tb.load(tmp_path / "ground_state.h5")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format_version": 2}, "upgrade tnbound"),
        ({"format": "other"}, "not a tnbound result"),
        ({"result": {"$type": "Path"}}, "damaged"),
    ],
)
def test_a_foreign_file_is_refused(tmp_path, change, message):
    record = json.loads((FIXTURES / "block_bound.json").read_text())
    (tmp_path / "a.json").write_text(json.dumps(record | change))
    with pytest.raises(ValueError, match=message):
        tb.load(tmp_path / "a.json")


def test_what_cannot_be_saved(tmp_path):
    with pytest.raises(ValueError, match="Cannot save a list"):
        tb.save([1], tmp_path / "a.json")
    with pytest.raises(ValueError, match=r"\.h5 or \.json"):
        tb.save(tb.ground_state(OBS, 1), tmp_path / "a.pkl")


@both_formats
def test_the_stored_ground_state(suffix):
    found = tb.load(FIXTURES / f"ground_state{suffix}")
    psi, exact = vector(found), truth.energy(O, M, 1, 0.25j)
    assert found.energy == pytest.approx(exact, abs=1e-8)
    assert np.vdot(psi, truth.hamiltonian(O, M, 1, 0.25j) @ psi) == pytest.approx(exact, abs=1e-8)


def test_the_stored_block_bound_curve_and_quench():
    bound = tb.load(FIXTURES / "block_bound.json")
    assert bound.lower <= truth.block_minimum(O, M, 1) <= bound.lower + 1e-7
    assert tb.load(FIXTURES / "curve.json").lower(0.3) == pytest.approx(0.3**2, rel=1e-3)
    run = tb.load(FIXTURES / "quench.h5")
    assert run.mean == pytest.approx(np.cos(2 * run.times) / 2, abs=1e-8)


def test_the_stored_study_resumes_and_exports(tmp_path):
    folder = shutil.copytree(FIXTURES / "study", tmp_path / "study")
    assert tb.Study.read(FIXTURES / "study.toml").plan(folder).finished == 1
    data = tb.open_study(folder)
    assert list(data.status.values) == ["finished", "failed"]
    assert float(data.energy.sel(n=4)) == pytest.approx(truth.energy(O, M, 1, 0), abs=1e-9)
    StudyTable(folder).write_csv(tmp_path / "study.csv")
    new, old = (
        list(csv.DictReader((f / "study.csv").read_text("utf-8").splitlines()))
        for f in (tmp_path, FIXTURES)
    )
    assert new == old


def test_the_stored_checkpoint():
    saves = TaskCheckpoints(FIXTURES, 0, Stop(FIXTURES / "none"), FIXTURES / "none")
    assert saves.load("checkpoint")["tensor"].tolist() == [[1, 2j]]


@both_formats
def test_the_trial_state_loads_back_as_that_object(tmp_path, suffix):
    released = tb.load(FIXTURES / "trial_block.json")
    assert released.solver == TrialState()
    assert round_trip(released, tmp_path / f"a{suffix}").solver == TrialState()
