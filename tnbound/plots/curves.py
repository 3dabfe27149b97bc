"""Curves in the plane of mean and variance, with a measured point."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from tnbound.curves.curve import Curve
from tnbound.curves.curve_set import CurveSet
from tnbound.model.classes import Producible
from tnbound.model.observables import Observables
from tnbound.plots.canvas import new_figure
from tnbound.support.types import Array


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
    for curve in map(Curve.sketch, curves):
        lower = curve.lower(means)
        [line] = axes.plot(means, lower, label=str(curve.states), linewidth=1.3)
        if upper:
            top = curve.upper(means)
            axes.fill_between(means, lower, top, color=line.get_color(), alpha=0.3, linewidth=0)
    axes.set(xlabel="mean per spin, ⟨M⟩/N", ylabel="variance per spin, Var(O)/N")


def curves_figure(curves: Sequence[Curve], means: Array | None = None) -> Any:
    """The curves of one set of observables, as brackets."""
    figure, obs = new_figure(), curves[0].obs
    axes = figure.add_subplot()
    draw_curves(axes, curves, default_means(obs) if means is None else np.sort(means), upper=True)
    axes.set_title(f"N = {obs.n}, by {curves[0].rule}: proven lines, shaded up to attained")
    axes.legend()
    return figure


def verdict_figure(curve_set: CurveSet, depth: int, mean: float, variance: float) -> Any:
    """The point among the proven curves that decide its depth, on a close view."""
    obs = curve_set.obs
    means = default_means(obs)
    if obs.family is not None and means[-1] > 0:
        mean, limit = abs(mean), means[-1]
        reach = max(limit - mean, 0.01 * limit)
        means = np.linspace(max(mean - 2 * reach, 0), min(mean + 0.9 * reach, limit), 13)
    sizes = sorted({1, depth // 2, depth - 1, depth} - {0})
    figure = new_figure()
    axes = figure.add_subplot()
    curves = [curve_set.curve(Producible(k)) for k in sizes]
    draw_curves(axes, curves, np.unique(np.append(means, mean)))
    axes.plot(mean, variance, "ko", markersize=4, label="measured")
    claim = f"at least {depth} of {obs.n} spins are entangled"
    axes.set_title(f"Proven curves: {claim if depth > 1 else 'no entanglement is shown'}")
    axes.legend()
    return figure
