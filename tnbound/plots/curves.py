"""Curves in the plane of mean and variance, with a measured point."""

from collections.abc import Sequence
from itertools import cycle
from typing import TYPE_CHECKING, Any

import numpy as np

from tnbound.curves.curve import Curve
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
