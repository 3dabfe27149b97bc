"""All the curves of one set of observables, which share their solves."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

from tnbound.blocks.cache import BlockCache
from tnbound.curves.curve import Curve
from tnbound.curves.routes.choose import (
    default_rule,
    on_axes,
    quick_route,
    route_for,
    route_for_list,
    whole_chain,
)
from tnbound.curves.routes.protocol import RULES, Route
from tnbound.model.allowed_blocks import AllowedBlocks
from tnbound.model.classes import Blocks, Producible, States, checked_states
from tnbound.model.observables import Observables, checked_observables
from tnbound.model.records import observables_from, states_from
from tnbound.model.site_kinds import SiteKinds
from tnbound.support.checks import one_of, positive_number
from tnbound.support.types import Real


def bound_curve(
    obs: Observables,
    states: States,
    rule: str | None = None,
    solver: Any = None,
    search: Any = None,
    *,
    executor: Any = None,
    tol: float | None = None,
    effort: float = 1.0,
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
        effort: a factor on every budget of work.

    Returns:
        A curve with ``lower(m)``, proven, and ``upper(m)``, attained, for scalars or arrays. It
        records its ``rule`` and ``method``; ``converged`` and ``message`` cover the solves so far.
    """
    return CurveSet(obs, rule, solver, search, executor, tol, effort=effort).curve(states)


def curve_from(record: dict[str, Any]) -> Curve:
    """The curve of a `Curve.record`. It solves on with the default solver and search."""
    obs, states = observables_from(record["observables"]), states_from(record["states"])
    curve = bound_curve(obs, states, record["rule"], tol=record["tol"])
    curve.restore(record)
    return curve


class CurveSet:
    """All the curves of one set of observables, which share their solves."""

    def __init__(
        self,
        obs: Observables,
        rule: str | None = None,
        solver: Any = None,
        search: Any = None,
        executor: Any = None,
        tol: float | None = None,
        *,
        effort: float = 1.0,
    ) -> None:
        self.obs, self.effort = checked_observables(obs), positive_number("effort", effort)
        if executor is not None and not hasattr(executor, "submit"):
            raise ValueError(
                "executor needs a submit method, as a Dask client or a process pool has."
            )
        self._sites = SiteKinds(obs)
        self._asked = None if rule is None else one_of("rule", rule, RULES)
        self.rule: str = self._asked or default_rule(self._sites)
        self._pool = BlockCache(self._sites, solver, search, executor)
        tol = None if tol is None else positive_number("tol", tol)
        self._options = {"solver": solver, "search": search, "tol": tol}
        self._curves: dict[States, Curve] = {}
        self._guesses: dict[States, Curve] = {}

    def curve(self, states: States) -> Curve:
        """The curve of one class."""
        states = checked_states(self.obs, states)
        if states not in self._curves:
            if isinstance(states, Blocks):
                route, rule = route_for_list(self._pool, states, self._asked)
                curve = self._made(states, rule, route, max(map(len, states.blocks)))
            else:
                curve = self._planned(states, route_for)
            self._curves[states] = curve
        return self._curves[states]

    def _planned(
        self, states: Any, plan: Callable[[BlockCache, AllowedBlocks, str], Route]
    ) -> Curve:
        scope = AllowedBlocks(self._sites, states)
        route = plan(self._pool, scope, self.rule)
        reach = (scope.window or self.obs.n) if scope.translated else 0
        return self._made(states, self.rule, route, scope.largest, reach)

    def _made(self, states: States, rule: str, route: Route, largest: int, reach: int = 0) -> Curve:
        slack = self._sites.slack(largest, reach)
        return Curve(self.obs, states, rule, route, largest, slack, self._options)

    def guess(self, states: States) -> Curve:
        """A curve that is quick and not far below the true one."""
        if self.obs.family is None or on_axes(self._sites):
            return self.curve(states)
        if states not in self._guesses:
            self._guesses[states] = self._planned(states, quick_route)
        return self._guesses[states]

    @cached_property
    def _all_states(self) -> Curve:
        states = Producible(self.obs.n)
        pool = BlockCache(self._sites, None, None, None)
        return self._made(states, "partition", whole_chain(pool), self.obs.n)

    def all_states(self, mean: Real, variance: float) -> Curve:
        """A curve that every state obeys, as tight as is worth having at this point."""
        curve = self._all_states
        if self._sites.uniform and curve.message:
            # On a chain too long to solve, the slow mirror bound adds little to that of pairs.
            pairs = self.guess(Producible(self.obs.n))
            if not pairs.lower(mean) <= variance <= 1.5 * pairs.lower(mean):
                return pairs
        return curve
