"""How TEBD lays the spins out: twins merged into one site, strongly coupled sites nearby."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tnbound.dynamics.problem import Problem
from tnbound.model.spins import spin_matrix
from tnbound.networks.states import dense_tensors, right_canonical
from tnbound.support.types import Array

#: Sites have dense matrices, so a larger set of twins becomes several sites.
_LARGEST_SITE = 1024
_EQUAL = 1e-11
_PAULI = np.array([[[1, 0], [0, 1]], [[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])


@dataclass(frozen=True, eq=False)
class Site:
    """Spins in their multiplet of largest total spin. Level k has k of them down."""

    inner: float  #: the coupling of any two of them
    variances: Array  #: the part of each O that stays in the multiplet
    means: Array  #: each M
    square: Array  #: the site's own term in Σ O†O

    @cached_property
    def z(self) -> Array:
        """Σ σz at each level."""
        return len(self.square) - 1 - 2.0 * np.arange(len(self.square))

    @cached_property
    def ising(self) -> Array:
        """The energy of the couplings within the site, at each level."""
        return self.inner * (self.z**2 - self.z[0]) / 2

    @cached_property
    def x(self) -> Array:
        """Σ σx."""
        return 2 * spin_matrix("x", self.z[0] / 2)


class Layout:
    """The sites of a quench, their couplings, and the start state on them.

    Twins are spins that start alike and couple alike to all others, perhaps after a turn by π
    about x. The state stays symmetric in them, whatever the observables are.
    """

    def __init__(self, problem: Problem, merge: bool) -> None:
        self.problem = problem
        self.start = _spin_tensors(problem)
        #: The state of each spin, or None if the start is entangled.
        self.spinors = None
        self.sets, self.signs = [[j] for j in range(problem.n)], np.ones(problem.n)
        if all(len(tensor) == 1 for tensor in self.start):
            self.spinors = np.array([tensor.ravel() for tensor in self.start])
            if merge:
                self.sets, self.signs = _twins(problem.couplings, self.spinors)
            self.sets = _close_together(problem.couplings, self.sets)
            self.start = [_coherent(self.spinors[s[0]], len(s)) for s in self.sets]
        heads = [members[0] for members in self.sets]
        self.couplings = problem.couplings[np.ix_(heads, heads)]
        operators = np.array([*problem.obs.variances, *problem.obs.means], dtype=complex)
        operators[:, self.signs < 0] = operators[:, self.signs < 0, ::-1, ::-1]
        self.sites = [self._site(members, operators[:, members]) for members in self.sets]
        self.dims = [len(members) + 1 for members in self.sets]

    @cached_property
    def strength(self) -> float:
        """The spectral norm of J: the collective coupling."""
        sizes = np.array(self.dims) - 1.0
        inner = np.diag([site.inner for site in self.sites] * (sizes - 1))
        merged = self.couplings * np.sqrt(np.outer(sizes, sizes)) + inner
        return float(np.abs(np.linalg.eigvalsh(merged)).max())

    @cached_property
    def greatest_field(self) -> float:
        """max_j Σ_k |J_jk|: the most that the other spins can make one spin feel."""
        return float(np.abs(self.problem.couplings).sum(axis=1).max())

    def _site(self, members: list[int], operators: Array) -> Site:
        n, count = len(members), self.problem.obs.n_variances
        paulis = np.array([n * np.eye(n + 1), *(2 * spin_matrix(a, n / 2) for a in "xyz")])

        def summed(matrix: Array) -> Array:
            return np.tensordot(np.einsum("aij,...ji->...a", _PAULI, matrix) / 2, paulis, 1)

        average = operators.mean(axis=1)
        collective = summed(average)
        square = np.sum([o.conj().T @ o for o in collective[:count]], axis=0)
        # Differences δ_j between the twins' operators lead out of the multiplet, and add
        # Σ_j δ_j†δ_j + Σ_{j≠k} δ_j†δ_k. As Σ δ_j = 0, the second sum is −Σ_j δ_j†⊗δ_j on any pair.
        parts = np.einsum("aij,osji->osa", _PAULI, operators[:count] - average[:count, None]) / 2
        if parts.any():
            moments = np.einsum("osa,osb->ab", parts.conj(), parts)
            singles = summed(np.einsum("ab,aij,bjk->ik", moments, _PAULI, _PAULI))
            products = (paulis @ np.tensordot(moments, paulis, 1)).sum(axis=0)
            square = square + singles / n - (products - singles) / (n * (n - 1))
        inner = self.problem.couplings[members[0], members[-1]] * self.signs[members[-1]]
        return Site(inner, collective[:count], collective[count:], square)


def _spin_tensors(problem: Problem) -> list[Array]:
    """The start as a right-canonical MPS with one tensor for each spin."""
    if problem.start is None:
        return [np.full((1, 2, 1), np.sqrt(0.5 + 0j))] * problem.n
    tensors = list(problem.start)
    if len(tensors) < problem.n:
        tensors = dense_tensors(tensors[0], [2] * problem.n)
    return right_canonical(tensors)


def _twins(couplings: Array, spinors: Array) -> tuple[list[list[int]], Array]:
    norms, slack = np.linalg.norm(couplings, axis=1), _EQUAL * np.abs(couplings).max()
    sets, signs, free = [], np.ones(len(couplings)), np.ones(len(couplings), bool)
    for head in range(len(couplings)):
        if not free[head]:
            continue
        free[head], members = False, [head]
        for sign in (1, -1):
            up, down = spinors[head, ::sign]
            parallel = np.abs(spinors[:, 0] * down - spinors[:, 1] * up) <= _EQUAL
            alike = np.flatnonzero(free & parallel & (abs(norms - norms[head]) <= 100 * slack))
            differences = np.abs(couplings[alike] - sign * couplings[head])
            differences[:, head] = differences[np.arange(len(alike)), alike] = 0
            found = alike[differences.max(axis=1) <= slack][: _LARGEST_SITE - len(members)]
            members, signs[found], free[found] = members + found.tolist(), sign, False
        sets.append(members)
    return sets, signs


def _close_together(couplings: Array, sets: list[list[int]]) -> list[list[int]]:
    """The given order or that of the Fiedler vector, whichever puts less J² across the bonds.

    For cosine couplings the latter sorts by the distance in phase, modulo π, from one site.
    """
    if len(sets) < 3:
        return sets
    heads, sizes = [members[0] for members in sets], [len(members) for members in sets]
    weights = couplings[np.ix_(heads, heads)] ** 2 * np.outer(sizes, sizes)
    fiedler = np.linalg.eigh(np.diag(weights.sum(axis=1)) - weights)[1][:, 1]
    given, order = np.arange(len(sets)), np.argsort(fiedler, kind="stable")
    distances = np.abs(given[:, None] - given)
    if (weights[np.ix_(order, order)] * distances).sum() < 0.98 * (weights * distances).sum():
        return [sets[i] for i in order]
    return sets


def _coherent(spinor: Array, n: int) -> Array:
    """n copies of one spin's state, in their multiplet."""
    amplitudes = np.ones(1, complex)
    for size in range(1, n + 1):
        down = np.arange(size + 1) / size
        amplitudes = spinor[0] * np.sqrt(1 - down) * np.append(amplitudes, 0) + (
            spinor[1] * np.sqrt(down) * np.append(0, amplitudes)
        )
    return (amplitudes / np.linalg.norm(amplitudes)).reshape(1, -1, 1)
