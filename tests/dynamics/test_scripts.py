import runpy
import sys
from pathlib import Path

import pytest


@pytest.mark.parametrize("name", ["paper_fig2", "quench_100"])
def test_the_scripts_draw_and_certify(name, tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", [name, "--quick", "--out", str(tmp_path)])
    runpy.run_path(str(Path(__file__).parents[2] / "scripts" / f"{name}.py"), run_name="__main__")
    assert "Depth " in capsys.readouterr().out
    assert (tmp_path / f"{name}.png").stat().st_size > 10_000
