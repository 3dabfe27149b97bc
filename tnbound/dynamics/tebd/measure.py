"""⟨M⟩, Var(O) and ⟨H⟩ of a state on a layout's sites."""

from typing import TypeAlias

import numpy as np

from tnbound.dynamics.tebd.site_order import Layout
from tnbound.support.types import Array

#: For one site: how its z couples to the open sums, and the next sums from those and its z.
Channel: TypeAlias = tuple[Array, Array]


def coupling_channels(couplings: Array, accuracy: float) -> list[Channel]:
    """Σ_{j<k} J_jk z_j z_k through as few running sums of z as each bond needs."""
    channels, ahead = [], np.zeros((0, len(couplings)))
    for k, row in enumerate(couplings):
        mixing, values, rows = np.linalg.svd(np.vstack([ahead[:, 1:], row[k + 1 :]]), False)
        kept = values > accuracy * values.max(initial=0)
        channels.append((ahead[:, 0], mixing[:, kept].T))
        ahead = values[kept, None] * rows[kept]
    return channels


def measure_network(layout: Layout, tensors: list[Array], channels: list[Channel] | None) -> Array:
    """Energy, variance and means per spin of a right-canonical MPS.

    The energy is NaN without ``channels``. The stack carried along holds the identity, each O so
    far, and the open sums of z.
    """
    problem = layout.problem
    count = problem.obs.n_variances
    stack = np.zeros((1 + count, 1, 1), complex)
    stack[0] = 1
    energy, square = (np.nan if channels is None else 0.0), 0.0
    shifts, means = np.zeros(count, complex), np.zeros(problem.obs.n_means)
    for k, (site, tensor) in enumerate(zip(layout.sites, tensors, strict=True)):
        left, dim, right = tensor.shape
        kets = (stack.reshape(-1, left) @ tensor.reshape(left, -1)).reshape(-1, left, dim, right)
        bra = tensor.conj()
        local = np.tensordot(bra, kets[: 1 + count], ([0, 2], [1, 3])).transpose(1, 0, 2)
        shifts += (site.variances * local[0]).sum(axis=(1, 2))
        means += (site.means * local[0]).sum(axis=(1, 2)).real
        square += (site.square * local[0]).sum().real
        square += 2 * np.vdot(site.variances.transpose(0, 2, 1), local[1:]).real
        kets[1 : 1 + count] += site.variances[:, None] @ kets[0]
        if channels is not None:
            (closing, mixing), z = channels[k], site.z[:, None]
            own = problem.field * (site.x * local[0]).sum() + site.ising @ np.diag(local[0])
            sums = kets[1 + count :].reshape(-1, tensor.size)
            energy += (own + closing @ (sums @ (bra * z).ravel())).real
            sums = mixing @ np.vstack([sums, (kets[0] * z).ravel()])
            kets = np.concatenate([kets[: 1 + count], sums.reshape(-1, left, dim, right)])
        stack = bra.reshape(-1, right).T @ kets.reshape(-1, left * dim, right)
    variance = max(square - np.vdot(shifts, shifts).real, 0.0)
    return np.array([energy, variance, *means]) / problem.n


def measure_whole(layout: Layout, vector: Array, ising: Array) -> Array:
    """The same for a state held as one vector, given the diagonal of the couplings."""
    problem, before = layout.problem, 1
    moved = np.zeros((problem.obs.n_variances, len(vector)), complex)
    energy, square = np.vdot(vector, ising * vector).real, 0.0
    means = np.zeros(problem.obs.n_means)
    for site, dim in zip(layout.sites, layout.dims, strict=True):
        ket = vector.reshape(before, dim, -1).transpose(1, 0, 2).reshape(dim, -1)
        local = ket.conj() @ ket.T
        energy += problem.field * (site.x * local).sum().real
        means += (site.means * local).sum(axis=(1, 2)).real
        own = (site.variances @ ket).reshape(len(moved), dim, before, -1).transpose(0, 2, 1, 3)
        own = own.reshape(moved.shape)
        square += (site.square * local).sum().real + 2 * np.vdot(own, moved).real
        moved += own
        before *= dim
    variance = max(square - np.linalg.norm(moved @ vector.conj()) ** 2, 0.0)
    return np.array([energy, variance, *means]) / problem.n
