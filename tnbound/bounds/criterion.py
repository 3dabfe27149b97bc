"""The criterion for one set of observables: its curves, and what a point violates."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

from tnbound.bounds.curve import Curve, Witness
from tnbound.bounds.oracle import RULES, Oracle
from tnbound.bounds.plan import (
    default_rule,
    on_axes,
    oracle_for,
    oracle_for_list,
    quick_oracle,
    whole_chain,
)
from tnbound.bounds.pool import Pool
from tnbound.model.classes import Blocks, Producible, States, checked_states
from tnbound.model.observables import Observables, checked_observables
from tnbound.model.ranges import checked_point, variance_limit
from tnbound.model.records import observables_from, states_from
from tnbound.model.scope import Scope
from tnbound.model.sites import Sites
from tnbound.support.checks import one_of, positive_number
from tnbound.support.progress import report
from tnbound.support.types import Real

#: Classes that grow with their number, from 1 up to a last one that holds every state.
Ladder = Callable[[int], States]


def bound_curve(
    obs: Observables,
    states: States,
    rule: str | None = None,
    solver: Any = None,
    search: Any = None,
    *,
    executor: Any = None,
    tol: float | None = None,
) -> Curve:
    """F(m) = sup over λ of λm + g(λ): every state of the class has Var(O)/N ≥ F(⟨M⟩/N).

    Args:
        obs: the observables.
        states: ``Producible(k)``, ``Wide(k)``, ``Separable(k)`` or ``Blocks([...])``.
        rule: ``"worst_block"``, with g the least G/|Z| of any block, or ``"partition"``, with g
            the least Σ G/N of any partition. By default, the strongest that is affordable.
        solver: what solves the blocks, as in `block_bound`.
        search: the search over s, as in `block_bound`.
        executor: a ``concurrent.futures`` executor or a Dask client, for independent blocks.
        tol: the relative accuracy of the search over λ. By default from 1e-6 for the cheapest
            curves to 2e-3 for an attained side that needs DMRG.

    Returns:
        A curve with ``lower(m)``, proven, and ``upper(m)``, attained, for scalars or arrays. It
        records its ``rule`` and ``method``; ``converged`` and ``message`` cover the solves so far.
    """
    return Criterion(obs, rule, solver, search, executor, tol).curve(states)


def curve_from(record: dict[str, Any]) -> Curve:
    """The curve of a `Curve.record`. It solves on with the default solver and search."""
    obs, states = observables_from(record["observables"]), states_from(record["states"])
    curve = bound_curve(obs, states, record["rule"], tol=record["tol"])
    curve.restore(record)
    return curve


class Criterion:
    """All the curves of one set of observables, which share their solves."""

    def __init__(
        self,
        obs: Observables,
        rule: str | None = None,
        solver: Any = None,
        search: Any = None,
        executor: Any = None,
        tol: float | None = None,
    ) -> None:
        self.obs = checked_observables(obs)
        if executor is not None and not hasattr(executor, "submit"):
            raise ValueError(
                "executor needs a submit method, as a Dask client or a process pool has."
            )
        self._sites = Sites(obs)
        self._asked = None if rule is None else one_of("rule", rule, RULES)
        self.rule: str = self._asked or default_rule(self._sites)
        self._pool = Pool(self._sites, solver, search, executor)
        tol = None if tol is None else positive_number("tol", tol)
        self._options = {"solver": solver, "search": search, "tol": tol}
        self._curves: dict[States, Curve] = {}
        self._guesses: dict[States, Curve] = {}

    def curve(self, states: States) -> Curve:
        """The curve of one class."""
        states = checked_states(self.obs, states)
        if states not in self._curves:
            if isinstance(states, Blocks):
                oracle, rule = oracle_for_list(self._pool, states, self._asked)
                curve = self._made(states, rule, oracle, max(map(len, states.blocks)))
            else:
                curve = self._planned(states, oracle_for)
            self._curves[states] = curve
        return self._curves[states]

    def _planned(self, states: Any, plan: Callable[[Pool, Scope, str], Oracle]) -> Curve:
        scope = Scope(self._sites, states)
        oracle = plan(self._pool, scope, self.rule)
        reach = (scope.window or self.obs.n) if scope.translated else 0
        return self._made(states, self.rule, oracle, scope.largest, reach)

    def _made(
        self, states: States, rule: str, oracle: Oracle, largest: int, reach: int = 0
    ) -> Curve:
        slack = self._sites.slack(largest, reach)
        return Curve(self.obs, states, rule, oracle, largest, slack, self._options)

    def _guess(self, states: States) -> Curve:
        """A curve that is quick and not far below the true one."""
        if self.obs.family is None or on_axes(self._sites):
            return self.curve(states)
        if states not in self._guesses:
            self._guesses[states] = self._planned(states, quick_oracle)
        return self._guesses[states]

    @cached_property
    def _all_states(self) -> Curve:
        states = Producible(self.obs.n)
        pool = Pool(self._sites, None, None, None)
        return self._made(states, "partition", whole_chain(pool), self.obs.n)

    def check_point(self, mean: Real, variance: float) -> None:
        """Refuse a point, per spin, that provably no state of these spins reaches."""
        obs = self.obs
        mean, variance = checked_point(obs, mean, variance)
        if variance > (most := variance_limit(obs)) * (1 + 1e-9):
            raise ValueError(
                f"variance = {variance:g} is above {most:g}, the most that any state of these "
                f"spins has. It is per spin: if it is a total, divide it by {obs.n}."
            )
        curve = self._all_states
        if self._sites.uniform and curve.message:
            # On a chain too long to solve, the slow mirror bound adds little to that of pairs.
            pairs = self._guess(Producible(obs.n))
            if not pairs.lower(mean) <= variance <= 1.5 * pairs.lower(mean):
                curve = pairs
        if curve.excludes(mean, variance):
            least = curve.lower(mean)
            raise ValueError(
                f"No quantum state of these {obs.n} spin(s) has mean = {mean} with variance = "
                f"{variance:g}: at that mean the variance is at least {least:.6g}. Check that both "
                "are per spin, in units where a spin-1/2 has Sz = ±1/2, and allow for their errors."
            )

    def depth(self, mean: Real, variance: float) -> tuple[int, Witness | None]:
        """The proven depth of a point, and its witness. The point is not checked to be physical."""
        return self.first_allowed(Producible, self.obs.n, mean, variance)

    def first_allowed(
        self, ladder: Ladder, top: int, mean: Real, variance: float
    ) -> tuple[int, Witness | None]:
        """The rung above the highest class that the point provably violates, and the witness."""
        mean, variance = checked_point(self.obs, mean, variance)
        witnesses: dict[int, Witness | None] = {}

        def allowed(rung: int) -> bool:
            report("classes", len(witnesses), None, f"proving {ladder(rung)}")
            witnesses[rung] = self.curve(ladder(rung)).excludes(mean, variance)
            return witnesses[rung] is None

        start = _first(lambda i: not self._guess(ladder(i)).excludes(mean, variance), 1, top)
        rung = _first(allowed, start, top)
        return rung, witnesses.get(rung - 1)

    def first_reached(
        self, ladder: Ladder, start: int, top: int, mean: Real, variance: float
    ) -> int:
        """A rung from ``start`` on whose class, by an attained state, the point cannot violate."""

        def reached(rung: int) -> bool:
            report("classes", rung, top, f"attaining {ladder(rung)}")
            return rung >= start and self.curve(ladder(rung)).reaches(mean, variance)

        return _first(reached, start, top, stride=max(start // 40, 1))


def _first(holds: Callable[[int], bool], start: int, top: int, stride: int = 1) -> int:
    """Where ``holds`` turns true, by galloping from ``start``. It is false at 0 and true at top."""
    low, high, probe = 0, top, min(start, top - 1)
    while high - low > 1:
        if holds(probe):
            high, probe = probe, probe - stride
        else:
            low, probe = probe, probe + stride
        stride *= 2
        if not low < probe < high:
            probe = (low + high) // 2
    return high
