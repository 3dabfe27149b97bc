"""A quench as in the paper's Fig. 2: the variance against the bounds at the mean of the moment."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from tnbound.dynamics.result import Depths
from tnbound.model.classes import Producible
from tnbound.plots.canvas import COLOURS, DASHES, new_figure, styled

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_CURVES = 4


@styled
def quench_figure(results: Sequence[Depths]) -> "Figure":
    """The variance against time, above the depth by each criterion of one run."""
    run, deepest = results[0].run, max(results, key=lambda depths: depths.depth.max())
    figure, greatest = new_figure(height=4.0), int(deepest.depth.max())
    top, bottom = figure.subplots(2, 1, sharex=True, height_ratios=(1.6, 1))
    marker = "." if len(run.times) < 12 else None
    top.plot(run.times, run.variance, color=COLOURS[1], lw=1.6, marker=marker, label="variance")
    for depths, dashes in zip(results, DASHES, strict=False):
        bottom.step(
            run.times, depths.depth, where="mid", ls=dashes, marker=marker, label=depths.criterion
        )
        if depths.criterion == "variance":
            _draw_bounds(top, depths, marker)
    top.set(ylabel="Var(O)/N", ylim=(0, None), title=f"N = {run.obs.n}, B = {run.field:g}")
    bottom.set(xlabel="time t", ylabel="proven depth", ylim=(0, 1.3 * greatest))
    bottom.yaxis.get_major_locator().set_params(integer=True, nbins=4)
    if greatest > 1:
        bottom.annotate(greatest, (np.mean(deepest.window), greatest), ha="center", va="bottom")
    for axes in (top, bottom):
        if greatest > 1:
            axes.axvspan(*deepest.window, color=COLOURS[0], alpha=0.12, lw=0)
        if not run.converged:
            axes.axvspan(run.untrusted_from, run.times[-1], color="0.85", label="not trusted")
    top.legend(
        loc="upper center", bbox_to_anchor=(0.5, 0), ncols=5, columnspacing=1, handlelength=1.5
    )
    if [depths.criterion for depths in results] != ["variance"]:
        bottom.legend()
    return figure


def _draw_bounds(axes: Any, depths: Depths, marker: str | None) -> None:
    run, largest = depths.run, max(int(depths.depth.max()) - 1, 1)
    sizes = np.unique(np.rint(np.geomspace(1, largest, _MOST_CURVES)).astype(int))
    for k, shade, dashes in zip(sizes[::-1], np.linspace(0, 0.5, len(sizes)), DASHES, strict=False):
        bound = depths.curves.curve(Producible(k)).sketch().lower(run.mean)
        axes.plot(
            run.times,
            bound,
            color=str(shade),
            lw=0.9,
            ls=dashes,
            marker=marker,
            label=f"$F_{{{k}}}$",
        )
