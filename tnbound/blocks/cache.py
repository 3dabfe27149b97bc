"""Solves of single blocks, shared between all blocks that a symmetry makes equal."""

from collections import OrderedDict
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from tnbound.blocks.bound import BlockProblem
from tnbound.blocks.costs import (
    dmrg_seconds,
    search_seconds,
    slowness,
    spent_seconds,
    trial_seconds,
)
from tnbound.blocks.effort import Account, budgets
from tnbound.blocks.lower.mirror.bound import mirror_bound
from tnbound.blocks.lower.shares import SiteShares
from tnbound.blocks.result import BlockBound
from tnbound.blocks.trial_state import TrialState
from tnbound.model.observables import Observables
from tnbound.model.reduction import MergedSpins
from tnbound.model.site_kinds import SiteKinds
from tnbound.solvers.exact.solver import Exact, proof_cost
from tnbound.support.progress import report
from tnbound.support.types import Array, Real

#: Blocks share a solve if, after a rotation or reflection, no phase differs by more than this.
_SAME_PHASE = 1e-11
_WARM_PROBLEMS = 32
#: About so many exact solves make one search over s.
_SOLVES = 60


class Submitter(Protocol):
    """A ``concurrent.futures`` executor, a Dask client, or anything else with their `submit`."""

    @property
    def submit(self) -> Callable[..., Any]:
        """Start a call, and return a future with ``result()``."""


@dataclass(eq=False)
class Shape:
    """One block, standing for all that have the same G."""

    sites: SiteKinds
    kinds: Array  #: the kinds of site that it has
    counts: Array  #: how many of each
    gaps: Array  #: the steps in phase round the circle, as they were when it was first met
    screened: dict[Hashable, tuple[float, float]] = field(default_factory=dict)
    proven: dict[Hashable, tuple[float, BlockBound]] = field(default_factory=dict)
    attained: dict[Hashable, tuple[float, BlockBound]] = field(default_factory=dict)

    @cached_property
    def obs(self) -> Observables:
        """The block's observables."""
        return self.sites.obs.select(self.sites.first[np.repeat(self.kinds, self.counts)])

    @cached_property
    def block(self) -> MergedSpins:
        """Its merged spins, for the family."""
        one = self.sites.distinct.select(self.kinds)
        return MergedSpins(one.weights, one.fields, one.spins * self.counts)

    @cached_property
    def slack(self) -> float:
        """The most by which the G of the blocks that it stands for can differ."""
        if len(self.gaps) < 2:
            return 0.0
        error = _SAME_PHASE * float(np.abs(self.block.weights) @ self.block.spins)
        return 3 * error * (self.block.coherent_variance**0.5 + error)

    @cached_property
    def solve_seconds(self) -> float:
        """A model of the cost of one exact solve."""
        return proof_cost(self.obs)

    @property
    def screen_seconds(self) -> float:
        """The same for its quick mirror bound."""
        return 6e-4 + min(1e-7 * self.block.states, 0.02)


