"""States that treat a block's spins alike, whose mean and variance have closed forms.

Let n spins-1/2 share the state of one spin n/2, and let c = ⟨Sz_i Sz_j⟩ for any two of them. Then

    Var O = Σ|f|²/4 + c (|Σf|² − Σ|f|²),   ⟨M⟩ = ⟨Jx⟩ Σh/n.

That is nearly the best state of a block whose sites are nearly equal.
"""

from typing import NamedTuple

import numpy as np

from tnbound.curves.attained.partition import Partition
from tnbound.model.spins import SpinSites
from tnbound.solvers.exact.spins.one_spin import spin_state
from tnbound.support.types import Array

#: Blocks whose fields agree to this many steps in a doubling share one solve.
_PER_OCTAVE = 16


class States(NamedTuple):
    """One entry for each block, as totals."""

    mean: Array
    variance: Array
    loss: Array  #: about what a better state could take off Var(O) − λ⟨M⟩


def symmetric_states(sites: SpinSites, partition: Partition, lam: float) -> States:
    """The best such state of every block. ``sites`` has no negative field."""
    sites, starts = sites.select(partition.order), partition.starts
    halves, weights = 2 * sites.spins, _aligned(sites, starts)
    n, squares, fields, field_squares = (
        np.add.reduceat(halves * x, starts)
        for x in (1, np.abs(weights) ** 2, sites.fields, sites.fields**2)
    )
    whole = np.abs(np.add.reduceat(halves * weights, starts)) ** 2
    stiffness = (whole - squares) / np.maximum(n * (n - 1), 1)
    with np.errstate(divide="ignore", invalid="ignore"):
        levels = np.log2(lam * fields / n / np.maximum(stiffness, 0))
    levels = np.rint(_PER_OCTAVE * np.clip(np.nan_to_num(levels, nan=60), -40, 40))
    problems, which = np.unique(n + 1j * levels, return_inverse=True)
    solved = [_one_spin(p.real / 2, 2 ** (p.imag / _PER_OCTAVE)) for p in problems.tolist()]
    sx, spread = np.array(solved).T[:, which]
    mean, variance = sx * fields / n, squares / 4 + stiffness * (spread - n / 4)
    # A lone spin-1/2 does better off the equator, where its variance is |f|² ⟨Sx⟩².
    x = np.minimum(lam * fields / np.maximum(2 * squares, 1e-300), 0.5)
    mean, variance = np.where(n == 1, [fields * x, squares * x**2], [mean, variance])
    free, field = np.maximum(squares - whole / n, 0) / 4, lam * fields / n
    loss = free - (np.sqrt(field * (field + 4 * free)) - field) / 2
    loss += partition.excess * np.maximum(field_squares * n / np.maximum(fields**2, 1e-300) - 1, 0)
    loss += (n % 2) * (n > 1) * squares / n * np.exp(-6 * spread)
    return States(mean, np.maximum(variance, 0), loss)


def _one_spin(spin: float, field: float) -> tuple[float, float]:
    """⟨Jx⟩ and Var(Jz) in the ground state of Jz² − field Jx."""
    state = spin_state(spin, 1.0, field, 0.0)
    levels = spin - state.first - np.arange(len(state.amplitudes))
    return state.sx, float(state.amplitudes**2 @ levels**2)


def _aligned(sites: SpinSites, starts: Array) -> Array:
    """The weights, with the signs that point them along their block's longest axis."""
    axes = np.exp(0.5j * np.angle(np.add.reduceat(sites.spins * sites.weights**2, starts)))
    turned = sites.weights / np.repeat(axes, np.diff(starts, append=len(sites)))
    return np.where(turned.real < 0, -turned, turned)
