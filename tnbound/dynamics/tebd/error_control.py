"""The choice of step and bond, by comparing a run with cheaper companions.

One companion differs in its step, and gives the Trotter error. Another differs in its truncation,
and gives the truncation error. They are compared after every step, and an estimate never falls
with time, so that two runs which cross by chance do not pass for accurate.
"""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from tnbound.dynamics.tebd.saved_runs import Traces
from tnbound.dynamics.tebd.site_order import Layout
from tnbound.dynamics.tebd.trotter import SPLITTINGS, Trace
from tnbound.networks.gates import Truncation
from tnbound.support.types import Array

DEFAULT_BOND = 256
#: Steps times sites: some hours, even at a small bond.
_MAX_SITE_STEPS = 2e6
#: From one truncation to the next, the bond's limit grows and the weight falls by these factors.
_GROWTH, _SHRINK = 1.5, 12.0
#: Operations that one run may take when the user set no limit, if all times seem within reach
#: and if they do not.
_WORK, _HOPELESS_WORK = 1e14, 1e12
#: The most that a step may be, times the fastest spin wave's frequency, times the collective
#: coupling, and times the greatest field on one spin, which two steps then turn by under 2π.
_WAVE_ANGLE, _ZZ_ANGLE, _SPIN_ANGLE = 0.5, 0.35, 1.5
#: On the errors of the collective values, which see more of the state than ``tol`` controls.
_MARGIN = 4.0


@dataclass(frozen=True)
class Outcome:
    """The best run, with its errors at each time of its grid."""

    grid: Array
    trace: Trace
    trotter: Array
    truncation: Array
    collective: Array  #: both errors together, of ``transverse`` and of ``fisher``


def longest_step(layout: Layout) -> float:
    """Up to this step the error follows its order, and the zz layer has a small bond.

    Two longer steps can agree and both be wrong, as when every layer is a whole number of turns.
    """
    rates = _frequency(layout) / _WAVE_ANGLE, layout.strength / _ZZ_ANGLE
    return 1 / max(*rates, layout.greatest_field / _SPIN_ANGLE, 1e-300)


def first_step(layout: Layout, tol: float, order: int) -> float:
    """A step that about meets ``tol``."""
    angle = 3.5 * math.sqrt(tol) if order == 2 else 4.2 * tol**0.25
    return min(angle / max(_frequency(layout), 1e-300), longest_step(layout))


def _frequency(layout: Layout) -> float:
    """That of the fastest spin wave."""
    field = abs(layout.problem.field)
    return 2 * math.sqrt(field * (field + layout.strength))


def step_counts(times: Array, step: float) -> Array:
    """How many equal steps lead to each distinct time from the one before."""
    return np.maximum(np.ceil(np.diff(np.union1d(0, times)) / step * (1 - 1e-9)), 1)


def converge(
    traces: Traces, tol: float, step: float, fixed_step: bool, max_bond: int | None
) -> Outcome:
    """Refine the step and the truncation until both errors together meet ``tol``, or cannot."""
    layout, order = traces.stepper.layout, traces.stepper.order
    times, most_steps = layout.problem.times, _MAX_SITE_STEPS / len(layout.sites)
    safe = longest_step(layout) if layout.problem.field and layout.strength else math.inf
    if (steps := step_counts(times, min(step, safe)).sum()) > most_steps:
        raise ValueError(
            f"TEBD up to t = {times[-1]:g} needs {steps:.1e} steps, and the limit at this size is "
            f"{most_steps:.1e}. Use shorter times, in units of 1/J, or a larger tol."
        )
    limits, steps = _bond_limits(max_bond or DEFAULT_BOND), step_counts(times, step).sum()
    weight = 2 * min(tol, 1e-2) ** 1.5 / (max(steps, 4) * len(SPLITTINGS[order][1]))
    # The companion's error is 2^order times the run's or, with a fixed step, 2^-order times.
    # The factors are 1.5 to 3 times those that this would give.
    factor = 2.0 if fixed_step else {2: 0.5, 4: 0.2}[order]
    level, refinements, probe = 0, 0, None
    while True:
        grid = _grid(times, step, fixed_step)
        other = _divided(grid, safe) if fixed_step else grid[::2]
        coarse, fine = _cuts(level, weight, limits)
        probe = probe or coarse
        companion, probed, rough, best = traces.run(
            (other, probe), (grid, probe), (grid, coarse), (grid, fine)
        )
        trotter = factor * _step_gaps(grid, probed.values, other, companion.values).max(axis=1)
        lost = best.column("discarded")
        gain = np.sqrt(lost / np.maximum(rough.column("discarded"), 1e-300)).clip(max=0.9)
        estimate = partial(_truncation_error, gain=gain, lost=lost, n=layout.problem.n)
        truncation = estimate(_gaps(rough.values, best.values).max(axis=1))
        by_step = factor * _step_gaps(grid, probed.collective, other, companion.collective)
        by_bond = [np.maximum(estimate(g), g) for g in _gaps(rough.collective, best.collective).T]
        collective = _MARGIN * (by_step + np.transpose(by_bond))
        outcome = Outcome(grid, best, trotter, truncation, collective)
        if trotter[-1] + truncation[-1] <= tol:
            return outcome

        # Discarding more than the weight allows shows that a bond has met its limit.
        first = int(np.argmax(truncation > tol / 2))
        allowed = 2 * fine.weight * len(layout.sites) * (1 + first * len(SPLITTINGS[order][1]))
        spent = fine.most == limits[-1] and lost[first] > allowed
        if max_bond is None:
            hopeless = truncation[-1] * gain[-1] ** (3 * max(len(limits) - level - 2, 1)) > tol
            spent |= 5 * best.column("work")[-1] > (_HOPELESS_WORK if hopeless else _WORK)
        spent |= fine.weight < 1e-28
        too_long = (trotter > tol / 2) & (truncation <= (tol / 2 if spent else trotter))
        # The two companions were truncated a little differently, which can pass for Trotter error.
        surely = too_long & (trotter > factor * _gaps(probed.values, best.values).max(1))
        if surely.any() and not fixed_step and refinements < 8:
            shrink = (0.35 * tol / trotter[surely].max()) ** (1 / order)
            step = np.diff(grid).max() * np.clip(shrink, 0.1, 0.8)
            if step_counts(times, step).sum() > most_steps:
                return outcome
            refinements += 1
        elif truncation[-1] > tol / 2 and not spent:
            level += 1
        elif too_long.any() and not surely.any() and probe != fine:
            probe = fine if probe == coarse else coarse
        else:
            return outcome


