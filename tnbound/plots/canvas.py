"""Figures that need no screen and leave matplotlib's global state alone."""

import os
from pathlib import Path
from typing import Any

from tnbound.support.extras import require
from tnbound.support.files import replacing


def new_figure(width: float = 6.4, height: float = 4.4) -> Any:
    """An empty matplotlib figure of this size in inches."""
    figure = require("matplotlib.figure", "plot")
    return figure.Figure(figsize=(width, height), dpi=150, layout="constrained")


def check_figure_path(path: str | os.PathLike[str]) -> None:
    """Fail now, not after the computation, if a figure could not be written to ``path``."""
    target = Path(path)
    kinds = new_figure().canvas.get_supported_filetypes()
    if target.suffix[1:].lower() not in kinds:
        raise ValueError(f"Cannot draw to {target}: end its name in .png, .pdf or .svg.")
    if not target.parent.is_dir():
        raise ValueError(f"Cannot write {target}: create the folder {target.parent} first.")


def save_figure(figure: Any, path: str | os.PathLike[str]) -> None:
    """Write ``figure`` in the format that the name's ending gives."""
    check_figure_path(path)
    with replacing(path) as scratch:
        figure.savefig(scratch)
