"""State vectors on merged spins, for the exact methods. TEBD uses nothing from here."""

import math
from collections.abc import Sequence
from functools import cached_property, reduce

import numpy as np

from tnbound.dynamics.one_body import add_one_body, bands_of
from tnbound.dynamics.problem import Problem
from tnbound.support.types import Array

_X = np.array([[0.0, 1], [1, 0]])


class MergedSpace:
    """The states that are symmetric in each set of spins that neither H nor O and M tell apart.

    A spin may join a set after a turn by π about x, which flips the sign of its couplings.
    Level k of a set of n spins has k of them down.
    """

    def __init__(self, problem: Problem, merge: bool = True) -> None:
        self.problem = problem
        self.operators = np.array([*problem.obs.variances, *problem.obs.means], dtype=complex)
        self.sets: list[list[int]] = []
        self.signs = np.ones(problem.n)
        self._slack = 1e-12 * np.abs(problem.couplings).max(), 1e-12 * np.abs(self.operators).max()
        for spin in range(problem.n):
            # Past 40 sets no vector fits in any memory, so looking further would be wasted.
            if not (merge and problem.start is None and len(self.sets) < 40 and self._join(spin)):
                self.sets.append([spin])
        self.dims = np.array([len(members) + 1 for members in self.sets])
        self.size = math.prod(self.dims.tolist())

    def _join(self, spin: int) -> bool:
        couplings, own = self.problem.couplings, self.operators[:, spin]
        for members in self.sets:
            for sign, turned in ((1, own), (-1, own[:, ::-1, ::-1])):
                if np.abs(turned - self.operators[:, members[0]]).max() > self._slack[1]:
                    continue
                mismatch = np.abs(sign * couplings[spin] - couplings[members[0]])
                mismatch[[spin, members[0]]] = 0
                if mismatch.max() <= self._slack[0]:
                    members.append(spin)
                    self.signs[spin] = sign
                    return True
        return False

    @cached_property
    def ising(self) -> Array:
        """The diagonal Σ_{i<j} J_ij σz_i σz_j."""
        couplings = self.problem.couplings
        heads = [members[0] for members in self.sets]
        zs = [len(members) - 2.0 * np.arange(len(members) + 1) for members in self.sets]
        energy = np.zeros(1)
        for a, (members, z) in enumerate(zip(self.sets, zs, strict=True)):
            felt = np.zeros(1)
            for b in range(a):
                felt = np.add.outer(felt, couplings[heads[a], heads[b]] * zs[b]).ravel()
            inner = couplings[members[0], members[-1]] * self.signs[members[-1]]
            energy = (energy[:, None] + np.outer(felt, z) + inner * (z**2 - z[0]) / 2).ravel()
        return energy

    def bands(self, matrices: Sequence[Array] | Array) -> Array:
        """The bands of Σ_j matrices[j]."""
        return bands_of([matrices[members[0]] for members in self.sets], self.dims)

    @cached_property
    def flips(self) -> Array:
        """The bands of Σ σx."""
        return self.bands([_X] * self.problem.n)

    def add(self, bands: Array, vector: Array, onto: Array) -> Array:
        """Add a one-body operator's action on ``vector`` to ``onto``, and return that."""
        add_one_body(bands, self.dims, vector, onto)
        return onto

    def hamiltonian(self, vector: Array) -> Array:
        """H times a vector."""
        return self.add(self.problem.field * self.flips, vector, self.ising * vector)

    def along_x(self, sign: float = 1.0) -> Array:
        """Every spin along +x, or for a negative sign along −x."""
        factors = [
            np.sqrt([math.comb(n, k) / 2**n for k in range(n + 1)]) * sign ** np.arange(n + 1)
            for n in map(len, self.sets)
        ]
        return reduce(np.kron, factors).astype(complex)

    def measure(self, vector: Array) -> Array:
        """The sum of the variances and then the means, per spin, of a normalised vector."""
        means, variance = [], 0.0
        for a, operator in enumerate(self.operators):
            moved = self.add(self.bands(operator), vector, np.zeros_like(vector))
            value = np.vdot(vector, moved)
            if a < self.problem.obs.n_variances:
                variance += np.vdot(moved, moved).real - abs(value) ** 2
            else:
                means.append(value.real)
        return np.array([max(variance, 0.0), *means]) / self.problem.n
