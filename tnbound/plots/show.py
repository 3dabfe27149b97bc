"""One call that draws any result."""

import os
from typing import Any

from tnbound.blocks.result import BlockBound
from tnbound.criteria.verdict import Verdict
from tnbound.curves.curve import Curve
from tnbound.dynamics.depths import Depths
from tnbound.dynamics.result import QuenchRun
from tnbound.lab.certify import ShotVerdict
from tnbound.lab.scan import QScan
from tnbound.plots.block import block_figure
from tnbound.plots.canvas import check_figure_path, save_figure
from tnbound.plots.curves import curves_figure, verdict_figure
from tnbound.plots.quench import quench_figure
from tnbound.plots.shots import scan_figure, shots_figure


def plot(result: Any, path: str | os.PathLike[str] | None = None) -> Any:
    """A matplotlib figure of a result, written to ``path`` if that is given.

    It draws verdicts, a curve or a list of curves, block bounds, quenches and scans over q.
    """
    if path is not None:
        check_figure_path(path)
    figure = _figure(result)
    if path is not None:
        save_figure(figure, path)
    return figure


def _figure(result: Any) -> Any:
    curves = result if isinstance(result, list | tuple) else [result]
    if curves and all(isinstance(curve, Curve) for curve in curves):
        return curves_figure(curves)
    match result:
        case Verdict():
            return verdict_figure(result.curves, result.depth, result.mean, result.variance)
        case BlockBound():
            return block_figure(result)
        case QuenchRun() | Depths():
            return quench_figure(result)
        case ShotVerdict():
            return shots_figure(result)
        case QScan():
            return scan_figure(result)
    raise ValueError(
        f"Cannot draw a {type(result).__name__}: give a verdict, curves, a block bound, a quench "
        "or a scan."
    )
