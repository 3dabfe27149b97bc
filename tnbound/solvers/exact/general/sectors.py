"""Any observables, split into the sectors of total spin of their identical sites.

On g sites where every operator is the same a + b·S, its sum is ga + b·J. So each total spin J is
a problem of its own. Outside the Sz/Sx family the ground state may lie in any of them.
"""

import itertools
import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from tnbound.model.observables import Observables
from tnbound.model.spins import MAX_SITE_DIMENSION, spin_matrix
from tnbound.solvers.exact.spins.one_spin import ROUNDOFF
from tnbound.support.types import Array

#: Relative to a matrix's largest entry, what may be left of it after taking out a + b·S.
_ROUNDING = 1e-14


class Factor(NamedTuple):
    """One group of sites in one sector: the entries of every O and then every M."""

    dim: int
    rows: Array
    columns: Array
    values: Array  #: (operator, entry)


class Group(NamedTuple):
    """One site with its matrices, or several identical sites with their (a, bx, by, bz)."""

    sites: list[int]
    matrices: Array  #: (operator, level, level), of one site
    coefficients: Array | None  #: (operator, 4)
    misfit: Array  #: for each operator, a bound on the norm of what the coefficients leave out

    @property
    def dims(self) -> range:
        """2J + 1 for each sector, the largest first."""
        levels = self.matrices.shape[1]
        top = len(self.sites) * (levels - 1) + 1
        return range(top, top - 1 if self.coefficients is None else 0, -2)

    def factor(self, dim: int) -> Factor:
        """The group's operators in the sector of this dimension."""
        if self.coefficients is None:
            rows, columns = np.nonzero(self.matrices.any(axis=0))
            return Factor(dim, rows, columns, self.matrices[:, rows, columns])
        a, x, y, z = self.coefficients.T[:, :, None]
        k = np.arange(dim)
        hops = np.sqrt(k[1:] * (dim - k[1:])) / 2
        values = [len(self.sites) * a + z * ((dim - 1) / 2 - k), (x - 1j * y) * hops]
        values.append((x + 1j * y) * hops)
        rows, columns = np.concatenate([k, k[:-1], k[1:]]), np.concatenate([k, k[1:], k[:-1]])
        return Factor(dim, rows, columns, np.concatenate(values, axis=1))


class Sectors:
    """The groups of some observables, and the sizes of their sectors, which are not yet built."""

    def __init__(self, obs: Observables) -> None:
        self.groups = _groups(obs)
        #: The number of sectors, the states in all of them, and those in the largest.
        self.count = math.prod(float(len(group.dims)) for group in self.groups)
        self.states = math.prod(float(sum(group.dims)) for group in self.groups)
        self.largest = math.prod(float(group.dims[0]) for group in self.groups)

    def dims(self) -> list[tuple[int, ...]]:
        """For each sector, the dimension of each group."""
        return list(itertools.product(*(group.dims for group in self.groups)))

    def factors(self, dims: tuple[int, ...]) -> list[Factor]:
        """The operators of each group in one sector."""
        return [group.factor(dim) for group, dim in zip(self.groups, dims, strict=True)]

    def bandwidth(self) -> float:
        """A bound on how far from the diagonal O†O reaches."""
        reach, stride = 0.0, 1.0
        for group in reversed(self.groups):
            rows, columns = np.nonzero(group.matrices.any(axis=0))
            reach = max(reach, stride * int(np.abs(rows - columns).max(initial=0)))
            stride *= group.dims[0]
        return min(2 * reach, self.largest - 1)

    def norms(self) -> Array:
        """For each operator, a bound on the norm of the moduli of its entries."""
        return np.sum([len(group.sites) * _norms(group.matrices) for group in self.groups], axis=0)

    def site_tensors(self, dims: tuple[int, ...], tensors: list[Array]) -> list[Array]:
        """From one tensor for each group to one for each site, in the order of the groups."""
        chain = []
        for group, dim, tensor in zip(self.groups, dims, tensors, strict=True):
            levels, count, passing = group.matrices.shape[1], len(group.sites), len(tensor)
            # Any way of adding the spins up to J will do: stay as large as can still return to it.
            path = [
                min(k * (levels - 1) + 1, dim + (count - k) * (levels - 1))
                for k in range(count + 1)
            ]
            steps = [_coupling(path[k], levels, path[k + 1]) for k in range(count)]
            chain += [np.kron(np.eye(passing)[:, None, :], step) for step in steps[:-1]]
            closing = np.einsum("apb,lbr->lapr", steps[-1], tensor)
            chain.append(closing.reshape(-1, levels, tensor.shape[2]))
        return chain


def _groups(obs: Observables) -> list[Group]:
    stacks = [np.array(site, complex) for site in zip(*obs.variances, *obs.means, strict=True)]
    alike = defaultdict(list)
    for j, matrices in enumerate(stacks):
        alike[(matrices + 0.0).tobytes()].append(j)
    groups = []
    for sites in alike.values():
        matrices = stacks[sites[0]]
        fit = _spin_fit(matrices) if len(sites) > 1 else None
        if fit is None:
            groups += [Group([j], matrices, None, np.zeros(len(matrices))) for j in sites]
        else:
            groups.append(Group(sites, matrices, fit[0], len(sites) * fit[1]))
    return groups


def _spin_fit(matrices: Array) -> tuple[Array, Array] | None:
    """The (a, bx, by, bz) of each matrix and the norm of the rest, if each is a + b·S."""
    levels = matrices.shape[1]
    if not 1 < levels <= MAX_SITE_DIMENSION:
        return None
    basis = np.array([np.eye(levels), *(spin_matrix(axis, (levels - 1) / 2) for axis in "xyz")])
    overlaps = np.einsum("kij,oij->ok", basis.conj(), matrices)
    coefficients = overlaps / (np.abs(basis) ** 2).sum(axis=(1, 2))
    rest = _norms(matrices - np.tensordot(coefficients, basis, 1))
    sizes = _norms(matrices)
    return (
        (coefficients, rest + 16 * ROUNDOFF * sizes) if (rest <= _ROUNDING * sizes).all() else None
    )


def _norms(matrices: Array) -> Array:
    moduli = np.abs(matrices)
    return np.maximum(moduli.sum(axis=1).max(axis=1), moduli.sum(axis=2).max(axis=1))


def _coupling(first: int, second: int, total: int) -> Array:
    """Clebsch–Gordan coefficients between spins of these dimensions, as (first, second, total)."""
    if first == 1:
        return np.eye(second)[None]
    one, two = (np.sqrt(np.arange(dim) * (dim - np.arange(dim))) for dim in (first, second))
    down = (first + second - 1 - total) // 2
    state, coupling = np.zeros((first, second)), np.zeros((first, second, total))
    # The top state is the one that raising destroys; lowering gives the others.
    state[down, 0] = 1.0
    for k in range(down):
        state[down - k - 1, k + 1] = -state[down - k, k] * one[down - k] / two[k + 1]
    for level in range(total):
        coupling[:, :, level] = state = state / np.linalg.norm(state)
        lowered = np.zeros_like(state)
        lowered[1:] += one[1:, None] * state[:-1]
        lowered[:, 1:] += two[1:] * state[:, :-1]
        state = lowered
    return coupling
