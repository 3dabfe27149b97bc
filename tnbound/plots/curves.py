"""Curves in the plane of mean and variance, with a measured point."""

from collections.abc import Sequence
from itertools import cycle
from typing import TYPE_CHECKING, Any

import numpy as np

from tnbound.curves.curve import Curve
from tnbound.curves.curve_set import CurveSet
from tnbound.model.classes import Producible
from tnbound.model.observables import Observables
from tnbound.plots.canvas import DASHES, new_figure, styled
from tnbound.support.types import Array

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def default_means(obs: Observables, count: int = 41) -> Array:
    """Means per spin across their range, closer together at the top, where the curves bend."""
    if obs.n_means != 1:
        raise ValueError(
            f"A curve against {obs.n_means} means has no one axis. Ask for its values at given "
            "means instead."
        )
    low, high = obs.mean_range[0] / obs.n
    if obs.family is None:
        return (low + high) / 2 + (high - low) / 2 * np.sin(np.linspace(-1.5, 1.5, count))
    return high * np.sin(np.linspace(0, np.pi / 2, count))


def draw_curves(axes: Any, curves: Sequence[Curve], means: Array, upper: bool = False) -> None:
    """Draw each proven curve, and with ``upper`` shade up to its attained one."""
    for curve, dashes in zip(map(Curve.sketch, curves), cycle(DASHES)):
        lower = curve.lower(means)
        [line] = axes.plot(means, lower, linestyle=dashes, label=_label(curve))
        if upper:
            top = curve.upper(means)
            axes.fill_between(means, lower, top, color=line.get_color(), alpha=0.3, linewidth=0)
    axes.set(xlabel="mean per spin, ⟨M⟩/N", ylabel="variance per spin, Var(O)/N")


def _label(curve: Curve) -> str:
    states = curve.states
    return f"k = {states.k:,}" if isinstance(states, Producible) else str(states)


@styled
def curves_figure(curves: Sequence[Curve], means: Array | None = None) -> "Figure":
    """The curves of one set of observables, as brackets."""
    figure, obs = new_figure(), curves[0].obs
    axes = figure.add_subplot()
    draw_curves(axes, curves, default_means(obs) if means is None else np.sort(means), upper=True)
    axes.set_title(f"N = {obs.n}, {curves[0].rule}: proven, shaded up to attained")
    axes.legend()
    return figure


@styled
def verdict_figure(curve_set: CurveSet, depth: int, mean: float, variance: float) -> "Figure":
    """The point among the proven curves that decide its depth, on a close view."""
    obs = curve_set.obs
    means = default_means(obs)
    if obs.family is not None and means[-1] > 0:
        mean, limit = abs(mean), means[-1]
        reach = max(limit - mean, 0.01 * limit)
        ends = np.clip([mean - 2 * reach, mean + 0.9 * reach], 0, limit)
        means = limit * np.sin(np.linspace(*np.arcsin(ends / limit), 13))
    sizes = sorted({1, depth // 2, depth - 1, depth} - {0})
    figure = new_figure()
    axes = figure.add_subplot()
    curves = [curve_set.curve(Producible(k)) for k in sizes]
    draw_curves(axes, curves, np.unique(np.append(means, mean)))
    axes.plot(mean, variance, "ko", markersize=4, label="measured")
    claim = f"At least {depth:,} of {obs.n:,} spins are entangled"
    axes.set_title(claim if depth > 1 else "No entanglement is shown")
    axes.legend()
    return figure
