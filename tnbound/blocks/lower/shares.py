"""Shares of G: one number for each site, whose sum over any block of up to k sites is at most G.

Outside the Sz/Sx family they come from the general mirror bound. Write each O as Hermitian parts
A_a, so that H = Σ (A_a − s_a)² + Σ_j B_j with B_j = [O_j†, O_j]/2 − λM_j. A site's *mirror image*
has −conj A and conj B. Let e_j(p) be the lowest energy, at s = 0, of p/2 copies of site j and p/2
of its image, and b_j the least eigenvalue of B_j. By Hölder's inequality, for even p,

    G ≥ Σ_j b_j + (e_j(p) − p b_j)/max(p, k).
"""

from typing import NamedTuple

import numpy as np

from tnbound.blocks.effort import Account
from tnbound.blocks.lower.mirror.singles_and_pairs import site_excess
from tnbound.model.observables import Observables
from tnbound.solvers.exact.solver import Exact, proof_cost
from tnbound.solvers.protocol import Landscape
from tnbound.support.types import Array, Real, scalar

#: The numbers of copies that are tried, and the modelled seconds of a solve's own set-up.
_COPIES, _SET_UP_SECONDS = (2, 4, 6, 8, 10, 12, 16, 20, 24, 32, 40, 48, 64), 4e-4


class Shares(NamedTuple):
    """One entry for each site."""

    lower: Array  #: proven
    mean: Array  #: about −d lower/dλ, with a column for each mean if there are not just one
    proof: str


class SiteShares:
    """The shares of some sites, at any k and λ. Each call may take about ``seconds``."""

    def __init__(self, obs: Observables, seconds: float, account: Account) -> None:
        self._obs, self._seconds, self._account = obs, seconds, account
        self._landscapes: dict[int, tuple[float, list[Landscape]]] = {}

    def __call__(self, size: int, lam: Real) -> list[Shares]:
        """Sets of shares for blocks of up to ``size``. Each holds alone; they cannot be mixed."""
        obs = self._obs
        if obs.family is not None:
            limits = obs.family.fields * obs.family.spins
            excess = site_excess(obs.family, size, scalar(lam))
            proof = "the mirror bound on single sites"
            return [Shares(excess.value - lam * limits, limits - excess.slope, proof)]
        lams = np.atleast_1d(lam)
        found = [Shares(*self._tops(lams, np.zeros(obs.n)), "Var(O) ≥ 0")]
        if copies := self._affordable(size):
            seconds, landscapes = self._landscapes[copies]
            self._account.spend(seconds)
            least, top = self._tops(lams, np.ones(obs.n))
            fields, s = np.append(lams, [1.0, 0.0]), np.zeros(2 * obs.n_variances, complex)
            solved = [landscape.solve(fields, s, prove=True) for landscape in landscapes]
            means = np.reshape([np.asarray(state.mean)[:-2] for state in solved], top.shape)
            excess = np.maximum([state.lower for state in solved] - copies * least, 0)
            spread = max(copies, size)
            proof = f"the mirror bound on {copies} copies of each site"
            found.append(
                Shares(least + excess / spread, top + (means - copies * top) / spread, proof)
            )
        return found

    def _tops(self, lams: Array, commutators: Array) -> tuple[Array, Array]:
        """The least eigenvalue of each B_j, with or without its commutator, and ⟨M_j⟩ there."""
        obs, least, means = self._obs, [], []
        for j, share in enumerate(commutators):
            field = share * _commutator([o[j] for o in obs.variances])
            field = field - sum(x * m[j] for x, m in zip(lams, obs.means, strict=True))
            values, vectors = np.linalg.eigh(field)
            least.append(values[0] - 1e-14 * np.abs(values).max())
            means.append([np.vdot(vectors[:, 0], m[j] @ vectors[:, 0]).real for m in obs.means])
        return np.array(least), np.reshape(means, (obs.n, obs.n_means) if obs.n_means != 1 else -1)

    def _affordable(self, size: int) -> int:
        """The most copies that are worth solving and fit the budget, or 0."""
        obs, chosen = self._obs, 0
        if obs.n * _SET_UP_SECONDS > self._seconds:
            return 0
        largest = int(np.argmax(obs.dims))
        for copies in sorted({min(count, size + size % 2) for count in _COPIES}):
            if copies not in self._landscapes:
                seconds = obs.n * (_SET_UP_SECONDS + proof_cost(_mirrored(obs, largest, copies)))
                self._landscapes[copies] = seconds, []
            if self._landscapes[copies][0] > self._seconds:
                break
            chosen = copies
        if chosen and not (landscapes := self._landscapes[chosen][1]):
            landscapes += (Exact().bind(_mirrored(obs, j, chosen)) for j in range(obs.n))
        return chosen


def _commutator(operators: list[Array]) -> Array:
    return np.sum([o.conj().T @ o - o @ o.conj().T for o in operators], axis=0) / 2


def _mirrored(obs: Observables, site: int, copies: int) -> Observables:
    """Copies of a site and of its image. The last means are −[O†, O]/2, and 0: λ is a vector."""
    own = [o[site] for o in obs.variances]
    parts = [part for o in own for part in ((o + o.conj().T) / 2, (o - o.conj().T) / 2j)]
    commutator = _commutator(own)
    fields = [*(m[site] for m in obs.means), -(commutator + commutator.conj().T) / 2, 0 * own[0]]
    half = copies // 2
    return Observables(
        [[a] * half + [-a.conj()] * half for a in parts],
        [[b] * half + [b.conj()] * half for b in fields],
    )
