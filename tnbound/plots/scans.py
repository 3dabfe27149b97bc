"""The variance and the depth over a scan, and the depth to be expected against the shots."""

from typing import TYPE_CHECKING, Any

import numpy as np

from tnbound.lab.plan import Forecast
from tnbound.lab.scan import QScan
from tnbound.lab.settings import SettingScan
from tnbound.lab.verdict import ShotVerdict
from tnbound.plots.canvas import COLOURS, new_figure, styled

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@styled
def scan_figure(scan: QScan) -> "Figure":
    """Against q."""
    turns, own = scan.q / (2 * np.pi), scan.own_curves
    figure, above, below = _panels(
        turns, scan.variances, scan.depths, scan.best, f"q = {scan.best_q:.4g}"
    )
    above.plot(turns, scan.variance_uppers, "_", color=COLOURS[1], label="confidence bound")
    above.legend()
    if not own.all():
        label = "from curves that hold for every q"
        below.plot(turns[~own], scan.depths[~own], "^", color="grey", label=label)
        below.legend()
    below.set_xlabel("q / 2π")
    return figure


@styled
def settings_figure(scan: SettingScan) -> "Figure":
    """Against the values of a column."""
    verdicts, values = scan.verdicts.values(), np.array(list(scan.verdicts))
    if all(value.lstrip("-").replace(".", "", 1).isdigit() for value in values):
        values = values.astype(float)
    variances, depths = [v.variance for v in verdicts], [v.depth for v in verdicts]
    place = f"{scan.column} = {scan.setting}"
    figure, above, below = _panels(values, variances, depths, scan.verdicts[scan.setting], place)
    above.legend()
    below.set_xlabel(scan.column)
    return figure


def _panels(
    x: Any, variances: Any, depths: Any, best: ShotVerdict, place: str
) -> tuple["Figure", Any, Any]:
    figure, sites = new_figure(height=3.6), best.region.sites
    above, below = figure.subplots(2, sharex=True)
    above.plot(x, variances, ".-", label="plain estimate")
    above.axhline(
        sites.coherent_variance / len(sites), color="grey", ls=":", label="coherent state"
    )
    above.set(ylabel="Var(O)/N", ylim=(0, None))
    above.set_title(
        f"Depth {best.depth} at {place}\n({100 * best.confidence:.12g}% confidence over the scan)"
    )
    below.vlines(x, 1, depths, linewidth=0.7)
    below.plot(x, depths, "o")
    below.set(ylabel="proven depth", ylim=(0, 1.2 * best.depth + 1))
    below.yaxis.get_major_locator().set_params(integer=True, nbins=5)
    return figure, above, below


@styled
def plan_figure(plan: Forecast) -> "Figure":
    """The depth against the number of shots."""
    figure = new_figure()
    axes = figure.add_subplot()
    axes.plot(plan.shots, plan.depths, "o-", label="for any state")
    axes.plot(plan.shots, plan.normal_depths, "s--", label="if readings are normal")
    axes.axhline(plan.plain_depth, color="grey", ls=":", label="with no limit on shots")
    axes.set(xscale="log", xlabel="shots in each basis", ylabel="depth to expect", ylim=(0, None))
    axes.set_title(f"N = {plan.n:,}, at {100 * plan.confidence:.12g}% confidence")
    axes.legend(loc="lower right")
    return figure
