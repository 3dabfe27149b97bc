"""Guards against a state that is nearly an eigenstate, but not the lowest.

A small variance cannot tell the two apart. It happens where spins freeze along z because their
field is weak, as finding the best arrangement is then the problem of partitioning numbers, and
outside the Sz/Sx family, where H may conserve something.
"""

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np

from tnbound.model.observables import Observables
from tnbound.model.reduction import MergedSpins
from tnbound.networks.states import dense_tensors
from tnbound.networks.sweep.hamiltonian import Chain
from tnbound.networks.sweep.tree import Tree
from tnbound.networks.sweep.unfolding import folded
from tnbound.support.types import Array, Complex, Real

#: The whole space is searched up to this size as a precaution, and up to the next for frozen sites.
SMALL_SPACE, SEARCHED_SPACE = 2**12, 2**18
_DENSE_SPACE = 256
#: The most matrix entries that Lanczos may visit: some ten seconds.
_LANCZOS_WORK = 10**10
#: A weak site is frozen if less than this share of it points along its field.
_FROZEN = 0.5
#: Up to this many arrangements of the weak sites each get a run of their own.
_MOST_ARRANGEMENTS = 32
#: The arrangements in each half of a search that meets in the middle.
_HALF_SEARCH = 2**16


def space(levels: Array) -> float:
    """The product of the levels, or a huge number."""
    return round(2.0 ** min(np.log2(levels).sum(), 100))


def searchable(chain: Chain) -> bool:
    """Whether the whole space is small enough to be searched once a site has frozen."""
    return space(chain.dims) <= SEARCHED_SPACE


def frozen(chain: Chain, densities: Array) -> bool:
    """Whether some weak site has turned away from its field."""
    return bool((chain.weak & (chain.expectations(densities)[:, -1].real < _FROZEN)).any())


def proven_floor(obs: Observables, lam: Real, s: Complex, share: float, seconds: float) -> float:
    """What the exact solver proves of E, if that takes at most a ``share`` of ``seconds``."""
    from tnbound.solvers.exact.solver import Exact, proof_cost

    if proof_cost(obs) > share * seconds:
        return -np.inf
    return Exact().bind(obs).solve(lam, s, prove=True).lower


def arrangements(chain: Chain) -> list[Tree]:
    """The mean-field state with the weak spins in every arrangement along z, if those are few."""
    weak = np.flatnonzero(chain.weak)
    if space(chain.dims[weak]) > _MOST_ARRANGEMENTS or (chain.levels < chain.dims)[weak].any():
        return []
    vectors, states = [np.eye(levels)[0] for levels in chain.levels], []
    for rows in itertools.product(*(chain.bases[j] for j in weak)):
        for j, row in zip(weak, rows, strict=True):
            vectors[j] = row
        states.append(Tree.product(vectors))
    return states


def best_arrangement(
    block: MergedSpins, chain: Chain, s: complex, tilts: Array
) -> tuple[Tree, float]:
    """An arrangement along z with a small |O − s|², and a floor under that for all of them.

    Two sets of sites are listed in full and matched with a tree. Any others are set greedily,
    after ``tilts``, the mean field's ⟨Sz⟩.
    """
    from scipy.spatial import KDTree

    rows = [np.flatnonzero(np.sum(basis**2, axis=1) > 0.5) for basis in chain.bases]
    values = [
        f * (spin - first - row)
        for f, spin, first, row in zip(block.weights, block.spins, chain.offsets, rows, strict=True)
    ]
    halves: tuple[list[int], list[int]] = ([], [])
    sums, greedy = [np.zeros(1, complex), np.zeros(1, complex)], []
    # The golden ratio spreads the listed sites over all phases.
    for j in np.argsort(np.arange(len(rows)) * 0.6180339887 % 1):
        half = int(len(sums[1]) < len(sums[0]))
        if len(sums[half]) * len(values[j]) > _HALF_SEARCH:
            greedy.append(j)
        else:
            halves[half].append(j)
            sums[half] = np.add.outer(sums[half], values[j]).ravel()
    choice, missed = np.zeros(len(rows), int), 0j
    for j in greedy:
        # Keep the running sum near that of the mean field, which the listed sites then complete.
        wanted = block.weights[j] * tilts[j] - missed
        choice[j] = np.argmin(np.abs(values[j] - wanted))
        missed, s = values[j][choice[j]] - wanted, s - values[j][choice[j]]
    points, index = np.unique(sums[0], return_index=True)
    targets = (s - sums[1]).view(float).reshape(-1, 2)
    distances, nearest = KDTree(points.view(float).reshape(-1, 2)).query(targets)
    best = int(np.argmin(distances))
    for sites, flat in zip(halves, (index[nearest[best]], best), strict=True):
        for j in reversed(sites):
            flat, choice[j] = divmod(flat, len(rows[j]))
    state = Tree.product([b[row[k]] for b, row, k in zip(chain.bases, rows, choice, strict=True)])
    complete = not greedy and list(map(len, rows)) == list(chain.dims)
    return state, float(distances[best] ** 2) if complete else 0.0