class BlockCache:
    """Proves and attains G for blocks of one chain, each at most once for each λ.

    ``executor`` is anything whose ``submit`` returns futures; independent blocks go to it.
    """

    def __init__(
        self, sites: SiteKinds, solver: Any, search: Any, executor: Any, effort: float = 1.0
    ) -> None:
        self.budgets, self.account = budgets(effort), Account()
        self.sites, self.solver, self.search, self.executor = sites, solver, search, executor
        self._shapes: dict[Hashable, Shape] = {}
        self._warm: OrderedDict[Shape, BlockProblem] = OrderedDict()
        BlockProblem(sites.obs, solver, search)
        #: Whether the solver is a proof of its own kind, which no other proof may strengthen.
        self.proves_alone = _proves_alone(solver, sites.obs)
        #: Whether the user named a solver or a search, which must then find every attained state.
        self.chosen = solver is not None or search is not None

    @cached_property
    def shares(self) -> SiteShares:
        """The shares of G of one site of each kind."""
        return SiteShares(
            self.sites.obs.select(self.sites.first), self.budgets.shares, self.account
        )

    def shape(self, kinds: Array) -> Shape:
        """The shape of the block that has one site of each of these kinds."""
        present, counts = np.unique(kinds, return_counts=True)
        key, gaps = self._key(present, counts)
        shape = self._shapes.get(key)
        if shape is not None and (np.abs(np.cumsum(gaps - shape.gaps)) > _SAME_PHASE).any():
            key = (key, gaps.tobytes())
            shape = self._shapes.get(key)
        if shape is None:
            shape = self._shapes[key] = Shape(self.sites, present, counts, gaps)
        return shape

    def _key(self, present: Array, counts: Array) -> tuple[Hashable, Array]:
        """A name that rotations and reflections of the phases leave alone, and the gaps."""
        if not self.sites.uniform:
            return (present.tobytes(), counts.tobytes()), np.zeros(0)
        phases = self.sites.phases[present]
        gaps = np.append(np.diff(phases), np.pi - (phases[-1] - phases[0]))
        words = []
        for steps, numbers in ((gaps, counts), (gaps[::-1], np.roll(counts[::-1], 1))):
            word = list(zip(np.rint(steps * 1e6).tolist(), numbers.tolist(), strict=True))
            top = max(word)
            starts = (i for i, letter in enumerate(word) if letter == top)
            words += [(word[i:] + word[:i], i, steps is gaps) for i in starts]
        best, start, forward = max(words)
        return tuple(best), np.roll(gaps if forward else gaps[::-1], -start)

    def screen(self, shapes: Sequence[Shape], lam: float) -> list[tuple[float, float]]:
        """A quick proof for each shape of the family: its mirror bound, and about its ⟨M⟩."""
        new = [shape for shape in dict.fromkeys(shapes) if lam not in shape.screened]
        batches = [new[i : i + 64] for i in range(0, len(new), 64)]
        found = self._map(
            _screen, [([s.block for s in batch], lam, self.budgets.screen) for batch in batches]
        )
        for batch, lowers in zip(batches, found, strict=True):
            for shape, (lower, mean) in zip(batch, lowers, strict=True):
                shape.screened[lam] = lower - shape.slack, mean
                self.account.spend(shape.screen_seconds)
        return [shape.screened[lam] for shape in shapes]

    def prove(
        self, shapes: Sequence[Shape], lam: Real, tol: float, enough: Sequence[float] | None = None
    ) -> list[BlockBound]:
        """Brackets within ``tol`` per spin, or with `lower` at least ``enough``. No DMRG is run."""
        key = _name(lam)
        wanted = dict(zip(shapes, enough or [np.inf] * len(shapes), strict=True))

        def settled(shape: Shape) -> bool:
            if key not in shape.proven:
                return False
            tried, bound = shape.proven[key]
            return (
                tried <= 2 * tol or bound.lower >= wanted[shape] or bound.width <= tol * shape.obs.n
            )

        new = [shape for shape in wanted if not settled(shape)]
        calls = [(lam, tol * shape.obs.n, wanted[shape] + shape.slack) for shape in new]
        for shape, bound in zip(new, self._solve("prove", new, calls), strict=True):
            bound = replace(bound, lower=bound.lower - shape.slack)
            stopped_early = bound.lower >= wanted[shape]
            shape.proven[key] = (np.inf if stopped_early else tol, bound)
        return [shape.proven[key][1] for shape in shapes]

    def attain_seconds(self, shapes: Sequence[Shape], lam: Real, dmrg: float) -> float:
        """About what `attain` would cost."""

        def seconds(shape: Shape) -> float:
            if (exact := _SOLVES * shape.solve_seconds) <= 10 * self.budgets.search:
                return 2e-3 + min(exact, self.budgets.search + exact / 5)
            if slowness(shape.obs, lam) > 1 and shape.solve_seconds <= dmrg_seconds(shape.obs, lam):
                return min(exact, max(self.budgets.near_search, exact / 7))
            if (searched := search_seconds(shape.obs, lam)) <= dmrg or shape.obs.family is None:
                return min(searched, dmrg)
            once = dmrg_seconds(shape.obs, lam)
            return trial_seconds(shape.block, lam) + (once if once <= dmrg else 0.0)

        return sum(map(seconds, set(shapes)))

    def attain(
        self, shapes: Sequence[Shape], lam: Real, tol: float, dmrg: float | None = None
    ) -> list[BlockBound]:
        """The best state of each shape, to about ``tol`` per spin.

        One DMRG solve may take ``dmrg`` modelled seconds, by default those of the budget.
        """
        key = _name(lam)
        new = [s for s in dict.fromkeys(shapes) if s.attained.get(key, (np.inf,))[0] > 2 * tol]
        self._attain(new, lam, tol, dmrg)
        return [shape.attained[key][1] for shape in shapes]

    def improve(self, shapes: Sequence[Shape], lam: Real, tol: float, seconds: float) -> None:
        """Replace rough trial states by DMRG's, the cheapest first, for about ``seconds``."""
        found = zip(shapes, self.attain(shapes, lam, tol), strict=True)
        costs = {
            shape: dmrg_seconds(shape.obs, lam)
            for shape, bound in found
            if isinstance(bound.solver, TrialState) and not bound.converged
        }
        most = self.budgets.curve_dmrg
        rough = sorted((shape for shape in costs if costs[shape] <= most), key=costs.__getitem__)
        count = np.searchsorted(np.cumsum([costs[shape] for shape in rough]), seconds, "right")
        self._attain(rough[:count], lam, tol, None)

    def _attain(self, shapes: list[Shape], lam: Real, tol: float, dmrg: float | None) -> None:
        calls = [(lam, tol * shape.obs.n, dmrg) for shape in shapes]
        for shape, bound in zip(shapes, self._solve("attain", shapes, calls), strict=True):
            shape.attained[_name(lam)] = (tol, bound)

    def _solve(self, side: str, shapes: list[Shape], calls: list[Any]) -> list[BlockBound]:
        if self.executor is None or len(shapes) < 2:
            problems = map(self._problem, shapes)
        else:
            problems = map(self._fresh, shapes)
        found = []
        jobs = ((problem, side, call) for problem, call in zip(problems, calls, strict=True))
        for bound, seconds in self._map(_solve, jobs, parallel=len(shapes) > 1):
            self.account.spend(seconds)
            found.append(bound)
            report("blocks", len(found), len(shapes), f"lam = {np.round(bound.lam, 4)}")
        return found

    def _map(self, work: Callable[..., Any], jobs: Any, parallel: bool = True) -> Any:
        if self.executor is None or not parallel:
            return (work(*job) for job in jobs)
        futures = [self.executor.submit(work, *job) for job in jobs]
        return (future.result() for future in futures)

    def _fresh(self, shape: Shape) -> BlockProblem:
        return BlockProblem(shape.obs, self.solver, self.search, self.budgets.factor)

    def _problem(self, shape: Shape) -> BlockProblem:
        problem = self._warm.pop(shape) if shape in self._warm else self._fresh(shape)
        self._warm[shape] = problem
        if len(self._warm) > _WARM_PROBLEMS:
            self._warm.popitem(last=False)
        return problem


def _name(lam: Real) -> Hashable:
    return lam.tobytes() if isinstance(lam, np.ndarray) else lam


def _solve(problem: BlockProblem, side: str, call: tuple[Any, ...]) -> tuple[BlockBound, float]:
    bound: BlockBound = getattr(problem, side)(*call)
    return replace(bound, steps=(), history=()), spent_seconds(problem.obs, bound)


def _screen(blocks: list[MergedSpins], lam: float, seconds: float) -> list[tuple[float, float]]:
    return [mirror_bound(block, lam, seconds=seconds)[:2] for block in blocks]


def _proves_alone(solver: Any, obs: Observables) -> bool:
    if solver is None or isinstance(solver, Exact):
        return False
    from tnbound.solvers.dmrg.solver import DMRG

    return not isinstance(solver, DMRG) and bool(solver.bind(obs).proves)
