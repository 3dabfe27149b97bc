"""Every benchmark and script still runs, at sizes too small to mean anything."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
#: These two are imported by the others.
BENCHMARKS = sorted({p.stem for p in ROOT.glob("benchmarks/*.py")} - {"harness", "quench_peers"})
ARGUMENTS = {"scaling": ["n"], "quench": ["--only", "hundred"]}


def run(path, folder, *words):
    variables = os.environ | {"TNBOUND_BENCH_OUT": str(folder)}
    done = subprocess.run(
        [sys.executable, ROOT / path, *words],
        cwd=folder,
        env=variables,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.parametrize("name", BENCHMARKS)
def test_a_benchmark_records_its_rows(name, tmp_path):
    run(f"benchmarks/{name}.py", tmp_path, "--quick", *ARGUMENTS.get(name, []))
    [result] = tmp_path.glob("*.json")
    assert json.loads(result.read_text())["rows"]


@pytest.mark.parametrize("words", [["paper_fig1", "--quick"], ["paper_polya"]], ids=lambda w: w[0])
def test_a_script_draws_the_paper_s_figure(words, tmp_path):
    run(f"scripts/{words[0]}.py", tmp_path, "--out", ".", *words[1:])
    assert (tmp_path / f"{words[0]}.png").stat().st_size > 10_000
