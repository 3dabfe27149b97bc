from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import tnbound as tb
from tnbound.studies.grid import chains_of, tasks_of

EXAMPLES = Path(__file__).parents[2] / "examples"
TEXT = '# λ along a chain\nkind = "block_bound"\n[grid]\nn = 4\nq = "2π/16"\nlam = [1, 2]\n'


def keys(kind="ground_state", **grid):
    study = tb.Study(kind, grid)
    return {task.key for task in tasks_of(study.kind, study.grid)}


def test_a_task_keeps_its_name_however_it_is_written():
    spelled = keys(lam=np.array([1, 2]), n=[np.int64(8), 8.0], q="pi/2", s=-0.0, save=[False])
    assert spelled == keys(n=8, q=np.pi / 2, lam=[2.0, 1.0], spin="1/2", solver="AUTO")
    assert len(spelled) == 2


@given(st.integers(2, 30), st.floats(0.01, 5), st.booleans())
def test_a_finer_range_holds_the_tasks_of_a_coarser_one(num, start, log):
    span = {"start": round(start, 2), "stop": 7.3, "log": log}
    assert keys(n=4, lam={**span, "num": num}) < keys(n=4, lam={**span, "num": 2 * num - 1})


def test_a_range_of_angles_keeps_its_multiples_of_pi():
    study = tb.Study("block_bound", {"n": 32, "lam": 1, "q": {"start": 0, "stop": "pi", "num": 7}})
    merged = [len(tb.structure_factor(32, q).reduction.block) for q in study.grid["q"]]
    assert merged == [1, 6, 3, 2, 3, 6, 1]


def test_chains_run_along_lam_with_the_largest_first():
    study = tb.Study("ground_state", {"n": [4, 9], "lam": [1, 4, 2], "bond": [8, 16]})
    chains = chains_of(tasks_of(study.kind, study.grid))
    assert [(c[0].inputs["n"], c[0].inputs["bond"]) for c in chains] == [
        (9, 16),
        (9, 8),
        (4, 16),
        (4, 8),
    ]
    assert all([task.inputs["lam"] for task in chain] == [4, 2, 1] for chain in chains)


def test_k_above_n_is_left_out():
    assert len(keys("curve", n=[4, 8], k=[2, 6], mean=[0.4, 0.5])) == 3


@pytest.mark.parametrize(
    ("kind", "grid", "message"),
    [
        ("ground_state", {"n": 4, "lambda": 1}, "Did you mean 'lam'"),
        ("ground_state", {"n": 4, "lam": 1, "bonds": 8}, "Did you mean 'bond'"),
        ("ground_state", {"N": 4, "lam": 1}, "Did you mean 'n'"),
        ("ground_states", {"n": 4, "lam": 1}, "Did you mean 'ground_state'"),
        ("ground_state", {"n": 4, "lam": 1, "solver": "dmgr"}, "Did you mean 'dmrg'"),
        ("ground_state", {"n": 4, "lam": {"start": 1, "stpo": 2}}, "Did you mean 'stop'"),
        ("ground_state", {"n": 4}, "lacks the key 'lam'"),
        ("ground_state", {"n": [], "lam": 1}, "lists 0 values"),
        ("ground_state", {"n": 4.5, "lam": 1}, "whole number"),
        ("ground_state", {"n": 4, "lam": float("nan")}, "finite"),
        ("ground_state", {"n": 4, "lam": 1, "solver": "exact", "bond": 4}, "no effect"),
        ("ground_state", {"n": range(1, 2000), "lam": range(2000)}, "above the limit"),
        ("curve", {"n": 4, "k": 5, "mean": 0.4}, "choose k in 1..n"),
        ("quench", {"n": 4, "field": 1, "times": [-1]}, "at least 0"),
    ],
)
def test_a_mistake_is_named(kind, grid, message):
    with pytest.raises(ValueError, match=message):
        tb.Study(kind, grid)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_a_file_reads_the_same_however_it_was_saved(tmp_path, encoding, newline):
    (tmp_path / "s.toml").write_bytes(TEXT.replace("\n", newline).encode(encoding))
    expected = tb.Study("block_bound", {"n": 4, "q": 2 * np.pi / 16, "lam": [1, 2]})
    assert tb.Study.read(tmp_path / "s.toml") == expected


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (TEXT.replace("[grid]", "[gird]").encode(), "Did you mean 'grid'"),
        (TEXT.replace("[grid]\n", "").encode(), "belongs under"),
        (TEXT.replace('"2π/16"', "2pi/16").encode(), "line 5"),
        (TEXT.encode("cp1253"), "Line 1 is not UTF-8"),
        (b"format_version = 2\n", "upgrade"),
        (b"", "needs a line"),
    ],
)
def test_a_bad_file_is_named_with_its_cause(tmp_path, content, message):
    (tmp_path / "s.toml").write_bytes(content)
    with pytest.raises(ValueError, match=f"s.toml.* .*{message}"):
        tb.Study.read(tmp_path / "s.toml")


def test_the_memory_estimate_grows_with_the_size_and_the_bond():
    def estimate(n, bond):
        return tb.Study("ground_state", {"n": n, "q": 2.4, "lam": 1, "bond": bond}).plan().megabytes

    state_alone = 1000 * 2 * 256**2 * 8 / 1e6
    assert estimate(100, 64) < estimate(1000, 64) < state_alone < estimate(1000, 256)


@pytest.mark.parametrize(
    ("system", "lines"),
    [
        ("slurm", ["#SBATCH --cpus-per-task=2", "#SBATCH -t 04:00:00", "#SBATCH -p short"]),
        (
            "pbs",
            ["#PBS -l select=1:ncpus=2:mem=3815MB", "#PBS -l walltime=04:00:00", "#PBS -q short"],
        ),
    ],
)
def test_the_job_script_starts_one_worker_with_its_threads(system, lines):
    example = tb.Study.read(EXAMPLES / "slurm.toml")
    cluster = {**example.cluster, "system": system, "queue": "short", "prologue": "module load x"}
    script = tb.Study(example.kind, example.grid, cluster=cluster).plan(threads=2).job_script
    *head, command = script.strip().splitlines()
    exports = ["export OPENBLAS_NUM_THREADS=2", "export NUMBA_NUM_THREADS=2"]
    assert {*lines, "module load x", *exports} <= set(head)
    assert command.rpartition("--nthreads")[2].split()[0] == "1"
    assert "--interface ib0" in command and "--no-dashboard" in command
