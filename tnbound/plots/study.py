"""A study's results against one of its inputs, with a line for each setting of the others."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from tnbound.plots.canvas import PAGE, new_figure, styled
from tnbound.studies.dataset import StudyTable
from tnbound.studies.keys import INNER_AXIS, check_names

_USUAL_Y = {
    "ground_state": "energy",
    "block_bound": "lower",
    "curve": "lower",
    "quench": "variance",
}
_LONGEST_LEGEND = 12


@styled
def study_figure(table: StudyTable, x: str | None = None, y: str | None = None) -> Any:
    """Draw ``y`` against ``x``. `lower` comes with `upper`; crosses mark what did not converge."""
    rows = [row for row in table.rows if row["status"] == "finished"]
    if not rows:
        raise ValueError("No task has finished yet, so there is nothing to draw: run the study.")
    varied = [name for name in table.inputs if len(table.labels(name)) > 1]
    preferred = [INNER_AXIS.get(table.kind), "lam", "bond"]
    x = x or next(name for name in [*preferred, *varied, "n"] if name in varied or name == "n")
    y = y or _USUAL_Y[table.kind]
    numbers = {name: None for row in rows for name, v in row.items() if not isinstance(v, str)}
    check_names([x], list(dict.fromkeys([*table.inputs, *numbers])), "x")
    check_names([y], list(numbers), "y")
    along = x if x in table.inputs else next((n for n in [*preferred, *varied] if n in varied), x)
    lines: dict[str, list[Mapping[str, Any]]] = {}
    for row in rows:
        if x in row and y in row:
            settings = (f"{n} = {_short(row.get(n, 'auto'))}" for n in varied if n != along)
            lines.setdefault(", ".join(settings), []).append(row)

    figure = new_figure(0.7 * PAGE, 3.0)
    axes = figure.add_subplot()
    for label, points in lines.items():
        _draw_line(axes, sorted(points, key=lambda row: row.get(along, 0)), x, y, label)
    if any(not _is_sound(row) for row in rows):
        axes.plot([], [], "kx", label="not converged")
    if _spans_decades(rows, x) and x != INNER_AXIS.get(table.kind):
        axes.set_xscale("log")
    if _spans_decades(rows, y):
        axes.set_yscale("log")
    axes.set(xlabel=x, ylabel="lower (solid) and upper (dashed)" if y == "lower" else y)
    axes.set_title(f"{table.kind} study".replace("_", " "))
    if 0 < len(axes.get_legend_handles_labels()[1]) <= _LONGEST_LEGEND + 1:
        figure.legend(loc="outside right upper")
    return figure


def _draw_line(axes: Any, rows: list[Mapping[str, Any]], x: str, y: str, label: str) -> None:
    xs, ys = (np.array([row[name] for row in rows]) for name in (x, y))
    (line,) = axes.plot(xs, ys, marker="." if len(rows) <= 30 else "", label=label)
    if y == "lower":
        axes.plot(xs, [row["upper"] for row in rows], "--", color=line.get_color(), linewidth=1)
    doubtful = np.array([not _is_sound(row) for row in rows])
    axes.plot(xs[doubtful], ys[doubtful], "x", color=line.get_color())


def _is_sound(row: Mapping[str, Any]) -> bool:
    return bool(row.get("trusted", row["converged"]))


def _short(value: Any) -> str:
    return f"{value:.4g}" if isinstance(value, float) and math.isfinite(value) else str(value)


def _spans_decades(rows: list[dict[str, Any]], name: str) -> bool:
    values = [row[name] for row in rows if isinstance(row.get(name), int | float)]
    return bool(values) and 0 < 30 * min(values) <= max(values)
