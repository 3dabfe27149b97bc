"""One call that draws any result."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

from tnbound.blocks.result import BlockBound
from tnbound.criteria.verdict import Verdict
from tnbound.curves.curve import Curve
from tnbound.dynamics.result import Depths, QuenchRun
from tnbound.lab.plan import Forecast
from tnbound.lab.scan import QScan
from tnbound.lab.settings import SettingScan
from tnbound.lab.verdict import ShotVerdict
from tnbound.plots.block import block_figure
from tnbound.plots.canvas import check_figure_path, save_figure
from tnbound.plots.curves import curves_figure
from tnbound.plots.quench import quench_figure
from tnbound.plots.scans import plan_figure, scan_figure, settings_figure
from tnbound.plots.verdicts import verdict_figure
from tnbound.support.types import PathLike

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Drawn: TypeAlias = (
    Verdict | ShotVerdict | Curve | BlockBound | QuenchRun | Depths | QScan | SettingScan | Forecast
)


def plot(
    result: Drawn | Sequence[Curve] | Sequence[Depths], path: PathLike | None = None
) -> "Figure":
    """A matplotlib figure, as wide as a journal's column.

    Args:
        result: a verdict, a curve or a list of them, a block bound, a quench, its depths by one
            criterion or a list of them, or a scan.
        path: where to write the figure, as .pdf, .svg or .png.

    Examples:
        >>> figure = tb.plot(tb.certify(tb.structure_factor(20), 0.45, 0.1), "depth.pdf")
        >>> figure.axes[0].get_title()
        'At least 5 of 20 spins are entangled'
    """
    if path is not None:
        check_figure_path(path)
    figure = _figure(result)
    if path is not None:
        save_figure(figure, path)
    return figure


def _figure(result: object) -> "Figure":
    several: list[Any] = list(result) if isinstance(result, list | tuple) else [result]
    if several and all(isinstance(item, Curve) for item in several):
        return curves_figure(several)
    if several and all(isinstance(item, Depths) for item in several):
        return quench_figure(several)
    match result:
        case Verdict() | ShotVerdict():
            return verdict_figure(result)
        case BlockBound():
            return block_figure(result)
        case QuenchRun():
            return quench_figure([result.certify()])
        case QScan():
            return scan_figure(result)
        case SettingScan():
            return settings_figure(result)
        case Forecast():
            return plan_figure(result)
    raise ValueError(
        f"Cannot draw a {type(result).__name__}: give a verdict, curves, a block bound, a quench "
        "or a scan."
    )