def _bond_limits(max_bond: int) -> list[int]:
    limits = [max(1, int(max_bond / _GROWTH)), max_bond]
    while limits[0] > 36:
        limits.insert(0, int(limits[0] / _GROWTH))
    return limits


def _cuts(level: int, weight: float, limits: list[int]) -> tuple[Truncation, Truncation]:
    """The companion's truncation and the run's. The run of one level is the next's companion."""
    first = min(level, len(limits) - 2)
    coarse, fine = (
        Truncation(weight / _SHRINK ** (level + i), limits[first + i], 12 + 4 * (level + i))
        for i in range(2)
    )
    return coarse, fine


def _grid(times: Array, step: float, fixed_step: bool) -> Array:
    """The run's times. Unless the step is fixed, every second one makes a companion's grid."""
    ends = np.union1d(0, times)
    spans = np.diff(ends)
    counts = step_counts(times, step if fixed_step else min(step, times[-1] / 4)).astype(int)
    i = 0
    while not fixed_step and i < len(counts):
        # A step of the companion may straddle a time, if it covers two equal steps of the run.
        if counts[i] % 2 and i + 1 < len(counts) and abs(spans[i + 1] / spans[i] - 1) < 1e-6:
            counts[i + 1], i = counts[i], i + 1
        else:
            counts[i] += counts[i] % 2
        i += 1
    return _cut_up(ends, counts)


def _divided(grid: Array, longest: float) -> Array:
    """The grid of a fixed step's companion: each step in two, or more if they would be too long."""
    return _cut_up(grid, np.maximum(step_counts(grid, longest), 2).astype(int))


def _cut_up(ends: Array, counts: Array) -> Array:
    pieces = [np.linspace(ends[i], ends[i + 1], count + 1)[1:] for i, count in enumerate(counts)]
    return np.concatenate([[0.0], *pieces])


def _gaps(values: Array, others: Array) -> Array:
    """The largest difference so far, in each column."""
    return np.maximum.accumulate(np.abs(values - others))


def _step_gaps(grid: Array, values: Array, other: Array, others: Array) -> Array:
    """The `_gaps` at the times that both grids have. A time between them gets the next one's."""
    shared, own, theirs = np.intersect1d(grid, other, return_indices=True)
    return _gaps(values[own], others[theirs])[np.searchsorted(shared, grid)]


def _truncation_error(gap: Array, gain: Array, lost: Array, n: int) -> Array:
    """The error of the better of two runs, which discarded ``lost``, from the ``gap`` between them.

    Errors fall about as the root of the discarded weight, or faster: by the factor ``gain``. The
    estimate is twice what that gives, and at least half the gap unless the root itself is less.
    Runs that discarded nearly the same tell nothing, and then the root stands in.
    """
    error = np.max([2 * gain / (1 - gain) * gap, np.minimum(gap / 2, np.sqrt(lost)), lost / n], 0)
    error = np.where(gain > 0.7, np.maximum(error, np.sqrt(lost)), error)
    return np.maximum.accumulate(error)
