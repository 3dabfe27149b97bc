"""How a bracket on G(λ) was reached: the sweeps, the shifts that were tried, and the gap."""

from typing import TYPE_CHECKING, Any

import numpy as np

from tnbound.blocks.result import BlockBound
from tnbound.plots.canvas import COLOURS, PAGE, new_figure, styled
from tnbound.support.types import Array

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@styled
def block_figure(result: BlockBound) -> "Figure":
    """A figure with a panel each for DMRG's sweeps (if any), the shifts, and the search's gap."""
    panels = [_draw_sweeps] if result.history else []
    panels += [_draw_shifts, _draw_gap]
    figure = new_figure(PAGE, 2.9)
    for draw, axes in zip(panels, figure.subplots(1, len(panels)), strict=True):
        draw(axes, result)
        axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.25))
    status = "" if result.converged else " (not converged)"
    figure.suptitle(f"λ = {result.lam}:  {result.lower:.10g} ≤ G ≤ {result.upper:.10g}{status}")
    return figure


def _visible(values: Any, result: BlockBound) -> Array:
    """``values`` for a logarithmic axis: those lost in rounding or not yet known are left out."""
    values = np.asarray(values, dtype=float)
    shown = np.isfinite(values) & (values > 1e-15 * abs(result.upper))
    return np.where(shown, values, np.nan)


def _count_along(axes: Any, name: str, count: int) -> Array:
    axes.set(xlabel=name, xlim=(0, count + 1), yscale="log")
    axes.xaxis.get_major_locator().set_params(integer=True)
    return np.arange(1, count + 1)


def _draw_sweeps(axes: Any, result: BlockBound) -> None:
    sweeps = result.history
    counts = _count_along(axes, "sweep, over all solves", len(sweeps))
    changes = _visible([abs(sweep.change) for sweep in sweeps], result)
    axes.plot(counts, changes, "o-", ms=2, lw=1, label="change in energy")
    discarded = [sweep.discarded or np.nan for sweep in sweeps]
    axes.plot(counts, discarded, "s-", ms=2, lw=1, label="discarded weight")
    axes.set_title(f"DMRG, to bond {max(sweep.bond for sweep in sweeps)}")


def _draw_shifts(axes: Any, result: BlockBound) -> None:
    shifts = np.array([np.atleast_1d(s) for s in (*(step.s for step in result.steps), result.s)])
    coordinates = np.stack([shifts.real, shifts.imag], axis=2).reshape(len(shifts), -1)
    indices = [f"[{a}]" for a in range(shifts.shape[1])] if shifts.shape[1] > 1 else [""]
    names = [f"{part} s{index}" for index in indices for part in ("Re", "Im")]
    x, y = sorted(np.argsort(-np.ptp(coordinates, axis=0), kind="stable")[:2])
    if result.steps:
        heights = np.array([step.energy for step in result.steps]) - result.upper
        colours = np.log10(np.maximum(heights, max(result.width, 1e-12)))
        dots = axes.scatter(coordinates[:-1, x], coordinates[:-1, y], c=colours, s=6)
        axes.figure.colorbar(dots, label="log₁₀ (E(s) − upper)")
    axes.plot(*coordinates[-1, [x, y]], "+", color=COLOURS[1], ms=8, label="best s")
    if np.ptp(coordinates, axis=0).max() < 1e-3:  # one point: do not magnify its rounding
        axes.update_datalim(coordinates[-1, [x, y]] + [[-0.5], [0.5]])
    axes.set(xlabel=names[x], ylabel=names[y], title="Shifts tried")
    axes.set_aspect("equal", adjustable="datalim")


def _draw_gap(axes: Any, result: BlockBound) -> None:
    counts = _count_along(axes, "solve", len(result.steps))
    gaps = _visible([step.upper - step.floor for step in result.steps], result)
    axes.plot(counts, gaps, ".-", ms=2, lw=1, label="best value − search floor")
    axes.axhline(max(result.width, 1e-16), color="k", ls="--", lw=1, label="upper − proven lower")
    axes.set_title("Search over s" if result.search else "No search needed")
