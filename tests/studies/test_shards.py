"""Job arrays, the status of a running study, and what is checked before the work."""

import signal
import subprocess
import sys

import pytest
import xarray

import tnbound as tb
from tests.studies.support import hooked, results, wait_for
from tnbound.studies import worker
from tnbound.studies.folder import Store
from tnbound.studies.grid import chains_of, tasks_of
from tnbound.studies.status import status_of

TEXT = 'kind = "ground_state"\n[grid]\nn = [2, 3, 4, 5, 6]\nq = 2.4\nlam = [1, 2]\n'
STUDY = tb.Study("ground_state", {"n": [2, 3, 4, 5, 6], "q": 2.4, "lam": [1, 2]})


def shard(folder, name):
    words = ["study", "run", "s.toml", "--out", "out", "--shard", name]
    return subprocess.Popen([sys.executable, "-m", "tnbound", *words], cwd=folder)


@pytest.mark.parametrize("first", [0, 1])
def test_shards_cover_the_grid_once(first, tmp_path):
    counts = [STUDY.run(tmp_path, shard=(first + i, 3)).computed for i in range(3)]
    assert sorted(counts) == [2, 4, 4] and len(results(tmp_path)) == 10


def test_shards_share_a_folder_and_a_later_run_finishes(tmp_path):
    (tmp_path / "s.toml").write_text(TEXT)
    assert [job.wait() for job in [shard(tmp_path, f"{i}/3") for i in (1, 3)]] == [0, 0]
    assert STUDY.run(tmp_path / "out", workers=0).computed == 4
    STUDY.run(tmp_path / "whole", workers=0)
    assert results(tmp_path / "out") == results(tmp_path / "whole")


def test_sigterm_ends_a_long_exact_quench_and_counts_as_a_start(tmp_path):
    grid = 'n = 16\nq = 2.4\nfield = 5\ntimes = 1e4\nmethod = "exact"\n'
    (tmp_path / "s.toml").write_text(f'kind = "quench"\n[grid]\n{grid}')
    job = shard(tmp_path, "1/1")
    [starts] = wait_for(lambda: list(tmp_path.glob("out/checkpoints/*.starts")))
    job.send_signal(signal.SIGTERM)
    assert job.wait(200) == 143 and starts.stat().st_size == 1


@pytest.mark.parametrize("bad", ["4/3", "1/0", "0/0", "-1/2", "1", "a/b", 3, (1.5, 2)])
def test_a_bad_shard_is_named(bad, tmp_path):
    with pytest.raises(ValueError, match="shard"):
        STUDY.run(tmp_path, shard=bad)


def test_the_status_shows_what_runs_and_the_time_left(tmp_path, monkeypatch):
    seen, store = [], Store(tmp_path)
    look = hooked(lambda _: seen.append(status_of(store, *store.study())))
    monkeypatch.setattr(worker, "prepare", look)
    assert STUDY.run(tmp_path, workers=0).running == 0
    assert [(s.running, s.waiting) for s in seen] == [(1, 9 - i) for i in range(10)]
    assert seen[0].seconds_left is None and seen[5].seconds_left == pytest.approx(seen[5].seconds)
    assert "time left" in str(seen[5])


def test_a_missing_extra_is_named_before_the_work(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "h5py", None)
    with pytest.raises(ImportError, match="hdf5"):
        tb.Study("ground_state", {"n": 2, "lam": 1, "save": True}).run(tmp_path / "o", workers=0)
    assert not (tmp_path / "o").exists()


@pytest.mark.parametrize(
    ("kind", "grid"),
    [
        (
            "ground_state",
            {"n": [2, 3], "lam": [1, 2], "solver": ["exact", "dmrg"], "save": [True, False]},
        ),
        ("block_bound", {"n": 2, "lam": [1, 2]}),
        ("curve", {"n": [2, 3, 4], "k": [1, 3, 4], "mean": [0.3, 0.4]}),
        ("quench", {"n": 3, "field": -1, "times": [0, 0.1], "certify": True}),
    ],
)
def test_the_plan_counts_the_tasks_and_the_dataset_goes_to_netcdf(kind, grid, tmp_path):
    study = tb.Study(kind, grid)
    tasks = tasks_of(study.kind, study.grid)
    assert (study.plan().tasks, study.plan().chains) == (len(tasks), len(chains_of(tasks)))
    done = study.run(tmp_path / "out", shard="1/2").finished
    plan = study.plan(tmp_path / "out")
    assert (plan.finished, plan.chains) == (done, len(chains_of(tasks)) // 2)
    data = tb.open_study(tmp_path / "out")
    data.to_netcdf(tmp_path / "data.nc")
    xarray.testing.assert_equal(xarray.load_dataset(tmp_path / "data.nc"), data)


def test_a_huge_spin_is_refused_when_the_study_is_read():
    with pytest.raises(ValueError, match="spin"):
        tb.Study("ground_state", {"n": 2, "lam": 1, "spin": 1e9})
