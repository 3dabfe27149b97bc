"""A user's type checker and editor see the true signatures."""

import inspect
import os
import subprocess
import sys
from pathlib import Path

import pytest

import tnbound as tb

PROGRAM = """\
import tnbound as tb

obs = tb.structure_factor(10, q=2.4)
verdict: tb.Verdict = tb.certify(obs, mean=0.4, variance=0.1)
energy: float = tb.ground_state(obs, 1.0, solver=tb.DMRG()).energy
tb.certfy(obs)
tb.certify(obs, mean="a", variance=0.1)
"""


def test_mypy_rejects_a_wrong_name_and_a_wrong_type(tmp_path):
    pytest.importorskip("mypy")
    root = Path(__file__).parents[1]
    (tmp_path / "user.py").write_text(PROGRAM)
    words = [sys.executable, "-m", "mypy", "--follow-imports=silent", str(tmp_path / "user.py")]
    variables = os.environ | {"MYPYPATH": str(root)}
    done = subprocess.run(words, cwd=root, env=variables, capture_output=True, text=True)
    errors = [line for line in done.stdout.splitlines() if ": error:" in line]
    assert [line.split(":")[1] for line in errors] == ["6", "7"], errors


def test_importing_the_package_loads_nothing_heavy():
    code = "import sys, tnbound; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


@pytest.mark.parametrize("name", [name for name in tb.__all__ if callable(getattr(tb, name))])
def test_every_public_name_has_an_example(name):
    assert ">>>" in inspect.getdoc(getattr(tb, name))
