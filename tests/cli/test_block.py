import json

import pytest

import tnbound as tb
from tnbound.cli.main import main
from tnbound.plots.block import block_figure


def test_json_holds_the_bracket_and_the_search(capsys):
    assert main(["block", "--n", "1", "--lam", "-0.3", "--json"]) == 0
    record = json.loads(capsys.readouterr().out)
    assert record["lower"] <= -0.0225 <= record["upper"] + 1e-15 <= record["lower"] + 1e-7
    assert record["converged"]
    assert record["steps"][-1]["upper"] == record["upper"]


def test_summary_and_plot_show_the_sweeps_and_the_search(capsys, tmp_path):
    path = tmp_path / "block.png"
    assert main(["block", "--n", "40", "--q", "2.4", "--lam", "8", "--plot", str(path)]) == 0
    text = capsys.readouterr().out
    assert all(word in text for word in ("sweep", "bond", "search floor", "mirror bound"))
    assert path.read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("lam", [0, 0.2])
def test_figure_draws_every_shift(lam):
    bound = tb.block_bound(tb.structure_factor(n=3, q=1.0), lam)
    shifts = block_figure(bound).axes[0]
    assert sum(len(dots.get_offsets()) for dots in shifts.collections) == len(bound.steps)


def test_bad_input_gives_one_line(capsys):
    assert main(["block", "--n", "4", "--lam", "nan"]) == 2
    assert capsys.readouterr().err.count("\n") == 1
