"""The exact layer for O = Σ f Sz and M = Σ h Sx: merged spins, split along their axes."""

import math
from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from tnbound.model.observables import Observables
from tnbound.model.reduction import MergedSpins, split_axes
from tnbound.solvers.exact.spins.one_spin import ROUNDOFF, spin_state
from tnbound.solvers.exact.spins.several_spins import Grid, Solution
from tnbound.solvers.protocol import GroundState
from tnbound.support.types import Array, Complex, Real


class Part(NamedTuple):
    """Merged spins whose energy is independent of the others'."""

    block: MergedSpins
    members: Array  #: which of the merged spins
    direction: complex | None  #: the line of its weights, which are then real; or None


def independent_parts(block: MergedSpins) -> tuple[list[Part], float]:
    """The parts of a block, and the most by which splitting it moved E(λ, 0)."""
    first, last = complex(block.weights[len(block) // 2]), complex(block.weights[-1])
    turn = (first * last.conjugate()) ** 2
    # Two weights that are neither parallel nor at right angles settle it at little cost.
    axes = None if abs(turn.imag) > 1e-3 * abs(turn) else split_axes(block)
    if axes is None:
        return [Part(block, np.arange(len(block)), None)], 0.0
    return list(map(Part, axes.parts, axes.members, axes.directions)), axes.slack


def check_scale(reach: float, field: float) -> None:
    """Refuse a solve in which |O| + |s| or λM is so large that the energies could overflow."""
    if not (reach < 1e140 and field < 1e280):
        raise ValueError("The energies would pass 1e280: scale the operators, lam and s down.")


class _OneSpin:
    """A part that is tridiagonal, with the interface of a `Grid`."""

    def __init__(self, block: MergedSpins) -> None:
        self._spin, self._field = float(block.spins[0]), float(block.fields[0])
        self._weight = float(block.weights[0].real)

    def solve(self, lam: float, s: complex, tolerance: float) -> Solution:
        found = spin_state(self._spin, self._weight, lam * self._field, s.real)
        mean, expectation = self._field * found.sx, self._weight * found.sz
        converged = math.isfinite(found.lower)
        return Solution(*found[:2], mean, expectation, converged, found.amplitudes, found.first)


class MergedLandscape:
    """E(λ, s) of the Sz/Sx family. Every solve carries its proof, which costs nothing extra."""

    proves = True

    def __init__(self, obs: Observables, solver: Any, parts: list[Part], slack: float) -> None:
        self._obs, self._solver, self._parts, self._slack = obs, solver, parts, slack
        block = obs.reduction.block
        self._limit, self._reach = block.mean_limit, float(np.abs(block.weights) @ block.spins)
        check_scale(self._reach, self._limit)
        self._solvers = [(Grid if len(p.block) > 1 else _OneSpin)(p.block) for p in parts]

    def solve(
        self, lam: Real, s: Complex, *, prove: bool = False, tol: float | None = None
    ) -> GroundState:
        """Solve at λ and s, to a proven ``tol`` per spin or else as well as rounding allows."""
        lam, s, reduction = float(lam), complex(s), self._obs.reduction
        check_scale(self._reach + abs(s), abs(lam) * self._limit)
        tolerance = (tol or 0.0) * self._obs.n / len(self._parts)
        lower = upper = mean = 0.0
        expectation, converged, solutions = 0j, True, []
        for part, solver in zip(self._parts, self._solvers, strict=True):
            shift = s if part.direction is None else complex((s / part.direction).real)
            found = solver.solve(abs(lam), shift, tolerance)
            lower += found.lower - 2 * ROUNDOFF * abs(found.lower)
            upper, mean = upper + found.upper, mean + found.mean
            expectation += found.expectation * (part.direction or 1)
            converged &= found.converged
            solutions.append(found)
        line = self._parts[0].direction
        if line is not None and s:
            across = (s / line).imag ** 2 if len(self._parts) == 1 else 0.0
            upper += across
            # Turning s onto the axes moved it by rounding.
            blur = 8 * ROUNDOFF * abs(s)
            lower += across - blur * (2 * abs(upper + abs(lam) * self._limit) ** 0.5 + blur)
        if self._slack:
            lower -= self._slack * (1 + abs(s) / reduction.block.coherent_variance**0.5)
        if reduction.weight_error or reduction.field_error:
            lower -= reduction.slack(lam, s)
        return GroundState(
            obs=self._obs,
            lam=lam,
            s=s,
            energy=upper,
            expectation=expectation,
            mean=-mean if lam < 0 else mean,
            converged=converged,
            solver=self._solver,
            make_state=partial(_user_state, self._obs, lam, self._parts, solutions),
            lower=lower,
            error=upper - lower,
            message="" if converged else _STALLED,
        )


_STALLED = (
    "the exact solver reached its step limit, because the lowest levels nearly coincide. "
    "The bracket still holds; a larger |lam| parts the levels."
)


def _user_state(
    obs: Observables, lam: float, parts: Sequence[Part], solutions: Sequence[Solution]
) -> tuple[Any, Array]:
    from tnbound.networks.states import dense_tensors, user_state

    tensors, owners = {}, {}
    for index, (part, found) in enumerate(zip(parts, solutions, strict=True)):
        vector = np.zeros(int(part.block.states))
        vector[found.first : found.first + len(found.amplitudes)] = found.amplitudes
        for member, tensor in zip(
            part.members, dense_tensors(vector, part.block.dims), strict=True
        ):
            tensors[member], owners[member] = tensor, index
    # Where the parts interleave, each one's bond passes unchanged through the other's spins.
    bonds, chain = [1, 1], []
    for member in sorted(tensors):
        tensor, index = tensors[member], owners[member]
        passing = np.eye(bonds[1 - index])[:, None, :]
        chain.append(np.kron(passing, tensor) if index else np.kron(tensor, passing))
        bonds[index] = tensor.shape[2]
    return user_state(obs, obs.reduction, lam, chain)
