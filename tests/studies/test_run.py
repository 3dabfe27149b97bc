"""Studies in this process: results, resuming, failures, checkpoints and damage."""

import csv
import errno
import json
import os
import signal
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import tnbound as tb
from tests import truth
from tests.studies.support import hooked, results
from tnbound.cli.main import main
from tnbound.studies import folder as store
from tnbound.studies import worker
from tnbound.studies.checkpoints import Stop, TaskCheckpoints

EXAMPLES = Path(__file__).parents[2] / "examples"
GRID = {"n": [3, 5], "q": 2.4, "lam": [0.5, 2.0], "s": 0.1, "s_imag": -0.2, "solver": "exact"}


def run(folder, **changes):
    return tb.Study("ground_state", GRID | changes).run(folder, workers=0)


def operators(n):
    return truth.family_operators(np.exp(2.4j * np.arange(1, n + 1)))


def test_the_dataset_is_labelled_with_the_right_inputs(tmp_path):
    run(tmp_path)
    data = tb.open_study(tmp_path)
    assert data.energy.dims == ("n", "lam") and data.q == 2.4 and data.converged.all()
    for n in GRID["n"]:
        for lam in GRID["lam"]:
            exact = truth.energy(*operators(n), lam, 0.1 - 0.2j)
            assert float(data.energy.sel(n=n, lam=lam)) == pytest.approx(exact, abs=1e-9)


def test_block_bounds_hold_the_truth_and_can_be_kept_whole(tmp_path):
    tb.Study("block_bound", {"n": 3, "q": 2.4, "lam": [0.3, 1], "save": True}).run(
        tmp_path, workers=0
    )
    point = tb.open_study(tmp_path).sel(lam=0.3)
    assert point.lower <= truth.block_minimum(*operators(3), 0.3) <= point.lower + 1e-7
    assert tb.load(tmp_path / point.file.item()).upper == point.upper


def test_curves_of_single_spins_are_the_parabola(tmp_path):
    means = [0.45, 0.1, 0.3]
    tb.Study("curve", {"n": 4, "q": 2.4, "k": [1, 2], "mean": means}).run(tmp_path, workers=0)
    data = tb.open_study(tmp_path).sel(k=1, mean=means)
    assert data.lower.values == pytest.approx(np.square(means), rel=1e-3)
    assert (data.lower <= np.square(means)).all() and (data.lower <= data.upper).all()


def test_quenches_at_zero_field_follow_the_closed_form(tmp_path):
    grid = {"n": 2, "field": 0, "strength": [1, 2], "alpha": 3, "times": [0, 0.1, 0.3]}
    tb.Study("quench", grid | {"certify": True}).run(tmp_path, workers=0)
    data = tb.open_study(tmp_path)
    assert abs(data["mean"] - np.cos(2 * data.strength * data.times) / 2).max() < 1e-8
    assert (data.depth == 1).all()


def test_a_larger_grid_computes_only_what_is_new_and_a_smaller_one_loses_nothing(tmp_path):
    assert [run(tmp_path).computed, run(tmp_path).computed] == [4, 0]
    stamps = {file: file.stat().st_mtime_ns for file in tmp_path.glob("tasks/*")}
    assert run(tmp_path, lam=[0.5, 1, 2]).computed == 2
    assert all(file.stat().st_mtime_ns == stamp for file, stamp in stamps.items())
    assert run(tmp_path, n=3, lam=1).others == 5
    assert tb.open_study(tmp_path).energy.notnull().sum() == 6
    with pytest.raises(ValueError, match="holds a ground_state study"):
        tb.Study("block_bound", {"n": 3, "lam": 1}).run(tmp_path)


def test_a_failed_task_is_recorded_and_the_rest_go_on(tmp_path):
    status = run(tmp_path, n=[3, 60])
    assert (status.finished, status.failed) == (2, 2) and "ValueError" in repr(status)
    data = tb.open_study(tmp_path).sel(lam=2)
    assert list(data.status.values) == ["finished", "failed"]
    assert np.isnan(data.energy.sel(n=60)) and not data.converged.sel(n=60)