def whole_space(chain: Chain, goal: float, max_bond: int, seed: int) -> tuple[float, Tree] | None:
    """The local problem at full bond: the lowest energy, and its state cut to ``max_bond``.

    None if it cannot be found to well within ``goal`` in reasonable time.
    """
    from scipy import sparse

    block = [sparse.csr_array((1, 1), dtype=chain.sites[0].dtype)] * len(chain.sites[0])
    for site, basis in zip(chain.sites, chain.bases, strict=True):
        # The original basis keeps the matrices sparse, once rounding is cleared away.
        site = basis @ site @ basis.conj().T
        site[np.abs(site) < 1e-14 * np.abs(site).max()] = 0
        pairs = list(zip(block, map(sparse.csr_array, site), strict=True))
        block = [sparse.kronsum(b, a, format="csr") for a, b in pairs]
        block[0] += 2 * sum(sparse.kron(a, b, format="csr") for a, b in pairs[1:])
    found = _lowest(block[0], goal, seed)
    if found is None:
        return None
    tensors = dense_tensors(found[1], chain.dims)
    tensors = [basis.conj().T @ tensor for basis, tensor in zip(chain.bases, tensors, strict=True)]
    return found[0] + chain.constant, folded(tensors, max_bond)


def _lowest(matrix: Any, goal: float, seed: int) -> tuple[float, Array] | None:
    """The lowest eigenpair by Lanczos. Restarts would stall it among the crowded low levels."""
    from scipy.linalg import eigh, eigh_tridiagonal

    size = matrix.shape[0]
    if size <= _DENSE_SPACE:
        energies, vectors = eigh(matrix.toarray(), subset_by_index=(0, 0))
        return float(energies[0]), vectors[:, 0]
    start = np.random.default_rng(seed).uniform(size=size)
    width = abs(matrix).max()
    enough = max(min(goal / 100, 1e-8 * width), 1e-13 * width)
    beside: list[float] = []
    diagonal, check = [], 10
    most = min(_LANCZOS_WORK // (matrix.nnz + size), 50_000)
    for _, alpha, beta in itertools.islice(_lanczos(matrix, start), most):
        diagonal.append(alpha)
        if len(diagonal) >= check or beta <= enough:
            check += 5 + check // 20
            energies, weights = eigh_tridiagonal(diagonal, beside, select="i", select_range=(0, 0))
            if beta * abs(weights[-1, 0]) <= enough:
                again = zip(weights[:, 0], _lanczos(matrix, start), strict=False)
                return float(energies[0]), np.asarray(sum(w * step[0] for w, step in again))
        beside.append(beta)
    return None


def _lanczos(matrix: Any, start: Array) -> Iterator[tuple[Array, float, float]]:
    """Each Lanczos vector, with its diagonal entry and its coupling to the next."""
    vector, previous, beta = start / np.linalg.norm(start), 0 * start, 0.0
    while True:
        image = matrix @ vector - beta * previous
        alpha = np.vdot(vector, image).real
        image -= alpha * vector
        beta = float(np.linalg.norm(image))
        yield vector, alpha, beta
        vector, previous = image / beta, vector
