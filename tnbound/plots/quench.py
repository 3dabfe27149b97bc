"""A quench as in the paper's Fig. 2: the variance against the bounds at the mean of the moment."""

from typing import Any

import numpy as np

from tnbound.dynamics.depths import Depths
from tnbound.dynamics.result import QuenchRun
from tnbound.model.classes import Producible
from tnbound.plots.canvas import new_figure

_MOST_CURVES = 6


def quench_figure(result: QuenchRun | Depths) -> Any:
    """The variance and the proven F_k against time, above the certified depth.

    A run is certified first. Pass ``run.certify(rule)`` to choose the rule.
    """
    depths = result if isinstance(result, Depths) else result.certify()
    run, greatest = depths.run, int(depths.depth.max())
    figure = new_figure(6.4, 5.2)
    top, bottom = figure.subplots(2, 1, sharex=True, height_ratios=(2.2, 1))
    marker = "." if len(run.times) < 12 else None

    sizes = np.unique(np.rint(np.geomspace(1, max(greatest - 1, 1), _MOST_CURVES)).astype(int))
    for k, shade in zip(sizes[::-1], np.linspace(0, 0.7, len(sizes)), strict=True):
        bound = depths.curves.curve(Producible(k)).sketch().lower(run.mean)
        top.plot(run.times, bound, color=str(shade), lw=1, marker=marker, label=f"$F_{{{k}}}$")
    top.plot(run.times, run.variance, color="tab:red", lw=2, marker=marker, label="variance")
    top.set(ylabel="Var(O) / N", ylim=(0, None))
    top.set_title(f"N = {run.obs.n}, B = {run.field:g}, rule {depths.rule}", fontsize="medium")

    bottom.step(run.times, depths.depth, where="mid", color="tab:blue", marker=marker)
    bottom.set(xlabel="time t", ylabel="proven depth", ylim=(0, 1.3 * greatest))
    bottom.yaxis.get_major_locator().set_params(integer=True, nbins=4)
    if greatest > 1:
        bottom.annotate(greatest, (np.mean(depths.window), greatest), ha="center", va="bottom")
    for axes in (top, bottom):
        if greatest > 1:
            axes.axvspan(*depths.window, color="tab:blue", alpha=0.12, lw=0)
        if not run.converged:
            axes.axvspan(run.untrusted_from, run.times[-1], color="0.85", label="not trusted")
    handles, labels = top.get_legend_handles_labels()
    top.legend(
        handles[::-1], labels[::-1], loc="center left", bbox_to_anchor=(1, 0.5), frameon=False
    )
    return figure