def test_a_failed_task_is_tried_again(tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(worker, "prepare", hooked(lambda inputs: 1 / (inputs["lam"] - 2)))
        assert run(tmp_path).failed == 2
    assert run(tmp_path).computed == 2 and not list(tmp_path.glob("failed/*"))


def test_a_task_that_keeps_killing_its_worker_fails_alone(tmp_path, monkeypatch):
    def die(inputs):
        if inputs["lam"] == 2:
            (starts,) = tmp_path.glob("checkpoints/*.starts")
            left.append((starts, starts.read_bytes()))
            raise SystemExit

    def restarting(job, chain, stop):
        for _ in range(10):
            try:
                return worker.run_chain(job, chain, stop)
            except SystemExit:
                Path.write_bytes(*left[-1])  # As a killed process would have left it.

    left = []
    monkeypatch.setattr(worker, "prepare", hooked(die))
    monkeypatch.setattr("tnbound.studies.driver.run_chain", restarting)
    status = run(tmp_path, n=3)
    assert (len(left), status.finished) == (3, 1) and "died 3 times" in status.failures[0]["error"]


def test_truncated_files_are_named_and_computed_again(tmp_path):
    run(tmp_path)
    before, victim = results(tmp_path), next(tmp_path.glob("tasks/*"))
    victim.write_bytes(victim.read_bytes()[:200])
    with pytest.warns(UserWarning, match=f"{victim.name} is cut short"):
        assert tb.open_study(tmp_path).energy.notnull().sum() == 3
    (tmp_path / "study.json").write_text('{"format": "tn')
    with pytest.raises(ValueError, match=r"cut short.*run the study again"):
        tb.open_study(tmp_path)
    with pytest.warns(UserWarning, match=victim.name):
        assert run(tmp_path).computed == 1
    for key, values in results(tmp_path).items():
        assert values["energy"] == pytest.approx(before[key]["energy"], abs=1e-10)


def test_a_full_disk_stops_the_run_and_spoils_nothing(tmp_path, monkeypatch):
    def fill_up(descriptor):
        if len(list(tmp_path.glob("tasks/[!.]*"))) == 2:
            raise OSError(errno.ENOSPC, "full")

    with monkeypatch.context() as patch, pytest.raises(OSError, match=r"No space left.*is whole"):
        patch.setattr(os, "fsync", fill_up)
        run(tmp_path)
    assert len(results(tmp_path)) == len(os.listdir(tmp_path / "tasks")) == 2
    assert run(tmp_path).computed == 2


@pytest.mark.filterwarnings("ignore:Another run")
@pytest.mark.parametrize("has_locks", [True, False])
def test_two_runs_on_one_folder(tmp_path, monkeypatch, has_locks):
    if not has_locks:
        monkeypatch.setattr(store, "_is_taken", lambda *_: False)
    with ThreadPoolExecutor(2) as pool:
        runs = list(pool.map(lambda _: run(tmp_path, lam=range(1, 21)), range(2)))
    assert [status.finished for status in runs] == [40, 40] and len(results(tmp_path)) == 40
    assert not has_locks or sorted(status.computed for status in runs) == [0, 40]


@pytest.mark.parametrize(
    ("kind", "grid", "name", "tol"),
    [
        ("ground_state", {"n": 20, "lam": [2, 1], "solver": "dmrg", "tol": 1e-9}, "energy", 4e-8),
        (
            "quench",
            {"n": 8, "field": -3, "times": [0.1, 0.2], "step": 0.02, "bond": 8},
            "variance",
            1e-12,
        ),
    ],
)
def test_sigterm_saves_a_run_and_it_goes_on_from_there(
    tmp_path, monkeypatch, kind, grid, name, tol
):
    study, steps, real_due = tb.Study(kind, grid | {"q": 2.4}), [], TaskCheckpoints.due

    def due(self):
        steps.append(self.folder)
        if len(steps) == stop_at:
            signal.raise_signal(signal.SIGTERM)
        return real_due(self)

    monkeypatch.setattr(TaskCheckpoints, "due", due)
    stop_at = None
    study.run(tmp_path / "whole", workers=0)
    stop_at, last_task = len(steps) - 1, steps.count(steps[-1])
    steps.clear()
    with pytest.raises(KeyboardInterrupt, match="run it again"):
        study.run(tmp_path / "cut", workers=0)
    assert len(list(tmp_path.glob("cut/checkpoints/*/*.npz"))) == 1
    assert study.run(tmp_path / "cut", workers=0).computed == 1
    assert len(steps) - stop_at == 1 < last_task
    whole, cut = (tb.open_study(tmp_path / folder)[name] for folder in ("whole", "cut"))
    assert abs(whole - cut).max() <= tol and not list(tmp_path.glob("cut/checkpoints/*"))


def test_a_damaged_checkpoint_counts_as_none(tmp_path):
    saves = TaskCheckpoints(tmp_path, 0, Stop(tmp_path / "stop"), tmp_path / "starts")
    saves.save("a", {"x": np.arange(100.0)})
    assert saves.load("a")["x"][-1] == 99 and saves.load("b") is None
    whole = (tmp_path / "a.npz").read_bytes()
    for content in (b"", whole[:-30], whole[:600] + b"\xff" + whole[601:]):
        (tmp_path / "a.npz").write_bytes(content)
        assert saves.load("a") is None


@pytest.mark.parametrize("name", ["ground_states", "block_bounds", "curves", "quenches"])
def test_each_example_runs_plots_and_exports(tmp_path, capsys, name):
    def command(*words):
        assert main(["study", *map(str, words), "--json"]) == 0
        return json.loads(capsys.readouterr().out)

    file, out = EXAMPLES / f"{name}.toml", tmp_path / "out"
    plan = command("run", file, "--out", out, "--dry-run")
    assert not out.exists() and plan["finished"] == 0
    assert command("run", file, "--out", out, "--workers", 0)["computed"] == plan["tasks"]
    assert command("status", out)["finished"] == plan["tasks"]
    assert Path(command("plot", out)["file"]).read_bytes().startswith(b"\x89PNG")
    with open(command("export", out)["file"], newline="", encoding="utf-8") as table:
        rows = list(csv.DictReader(table))
    data = tb.open_study(out)
    column = "lower" if "lower" in data else "variance"
    assert sorted(float(row[column]) for row in rows) == sorted(data[column].values.ravel())


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["status", "."], "holds no study"),
        (["run", str(EXAMPLES / "curves.toml")], "Give --out"),
        (["run", str(EXAMPLES / "curves.toml"), "--out", "o", "--workers", "-1"], "at least 0"),
        (["run", "missing.toml", "--out", "o"], "missing.toml"),
    ],
)
def test_a_bad_command_prints_one_line(tmp_path, monkeypatch, capsys, words, message):
    monkeypatch.chdir(tmp_path)
    assert main(["study", *words]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line
