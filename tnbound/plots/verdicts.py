"""A verdict of any criterion: the measured numbers among the limits of the classes near them."""

from itertools import cycle
from typing import TYPE_CHECKING, Any

import numpy as np

from tnbound.criteria.closed_form import ClosedForm
from tnbound.criteria.dicke import Dicke
from tnbound.criteria.protocol import Criterion
from tnbound.criteria.verdict import Verdict
from tnbound.lab.claims import Claims
from tnbound.lab.verdict import ShotVerdict
from tnbound.model.classes import Producible
from tnbound.plots.canvas import COLOURS, DASHES, new_figure, styled
from tnbound.plots.curves import default_means, draw_curves

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LABELS = {"fisher": "Fisher information per spin", "wineland": "1/ξ², for Wineland's ξ²"}


@styled
def verdict_figure(verdict: Verdict | ShotVerdict) -> "Figure":
    """For a verdict at a confidence, a line joins the plain estimate to its bound."""
    figure, depth, n = new_figure(height=3.0), verdict.depth, verdict.curves.obs.n
    axes = figure.add_subplot()
    if isinstance(verdict, Verdict):
        points, level = [verdict.test], ""
    else:
        claims = Claims(verdict.curves, verdict.region)
        bound = [] if verdict.method == "joint" else [claims.worst(max(depth - 1, 1))]
        points, level = [claims.plain(), *bound], f" ({100 * verdict.confidence:.12g}% confidence)"
    draw = {"variance": _variance, "dicke": _dicke}.get(verdict.criterion, _closed_form)
    x, y = draw(axes, points, depth)
    axes.plot(x[0], y[0], "ko", markersize=4, label="measured")
    if len(points) > 1 and (x[0], y[0]) != (x[1], y[1]):
        axes.plot(x, y, "k:s", markevery=[1], fillstyle="none", linewidth=0.7, label="its bound")
    claim = f"At least {depth:,} of {n:,} spins are entangled"
    axes.set_title(
        (claim if depth > 1 else "No entanglement is shown") + level.replace(" (", "\n(")
    )
    figure.legend(loc="outside lower center", ncols=3, columnspacing=1.2)
    return figure


def _sizes(depth: int) -> list[int]:
    return sorted({1, depth // 4, depth - 1, depth} - {0})


def _variance(axes: Any, points: list[Criterion], depth: int) -> tuple[list[float], list[float]]:
    curves = points[0].curves
    means = default_means(curves.obs)
    x, y = ([float(point.measured[name]) for point in points] for name in ("mean", "variance"))
    if curves.obs.family is not None and (limit := means[-1]) > 0:
        x = [min(abs(mean), limit) for mean in x]
        reach = max(limit - min(x), 0.01 * limit)
        ends = np.clip([min(x) - 2 * reach, max(x) + 0.9 * (limit - max(x))], 0, limit)
        means = limit * np.sin(
            np.linspace(np.arcsin(ends[0] / limit), np.arcsin(ends[1] / limit), 13)
        )
    draw_curves(axes, [curves.curve(Producible(k)) for k in _sizes(depth)], np.union1d(means, x))
    _log_if_wide(axes, min(y))
    return x, y


def _dicke(axes: Any, points: list[Any], depth: int) -> tuple[list[float], list[float]]:
    x, y = [point.transverse for point in points], [point.variance for point in points]
    first: Dicke = points[0]
    values = np.clip(1 - np.geomspace(0.1, 4, 13) * max(1 - min(x), 0.01), 0, 1)
    for k, dashes in zip(_sizes(depth), cycle(DASHES)):
        axes.plot(values, first.limits(Producible(k), values), linestyle=dashes, label=f"k = {k:,}")
    axes.set(xlabel="⟨Jx² + Jy²⟩ / J(J + 1)", ylabel="variance per spin, Var(O)/N")
    _log_if_wide(axes, min(y))
    return x, y


def _closed_form(axes: Any, points: list[Any], depth: int) -> tuple[list[float], list[float]]:
    first: ClosedForm = points[0]
    top = min(2 * depth + 2, first.curves.obs.n)
    sizes = np.unique(np.append(np.linspace(1, top, 40).astype(int), [max(depth - 1, 1), depth]))
    limits = [first.limit(Producible(k)) for k in sizes.tolist()]
    axes.plot(sizes, limits, ".-", label="the most for blocks of k")
    axes.axhline(points[-1].figure, color=COLOURS[1], linewidth=0.7)
    axes.set(xlabel="largest block, k", ylabel=_LABELS[points[0].name])
    axes.xaxis.get_major_locator().set_params(integer=True)
    return [depth] * len(points), [point.figure for point in points]


def _log_if_wide(axes: Any, variance: float) -> None:
    if 0 < variance < axes.get_ylim()[1] / 12:
        axes.set(yscale="log", ylim=(variance / 4, 2 * axes.get_ylim()[1]))
