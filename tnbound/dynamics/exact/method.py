"""Exact evolution of a state vector by Chebyshev series."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import ClassVar

import numpy as np

from tnbound.dynamics.collective import Collective
from tnbound.dynamics.exact.state_vector import MergedSpace
from tnbound.dynamics.problem import Problem
from tnbound.dynamics.result import QuenchRun, run_of
from tnbound.dynamics.unmerge import unmerged_state
from tnbound.support.checks import one_of
from tnbound.support.progress import report
from tnbound.support.types import Array

MAX_AMPLITUDES = 2**24
#: Amplitudes times sets times terms of the series: some hours.
_MAX_WORK = 1e13
#: What one term costs beside its amplitudes, in the same units.
_OVERHEAD = 2e4
#: The largest argument of one series. Longer spans are cut into pieces.
_LONGEST = 2000.0


@dataclass(frozen=True, kw_only=True)
class ExactEvolution:
    """exp(−iHt) = Σ_k (2 − δ_k0) (−i)^k J_k(rt) T_k(H/r), summed to rounding on a state vector.

    It holds 2^24 amplitudes: 24 spins, or more where spins with equal couplings and equal
    observables merge into larger ones. It shares no evolution code with `TEBD`.

    Args:
        merge: whether to merge such spins.

    Examples:
        >>> J, obs = tb.cosine_couplings(96, np.pi), tb.structure_factor(96, np.pi)
        >>> tb.quench(J, -10, 0.02, obs, method=tb.ExactEvolution()).variance.round(4)
        array([0.0421])
    """

    merge: bool = True
    #: The error allowed for when a run is certified.
    tol: ClassVar[float] = 1e-9

    def __post_init__(self) -> None:
        object.__setattr__(self, "merge", bool(one_of("merge", self.merge, (True, False))))

    def evolve(self, problem: Problem) -> QuenchRun:
        """Run a checked quench."""
        space = MergedSpace(problem, self.merge)
        _refuse_large(space)
        vector = _start_vector(space)
        start_energy = np.vdot(vector, space.hamiltonian(vector)).real
        collective = Collective(problem.obs, space.sets, space.signs)
        values, spins, energies = [], [], []
        for done, span in enumerate(np.diff(problem.times, prepend=0)):
            tell = partial(report, "exact evolution", done, len(problem.times))
            tell()
            vector = _advance(space, vector, span, tell)
            spins.append(collective.of_vector(vector))
            values.append(space.measure(vector))
            energies.append(np.vdot(vector, space.hamiltonian(vector)).real)
        return replace(
            run_of(problem, self, np.array(values), np.array(spins)),
            energy_drift=np.subtract(energies, start_energy) / problem.n,
            make_state=partial(unmerged_state, [vector.reshape(1, -1, 1)], space.sets, space.signs),
        )


def _refuse_large(space: MergedSpace) -> None:
    problem = space.problem
    if space.size > MAX_AMPLITUDES:
        raise ValueError(
            f"Exact evolution of these {problem.n} spins is too large: it needs about "
            f"2^{math.log2(space.size):.0f} amplitudes, and the limit is 2^24. Use TEBD."
        )
    terms = (np.ptp(space.ising) / 2 + abs(problem.field) * problem.n) * problem.times[-1]
    allowed = _MAX_WORK / (space.size * len(space.dims) + _OVERHEAD)
    if terms > allowed:
        raise ValueError(
            f"Exact evolution up to t = {problem.times[-1]:g} needs {terms:.1e} products with H, "
            f"and the limit at this size is {allowed:.1e}. Use shorter times, in units of 1/J."
        )


def _start_vector(space: MergedSpace) -> Array:
    if space.problem.start is None:
        return space.along_x()
    vector = np.ones((1, 1))
    for tensor in space.problem.start:
        vector = np.tensordot(vector, tensor, 1).reshape(-1, tensor.shape[2])
        vector /= np.linalg.norm(vector)
    return vector.ravel()


def _advance(space: MergedSpace, vector: Array, span: float, tell: Callable[[], None]) -> Array:
    """exp(−iH span) times a vector. A listener to ``tell`` can stop it at any term."""
    from scipy.special import jv

    field = space.problem.field
    if field == 0 or span == 0:
        return np.exp(-1j * span * space.ising) * vector
    centre = (space.ising.max() + space.ising.min()) / 2
    radius = np.ptp(space.ising) / 2 + abs(field) * space.problem.n
    pieces = int(radius * span / _LONGEST) + 1
    angle = radius * span / pieces
    weights = jv(np.arange(int(angle + 12 * angle ** (1 / 3)) + 20), angle)
    weights = weights[: np.flatnonzero(np.abs(weights) > 1e-15)[-1] + 1]
    diagonal, flips = 2 * (space.ising - centre) / radius, 2 * field / radius * space.flips
    for _ in range(pieces):
        older, newer = vector, space.add(flips, vector, diagonal * vector) / 2
        vector = weights[0] * older
        for k, weight in enumerate(weights[1:], 1):
            tell()
            if k > 1:
                older, newer = newer, space.add(flips, newer, diagonal * newer - older)
            vector += 2 * (-1j) ** (k % 4) * weight * newer
    return vector * (np.exp(-1j * centre * span) / np.linalg.norm(vector))
