"""Figures at the size of a journal's column, made with no screen and no lasting global state."""

import io
from collections.abc import Callable
from functools import partial, wraps
from pathlib import Path
from typing import TYPE_CHECKING, ParamSpec

from tnbound.support.extras import require
from tnbound.support.files import replacing
from tnbound.support.types import PathLike

if TYPE_CHECKING:
    from matplotlib.figure import Figure

P = ParamSpec("P")

#: The widths of one column and of a whole page in Physical Review, in inches.
COLUMN, PAGE = 3.4, 7.0
#: Okabe and Ito's palette, which colour-blind readers can tell apart, less its pale yellow.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
#: Lines differ in their dashes too, so that they survive a print in grey.
DASHES = ("-", "--", "-.", ":", (0, (5, 1)), (0, (3, 1, 1, 1, 1, 1)), (0, (1, 2)))

_STYLE = {
    "font.size": 8,
    "axes.titlesize": 8,
    "figure.titlesize": 8,
    "legend.fontsize": 7,
    "legend.frameon": False,
    "axes.linewidth": 0.6,
    "axes.formatter.useoffset": False,
    "lines.linewidth": 1.2,
    "lines.markersize": 3.5,
    "xtick.direction": "in",
    "ytick.direction": "in",
    "pdf.fonttype": 42,  # Journals reject the default, Type 3.
    "svg.hashsalt": "tnbound",
}


def styled(draw: "Callable[P, Figure]") -> "Callable[P, Figure]":
    """Decorate a function that makes a figure, so that it draws in the project's style."""

    @wraps(draw)
    def draw_in_style(*args: P.args, **options: P.kwargs) -> "Figure":
        matplotlib = require("matplotlib", "plot")
        cycle = require("matplotlib.rcsetup", "plot").cycler(color=COLOURS)
        with matplotlib.rc_context({**_STYLE, "axes.prop_cycle": cycle}):
            figure = draw(*args, **options)
            figure.draw_without_rendering()  # Ticks take their style when they are first drawn.
        return figure

    return draw_in_style


def new_figure(width: float = COLUMN, height: float = 2.6) -> "Figure":
    """An empty matplotlib figure of this size in inches."""
    figure = require("matplotlib.figure", "plot").Figure((width, height), 200, layout="constrained")
    figure._repr_png_ = partial(_png, figure)  # Without pyplot, a notebook would show only text.
    return figure


def _png(figure: "Figure") -> bytes:
    figure.savefig(content := io.BytesIO(), format="png")
    return content.getvalue()


def check_figure_path(path: PathLike) -> None:
    """Fail now, not after the computation, if a figure could not be written to ``path``."""
    target = Path(path)
    kinds = new_figure().canvas.get_supported_filetypes()
    if target.suffix[1:].lower() not in kinds:
        raise ValueError(f"Cannot draw to {target}: end its name in .png, .pdf or .svg.")
    if not target.parent.is_dir():
        raise ValueError(f"Cannot write {target}: create the folder {target.parent} first.")


def save_figure(figure: "Figure", path: PathLike) -> None:
    """Write ``figure`` in the format that the name's ending gives."""
    check_figure_path(path)
    with require("matplotlib", "plot").rc_context(_STYLE), replacing(path) as scratch:
        figure.savefig(scratch, format=Path(path).suffix[1:].lower())
