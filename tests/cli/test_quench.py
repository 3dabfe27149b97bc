import json

import numpy as np
import pytest

import tnbound as tb
from tests.truth import reference
from tnbound.cli.main import main


def answer(capsys, line, status=0):
    assert main([*line.split(), "--json"]) == status
    return json.loads(capsys.readouterr().out)


def test_a_reference_row_from_a_power_law_and_from_a_file(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.savetxt("j.csv", tb.power_law_couplings(14, 1), delimiter=",")
    np.save("j.npy", tb.power_law_couplings(14, 1))
    for source in ("--n 14 --alpha 1", "--couplings j.csv", "--couplings j.npy"):
        found = answer(capsys, f"quench {source} --field -2 --times 0.1,0.2,0.4 --no-certify")
        assert found["variance"] == pytest.approx(reference("quench")[3]["variance"], abs=1e-8)


def test_the_table_and_the_plot(capsys, tmp_path):
    line = "quench --n 6 --field -3 --times 0:0.2:5 --tol 1e-4 --plot"
    assert main([*line.split(), str(tmp_path / "run.png")]) == 0
    text = capsys.readouterr().out
    assert all(word in text for word in ("Trotter", "bond", "drift", "Depth "))
    assert (tmp_path / "run.png").stat().st_size > 10_000


def test_a_run_that_does_not_converge_exits_with_1(capsys):
    found = answer(capsys, "quench --n 8 --field -1 --times 0.3 --max-bond 2 --no-merge", 1)
    assert (found["converged"], found["untrusted_from"], found["depth"]) == (False, 0.3, [1])


def test_design_and_ground(capsys):
    designed = answer(capsys, "quench --n 6 --design")
    assert designed["design"]["depth"] == max(designed["depth"]) > 2
    assert answer(capsys, "quench --n 6 --field -2 --ground")["depth"] == 6


def test_trap(capsys):
    assert 16 in answer(capsys, "trap --n 15")["periods"]
    assert answer(capsys, "trap --n 3 --list")["periods"]["2"] == [1, 2, 3, 4]
    assert answer(capsys, "trap --n 15 --z 16 --no-certify")["driven_modes"] == [12, 13]
    assert answer(capsys, "trap --n 4 --q 2pi/5")["depth"] > 1


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("quench --n 4 --times 1", "--field"),
        ("quench --n 4 --field 1", "--times"),
        ("quench --n 4 --field 1 --times 0.2,0.1", "backwards"),
        ("quench --n 4 --field 1 --times 1 --method exact --tol 1e-3", "belongs to TEBD"),
        ("quench --n 4 --field 1 --times 1 --ground", "belongs to a quench"),
        ("quench --lattice 2x2 --field 1 --times 1", "--alpha"),
        ("trap --n 15 --z 8", "signs"),
        ("trap --n 15 --transverse 3", "buckle"),
    ],
)
def test_mistakes_get_one_line(capsys, line, words):
    assert main(line.split()) == 2
    (message,) = capsys.readouterr().err.splitlines()
    assert words in message
