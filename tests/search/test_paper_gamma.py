import runpy
from pathlib import Path

import numpy as np

SCRIPT = Path(__file__).parents[2] / "scripts" / "paper_gamma.py"


def test_the_papers_loop_lands_on_the_proven_curve():
    curve = runpy.run_path(str(SCRIPT))["figure"](3, 2).axes[0]
    proven, *loops = (line.get_ydata() for line in curve.lines)
    assert len(loops) == 2
    for loop in loops:
        assert (loop >= proven).all()
        assert np.allclose(loop, proven, atol=1e-7)
