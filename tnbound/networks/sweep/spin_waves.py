"""A starting state at its final bond: the ground state of the spin waves, as a tree.

Treat each spin as an oscillator about its mean field. The ground state is then exp(−Aᵀ b A / 4)
times the mean-field state, and a branch's density matrix is Gaussian in the branch's own sums of
the A_k. So its eigenvectors are the functions F_n of `hermite`, with the weights Π_k q_k^(n_k)
(as in Peschel and Chung, J. Phys. A 32, 8419). How a node's F_n split among its branches is an
identity between functions, and so holds for spins too. Only their orthogonality is lost.
"""

from itertools import pairwise

import numpy as np

from tnbound.networks.sweep.branches import adjoint
from tnbound.networks.sweep.hermite import Functions, coefficients, on_sites
from tnbound.networks.sweep.tree import Tree, places
from tnbound.support.types import Array

#: Each leaf gets this share of an average leaf's variance along every axis, so that none is 0.
_TRACE = 1e-9
#: The last state of a basis lies about this many times a quantum, plus the branch's A², above the
#: first. With it, a start errs about as much as a sweep with the same allowance.
_EDGE = 4.0
#: The most quanta of a mode. Beyond them the recurrence has lost too many digits.
_MOST_QUANTA = 60


class SpinWaves:
    """Oscillators of one frequency, from each site's covariance of the A_k in the mean field."""

    def __init__(self, covariances: Array, frequency: float) -> None:
        self._n, k, _ = covariances.shape
        where, count = places(self._n)
        unit, levels = np.eye(k), [np.zeros((count, k, k))]
        levels[0][where] = covariances
        levels[0] += (_TRACE * np.trace(covariances.sum(axis=0)) / count + 1e-100) * unit
        while len(levels[-1]) > 1:
            levels.append(levels[-1][::2] + levels[-1][1::2])
        # All the branches at once, from the leaves to the whole chain.
        own, ends = np.concatenate(levels), np.cumsum([0, *map(len, levels)])
        self._levels = [slice(*pair) for pair in pairwise(ends)]
        values, vectors = np.linalg.eigh(own)
        self._spread = (vectors * np.sqrt(values[:, None])) @ adjoint(vectors)
        squeezing = np.sqrt(1 + 4 * values[-1] / (frequency + 1e-100))
        width = (vectors[-1] * (values[-1] / (squeezing - 1 + _TRACE))) @ vectors[-1].T  # 1/b
        self._energies = _EDGE * (frequency * squeezing.max() + values.sum(axis=1))
        # ρ(x, x′) is exp(−mᵀ mean m / 2 − dᵀ apart d / 8), with m = (x + x′) / 2 and d = x − x′.
        mean = unit + self._spread @ np.linalg.solve(width + (own[-1] - own), self._spread)
        apart = unit + self._spread @ np.linalg.inv(width) @ self._spread
        factor = np.linalg.cholesky(mean)
        back = np.linalg.inv(factor)
        squares, turn = np.linalg.eigh(back @ apart @ adjoint(back))
        nu = np.sqrt(np.maximum(squares, 1))
        self._normal = np.sqrt(nu)[..., None] * adjoint(factor @ turn)
        self._ratios = np.maximum((nu - 1) / (nu + 1), 1e-100)

    def levels(self, allowance: float) -> Array:
        """How many levels each site fills, if it has them."""
        costs = -np.log(self._ratios[places(self._n)[0], -1])
        return (
            np.minimum(self._reach(self._levels[0], allowance) / costs, _MOST_QUANTA).astype(int)
            + 1
        )

    def bonds(self, allowance: float, max_bond: int) -> list[int]:
        """The states of a branch on each level above the leaves."""
        return [self._quanta(part, allowance, max_bond, 1).shape[1] for part in self._levels[1:-1]]

    def state(
        self, sites: list[Array], allowance: float, max_bond: int, sectors: int
    ) -> tuple[Tree, list[Array]]:
        """A tree whose columns are not yet orthonormal, and their weights on each level."""
        functions, weights = [], []
        for part in self._levels:
            most = max_bond if part.start else max(max_bond, _MOST_QUANTA)
            quanta = self._quanta(part, allowance, most, sectors)
            functions.append(Functions(self._spread[part], self._normal[part], quanta))
            ratios = self._ratios[part, None, None]
            weights.append(np.prod((1 - ratios) * ratios**quanta, axis=-1) * (quanta[..., 0] >= 0))
        *tensors, top = (coefficients(*pair) for pair in pairwise(functions))
        return Tree(self._n, on_sites(sites, functions[0]), tensors, top[0, 0, ..., 0]), weights[
            1:-1
        ]

    def _reach(self, part: slice, allowance: float) -> float:
        """−log of the least weight worth a state."""
        return float(
            np.log(max(len(self._energies[part]) * self._energies[part].max() / allowance, 2))
        )

    def _quanta(self, part: slice, allowance: float, most: int, sectors: int) -> Array:
        """The n that any branch of a level needs, as `Functions` holds them."""
        costs, reach = -np.log(self._ratios[part].max(axis=0)), self._reach(part, allowance)
        if part == self._levels[-1]:
            reach = 0.0
        tops = np.minimum(reach / costs, _MOST_QUANTA).astype(int) + 1
        quanta = np.indices(tops).reshape(len(tops), -1).T
        prices = quanta @ costs
        quanta = quanta[np.argsort(prices, kind="stable")[: np.count_nonzero(prices <= reach)]]
        own = quanta.sum(axis=1)[:, None] % sectors == np.arange(sectors)
        quanta = quanta[own.cumsum(axis=0).max(axis=1) <= most // sectors]
        quanta = quanta[np.argsort(quanta.sum(axis=1), kind="stable")]
        parts = [quanta[quanta.sum(axis=1) % sectors == p] for p in range(sectors)]
        table = np.full((sectors, max(map(len, parts)), len(tops)), -1)
        for p, chosen in enumerate(parts):
            table[p, : len(chosen)] = chosen
        return table
