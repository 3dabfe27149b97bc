"""What a quench asks, checked once for every method."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from tnbound.dynamics.couplings import checked_couplings
from tnbound.model.observables import Observables, checked_observables
from tnbound.support.checks import finite_array, finite_number
from tnbound.support.types import Array


@dataclass(frozen=True, eq=False)
class Problem:
    """H = Σ_{i<j} J_ij σz_i σz_j + B Σ σx_i, a start state, and what to observe when."""

    couplings: Array
    field: float
    times: Array
    obs: Observables
    #: None for all spins along +x. Else tensors (left, site, right), not normalised: one for each
    #: spin, or a single one that holds a whole vector.
    start: tuple[Array, ...] | None = None

    @property
    def n(self) -> int:
        """The number of spins."""
        return len(self.couplings)


def checked_problem(
    couplings: Any, field: Any, times: Any, observe: Any, start: Any = None
) -> Problem:
    """The user's arguments as a `Problem`."""
    matrix, obs = checked_couplings(couplings), checked_observables(observe)
    if obs.n != len(matrix):
        raise ValueError(
            f"The observables have {obs.n} sites but J couples {len(matrix)} spins: build both "
            "for the same size n."
        )
    if (obs.dims != 2).any():
        raise ValueError(
            f"H acts on spins-1/2, but the observables have a site with "
            f"{obs.dims[obs.dims != 2][0]} levels: build them with spin=0.5."
        )
    tensors = None if start is None else _start_tensors(start, obs.n)
    return Problem(matrix, finite_number("field", field), checked_times(times), obs, tensors)


def checked_times(times: Any) -> Array:
    """One or more times from 0 on that never go backwards."""
    array = np.atleast_1d(finite_array("times", times))
    if array.ndim != 1 or not array.size:
        raise ValueError(f"times must list at least one time, but has shape {array.shape}.")
    back = np.flatnonzero(np.diff(array) < 0)
    if len(back):
        before, after = array[back[0] : back[0] + 2]
        raise ValueError(
            f"times go backwards, from {before:g} to {after:g}: sort them in increasing order."
        )
    if array[0] < 0:
        raise ValueError(
            f"times must not be negative, but the first is {array[0]:g}: the quench starts at 0. "
            "To run backwards, negate J and the field."
        )
    return array


def mps_tensors(state: Any) -> list[Array]:
    """The arrays of an open quimb MPS, each ordered (left, site, right)."""
    if state.cyclic:
        raise ValueError("start is a cyclic MPS: give one with open ends.")
    state = state.copy()
    state.fuse_multibonds_()
    bonds = [list(state[j].bonds(state[j + 1])) for j in range(state.L - 1)]
    tensors = []
    for j, (left, right) in enumerate(zip([[], *bonds], [*bonds, []], strict=True)):
        data = np.asarray(state[j].transpose(*left, state.site_ind(j), *right).data)
        tensors.append(data.reshape(len(data) if left else 1, state.phys_dim(j), -1))
    return tensors


def _start_tensors(start: Any, n: int) -> tuple[Array, ...]:
    if hasattr(start, "site_ind"):
        if n != start.L or any(start.phys_dim(j) != 2 for j in range(n)):
            raise ValueError(
                f"start is an MPS of {start.L} sites, but it needs {n} sites with two levels each."
            )
        tensors = [finite_array("start", tensor, complex) for tensor in mps_tensors(start)]
    else:
        vector = finite_array("start", start, complex)
        if vector.size != 2**n or np.squeeze(vector).shape not in ((2**n,), (2,) * n):
            raise ValueError(
                f"start has shape {vector.shape}, but {n} spins need a vector of 2^{n} amplitudes "
                "or a quimb MPS."
            )
        tensors = [vector.reshape(1, -1, 1)]
    density = np.ones((1, 1))
    for tensor in tensors:
        density = np.tensordot(tensor.conj(), np.tensordot(density, tensor, 1), ([0, 1], [0, 1]))
        if not density.any():
            raise ValueError("start has norm zero: give a state.")
        density /= np.abs(density).max()
    return tuple(tensors)
