"""The Hamiltonian as squares of Hermitian sums, which is the form that every network uses.

With O = X + iY and s = x + iy,

    (O − s)†(O − s) = (X − x)² + (Y − y)² + i[X, Y],

and the commutator is a sum of one-site terms.
"""

from dataclasses import dataclass

import numpy as np

from tnbound.model.observables import Observables
from tnbound.support.types import Array, Complex, Real

#: A combination of axes this small, relative to the largest, is rounding.
_DEPENDENT = 1e-14


@dataclass(frozen=True, eq=False)
class Squares:
    """H = Σ_a (Σ_j axes[j][a] − target[a])² + Σ_j fields[j] + constant."""

    axes: list[Array]  #: for each site, its Hermitian matrix in each independent axis
    fields: list[Array]
    target: Array
    constant: float


def independent_axes(parts: Array) -> Array:
    """Orthonormal combinations, at least one, of the real rows of ``parts`` that span them."""
    combinations, sizes, _ = np.linalg.svd(parts, full_matrices=False)
    return combinations.T[: max(1, np.count_nonzero(sizes > _DEPENDENT * sizes[0]))]


def split_shift(directions: Array, shift: Array) -> tuple[Array, float]:
    """The shift along each direction, and the square of what lies across them all."""
    target = directions @ shift
    return target, float(np.sum((shift - target @ directions) ** 2))


class Terms:
    """The parts of H that depend on neither λ nor s, on the user's own sites."""

    def __init__(self, obs: Observables) -> None:
        sites = [np.array(matrices) for matrices in zip(*obs.variances, strict=True)]
        traces = [np.trace(o, axis1=1, axis2=2) / o.shape[1] for o in sites]
        self._offset = np.sum(traces, axis=0)
        parts, self._commutators = [], []
        for o, trace in zip(sites, traces, strict=True):
            o = o - trace[:, None, None] * np.eye(o.shape[1])
            adjoint = o.conj().transpose(0, 2, 1)
            parts.append(np.concatenate([(o + adjoint) / 2, (o - adjoint) / 2j]))
            self._commutators.append((adjoint @ o - o @ adjoint).sum(axis=0) / 2)
        rows = np.hstack([part.reshape(len(part), -1) for part in parts])
        self._directions = independent_axes(np.hstack([rows.real, rows.imag]))
        self._axes = _real_if_possible([np.tensordot(self._directions, part, 1) for part in parts])
        self._means = obs.means

    def at(self, lam: Real, s: Complex) -> Squares:
        """H at this λ and s."""
        fields = self._commutators
        for strength, mean in zip(np.atleast_1d(lam), self._means, strict=True):
            fields = [field - strength * m for field, m in zip(fields, mean, strict=True)]
        shift = np.atleast_1d(s) - self._offset
        target, constant = split_shift(self._directions, np.concatenate([shift.real, shift.imag]))
        return Squares(self._axes, _real_if_possible(fields), target, constant)


def _real_if_possible(arrays: list[Array]) -> list[Array]:
    if any(np.abs(a.imag).max() > _DEPENDENT * np.abs(a).max() for a in arrays):
        return arrays
    return [np.ascontiguousarray(a.real) for a in arrays]
