"""Figures of verdicts from shots, and of scans over q."""

from typing import Any

import numpy as np

from tnbound.lab.scan import QScan
from tnbound.lab.verdict import ShotVerdict
from tnbound.plots.canvas import new_figure
from tnbound.plots.curves import verdict_figure


def shots_figure(verdict: ShotVerdict) -> Any:
    """The curves, the plain estimate and its confidence region."""
    sites = verdict.region.sites
    limit = sites.mean_limit / len(sites)
    left, top = min(verdict.mean_lower, limit), verdict.variance_upper
    figure = verdict_figure(
        verdict.curves, verdict.depth, min(verdict.mean, limit), verdict.variance
    )
    axes = figure.axes[0]
    level = f"{100 * verdict.confidence:.12g}%"
    start, end = axes.get_xlim()
    bottom, ceiling = axes.get_ylim()
    axes.fill_between(
        [left, limit], bottom, top, color="tab:red", alpha=0.15, label=f"{level} confidence region"
    )
    axes.plot([left, left, limit], [bottom, top, top], color="tab:red", linewidth=1)
    axes.set_xlim(min(start, max(0, left - 0.05 * (limit - left))), end)
    axes.set_ylim(bottom, max(ceiling, 1.1 * top))
    axes.set_title(f"Depth {verdict.depth} of {len(sites)} spins at {level} confidence")
    axes.legend(fontsize="small")
    return figure


def scan_figure(scan: QScan) -> Any:
    """The variance and the depth against q."""
    figure = new_figure(height=5.2)
    above, below = figure.subplots(2, sharex=True)
    turns, best = scan.q / (2 * np.pi), scan.best
    sites = best.region.sites
    above.plot(turns, scan.variances, ".-", label="plain estimate")
    above.plot(turns, scan.variance_uppers, "_", color="tab:red", label="confidence bound")
    above.axhline(
        sites.coherent_variance / len(sites), color="grey", ls=":", label="coherent state"
    )
    above.set(ylabel="Var(O) / N", ylim=(0, None))
    above.set_title(
        f"Depth {scan.depth} at q = {scan.best_q:.4g}, with {100 * best.confidence:.12g}% "
        "confidence over the scan"
    )
    above.legend(fontsize="small")
    below.vlines(turns, 1, scan.depths, color="tab:blue", linewidth=1)
    own = scan.own_curves
    below.plot(turns[own], scan.depths[own], "o", color="tab:blue", markersize=4)
    if not own.all():
        label = "from curves that hold for every q"
        below.plot(turns[~own], scan.depths[~own], "^", markersize=4, color="grey", label=label)
        below.legend(fontsize="small")
    below.set(xlabel="q / 2π", ylabel="proven depth", ylim=(0, scan.depth + 1))
    below.yaxis.get_major_locator().set_params(integer=True)
    return figure
