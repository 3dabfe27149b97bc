"""A lab's own file gives the right numbers, or a question whose answer does."""

import json
from pathlib import Path

import pytest

import tnbound as tb
from tnbound.cli.main import main

CASES = Path(__file__).parent / "cases"
C = "--contrast 0.95+-0.01"
#: The folder, the flags that are refused, words of the refusal, the cure, and the right variance.
QUESTIONS = [
    (
        "angle-scan-pooled",
        f"--n 400 --scale spin --z-shots scan.csv --z-column jz {C}",
        "angle_rad",
        "--z-where angle_rad=0.3",
        0.034989,
    ),
    (
        "basis-column-pooled",
        f"--q pi --z-shots run.csv {C}",
        "--z-where",
        "--z-where basis=Z",
        0.244097,
    ),
    (
        "bec-two-populations",
        "--n 1000 --scale counts --z-shots z.csv --x-shots x.csv",
        "--populations",
        "--populations N_up,N_down",
        0.036839 * 1000 / 1002.17,
    ),
    (
        "bit-strings-order-not-asked",
        "--observables obs.json --z-shots z.txt --contrast 0.9",
        "--bit-order",
        "--bit-order qiskit",
        0.047982,
    ),
    (
        "counts-column-read-as-weights",
        f"--n 100 --scale counts --z-shots z.csv {C}",
        "--z-column",
        "--z-column counts",
        0.237051,
    ),
    (
        "fraction-as-normalised",
        "--n 200 --scale normalised --z-shots shots.csv --z-column pz --x-column px",
        "fraction",
        "--scale fraction",
        0.207705,
    ),
    (
        "qiskit-unused-register",
        f"--z-shots z.json {C}",
        "--z-column",
        "--z-column 1:4 --bit-order pulser",
        0.250990,
    ),
]
PLAIN = [
    ("json-key-ignored", "--z-shots run.json --z-key counts --x-key counts_x", 0.403875, 0.10125),
    ("matlab-v73-transposed", "--z-shots run.mat --x-shots run.mat", 0.39, 0.092864),
    ("sorted-histogram-taken-for-index", "--z-shots z.csv --x-shots x.csv", 0.403875, 0.10125),
]


@pytest.fixture
def run(monkeypatch, capsys):
    def run(folder, line, status=0):
        monkeypatch.chdir(CASES / folder)
        found, (out, errors) = main(line.split()), capsys.readouterr()
        assert found == status, errors
        return errors if status else out

    return run


@pytest.mark.parametrize("case", QUESTIONS, ids=lambda case: case[0])
def test_following_the_advice_gives_the_right_value(case, run):
    folder, flags, words, cure, variance = case
    assert words in run(folder, f"certify {flags}", 2)
    found = json.loads(run(folder, f"certify {flags} {cure} --json"))
    assert found["variance"] == pytest.approx(variance, abs=1e-6)


@pytest.mark.parametrize("case", PLAIN, ids=lambda case: case[0])
def test_a_file_that_tells_its_own_layout(case, run):
    found = json.loads(run(case[0], f"certify {case[1]} --json"))
    assert (found["mean"], found["variance"]) == pytest.approx(case[2:], abs=1e-6)


def test_a_scan_finds_the_best_setting(run):
    line = f"scan --n 400 --scale spin --z-shots scan.csv --z-column jz {C} --over angle_rad"
    assert "angle_rad = 0.3" in run("angle-scan-pooled", line)
    assert "--z-where angle_rad=0" in run("angle-scan-pooled", "inspect scan.csv")


def test_the_witness_is_for_one_less_than_the_depth(run):
    line = "certify --n 1000 --scale spin --z-shots z.txt --contrast 0.97+-0.003 --json"
    for method in ("auto", "capped"):
        found = json.loads(run("witness-class-differs-from-depth", f"{line} --method {method}"))
        assert found["witness"]["states"]["k"] == found["depth"] - 1 >= 61


@pytest.mark.parametrize("name", ["J.csv", "J.npy"])
def test_couplings_may_have_a_blank_diagonal(name, run):
    line = f"quench --couplings {name} --field -1 --times 0.2 --no-certify"
    assert "0.457146   0.198114" in run("couplings-blank-diagonal", line)


@pytest.mark.parametrize(
    ("name", "rows"),
    [
        ("pytket_counts", "011 011 101 110"),
        ("braket_gate_local", "011 011 101 110"),
        ("qiskit_memory", "011 011 101 110"),
        ("braket_ahs_counts", "001 010 100 100"),
    ],
)
def test_vendors_files(name, rows):
    order = {"bit_order": "qiskit"} if "qiskit" in name else {}
    shots = tb.read_shots(CASES / "unreadable-vendor-json" / f"{name}.json", **order)
    assert sorted("".join(str(int(bit)) for bit in row) for row in shots.values) == rows.split()


@pytest.mark.parametrize("name", ["cirq", "qiskit_runtime"])
def test_files_that_the_libraries_wrote(name):
    values = tb.read_shots(CASES / "unreadable-vendor-json" / f"{name}.json").values
    assert values.shape == (40, 4) and values[:, 0].all() and 0 < values[:, 2].mean() < 1
