"""All the curves of one set of observables, which share their solves."""

from functools import cached_property
from typing import Any

from tnbound.blocks.cache import BlockCache, Submitter
from tnbound.curves.curve import Curve, Setting
from tnbound.curves.proofs.protocol import Question
from tnbound.curves.routes.choose import (
    on_axes,
    quick_route,
    route_for,
    route_for_list,
    whole_chain,
)
from tnbound.curves.routes.protocol import RULES
from tnbound.model.allowed_blocks import AllowedBlocks
from tnbound.model.classes import Blocks, Producible, States, checked_states
from tnbound.model.family_forms import FamilyForm, family_form, sub_problems
from tnbound.model.observables import Observables, checked_observables
from tnbound.model.records import observables_from, states_from
from tnbound.model.site_kinds import SiteKinds
from tnbound.search.protocol import Search
from tnbound.solvers.protocol import Solver
from tnbound.support.checks import one_of, positive_number


def bound_curve(
    obs: Observables,
    states: States,
    rule: str | None = None,
    solver: Solver | None = None,
    search: Search | None = None,
    *,
    executor: Submitter | None = None,
    tol: float | None = None,
    effort: float = 1.0,
) -> Curve:
    """F(m) = sup over λ of λm + g(λ): every state of the class has Var(O)/N ≥ F(⟨M⟩/N).

    Args:
        obs: the observables.
        states: ``Producible(k)``, ``Wide(k)``, ``Separable(k)`` or ``Blocks([...])``.
        rule: ``"partition"``, the default, with g the least Σ G/N of any partition. Or
            ``"worst_block"``, with g the least G/|Z| of any block, which holds for every N.
        solver: what solves the blocks, as in `block_bound`.
        search: the search over s, as in `block_bound`.
        executor: a ``concurrent.futures`` executor or a Dask client, for independent blocks.
        tol: the relative accuracy of the search over λ. By default from 1e-6 for the cheapest
            curves to 2e-3 for an attained side that needs DMRG.
        effort: a factor on every budget of work.

    Examples:
        >>> curve = tb.bound_curve(tb.structure_factor(6, q=2.4), tb.Producible(3))
        >>> print(f"{curve.lower(0.45):.4f} <= F <= {curve.upper(0.45):.4f}")
        0.1457 <= F <= 0.1457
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
        solver: Solver | None = None,
        search: Search | None = None,
        executor: Submitter | None = None,
        tol: float | None = None,
        *,
        effort: float = 1.0,
        fluctuating: bool = False,
    ) -> None:
        self.fluctuating = bool(one_of("fluctuating", fluctuating, (False, True)))
        if fluctuating and rule == "partition":
            raise ValueError("rule='partition' holds only where N is fixed: drop it.")
        rule = "worst_block" if fluctuating else rule
        self.obs, self.effort = checked_observables(obs), positive_number("effort", effort)
        if executor is not None and not hasattr(executor, "submit"):
            raise ValueError(
                "executor needs a submit method, as a Dask client or a process pool has."
            )
        self._asked = None if rule is None else one_of("rule", rule, RULES)
        self.rule: str = self._asked or "partition"
        form = family_form(obs) or FamilyForm(obs, 0.0)
        self.cache = BlockCache(SiteKinds(form.obs), solver, search, executor, effort)
        tol = None if tol is None else positive_number("tol", tol)
        self._setting = Setting(obs, form.offset, self.cache, tol)
        self._parts = [
            (index, CurveSet(part, rule, executor=executor, tol=tol, effort=effort))
            for index, part in (sub_problems(obs) if form.obs.family is None else ())
        ]
        for _, part in self._parts:
            part.cache.account = self.cache.account
        self._questions: dict[States, Question] = {}
        self._curves: dict[tuple[States, bool], Curve] = {}

    def curve(self, states: States, quick: bool = False) -> Curve:
        """The curve of one class. A ``quick`` one is proven too, and as a rule not far below."""
        return self._made(checked_states(self.obs, states), quick)

    def largest(self, states: States) -> int:
        """The most sites that a block of the class has."""
        if isinstance(states, Blocks):
            return max(map(len, states.blocks))
        return AllowedBlocks(self.cache.sites, states).largest

    def _made(self, states: States, quick: bool) -> Curve:
        sites = self.cache.sites
        quick = quick and not isinstance(states, Blocks) and not on_axes(sites)
        if (states, quick) not in self._curves:
            weaker = [(index, part._made(states, quick)) for index, part in self._parts]
            if isinstance(states, Blocks):
                route, rule = route_for_list(self.cache, states, self._asked)
                largest, reach = max(map(len, states.blocks)), 0
                weaker = [(index, curve) for index, curve in weaker if curve.rule == rule]
            else:
                if states not in self._questions:
                    allowed = AllowedBlocks(sites, states)
                    self._questions[states] = Question(self.cache, allowed, self.rule)
                question, rule = self._questions[states], self.rule
                route, allowed = (quick_route if quick else route_for)(question), question.allowed
                largest, reach = allowed.largest, (allowed.window or sites.n) * allowed.translated
            self._curves[states, quick] = Curve(
                self._setting,
                states,
                rule,
                route,
                largest,
                reach,
                quick=quick or on_axes(sites),
                weaker=weaker,
            )
        return self._curves[states, quick]

    @cached_property
    def all_states(self) -> Curve:
        """The curve that every state obeys, from the one block of all sites."""
        cache = BlockCache(self.cache.sites, None, None, None, self.effort)
        cache.account, n = self.cache.account, self.obs.n
        setting = self._setting._replace(cache=cache)
        return Curve(setting, Producible(n), "partition", whole_chain(cache), n)
