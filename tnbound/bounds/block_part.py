"""Sites that do not split any further: their region of s, and the attained side of their G."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from tnbound.bounds.block_result import BlockBound, Step
from tnbound.model.observables import Observables
from tnbound.search.mengi import Mengi
from tnbound.search.region import Region, field_ceiling, general_region, site_fields, spin_region
from tnbound.search.shifts import Reach, expected_solves, seek, shift_trail
from tnbound.search.trail import Box, Finding, Goal, Trail
from tnbound.solvers.exact import Exact, proof_cost
from tnbound.solvers.ground import choose_solver
from tnbound.solvers.protocol import Landscape, Solver
from tnbound.support.types import Complex, Real

#: The rounding of a sum as large as λ⟨M⟩, relative to it, with a wide margin.
ROUNDING = 1e-14
#: Rough seconds of the search's own work for each solve, and of DMRG for each site.
_STEP_SECONDS = 1.5e-4
_SITE_SECONDS = 3e-3
_FEWEST_SOLVES = 60


class Part:
    """One set of observables, with the solvers that are bound to it and their warm starts."""

    def __init__(self, obs: Observables, solver: Solver | None, search: Any) -> None:
        self.obs, self.chosen_solver, self.chosen_search = obs, solver, search

    @cached_property
    def solver(self) -> Solver:
        """The solver of the attained side."""
        return self.chosen_solver or choose_solver(self.obs)

    @cached_property
    def landscape(self) -> Landscape:
        """That solver, bound."""
        return self.exact if self.solver == Exact() else self.solver.bind(self.obs)

    @cached_property
    def proves_alone(self) -> bool:
        """Whether the user's solver is a proof of its own kind, to be mixed with no other."""
        if self.chosen_solver is None or isinstance(self.chosen_solver, Exact):
            return False
        from tnbound.solvers.dmrg import DMRG

        return not isinstance(self.chosen_solver, DMRG) and self.landscape.proves

    @cached_property
    def exact(self) -> Landscape:
        """The exact solver, bound. Ask only where `exact_seconds` is finite."""
        return Exact().bind(self.obs)

    @cached_property
    def exact_seconds(self) -> float:
        """The rough cost of one step of a proven search."""
        return proof_cost(self.obs) + _STEP_SECONDS

    @cached_property
    def _spin_region(self) -> Region:
        return spin_region(self.obs.reduction.block)

    def region(self, lam: Real) -> Region:
        """Where the best shift lies."""
        return general_region(self.obs, lam) if self.obs.family is None else self._spin_region

    def box(self, region: Region, lam: Real, upper: float) -> Box:
        """The region's box for states at or below ``upper``, which have λ⟨M⟩ ≥ −upper."""
        if self.obs.family is None:
            return region.box
        ceiling = field_ceiling(self.obs, lam)
        excess = upper + ceiling * (1 + 100 * ROUNDING) + self.obs.reduction.slack(lam)
        return region.within(1.001 * min(max(excess, 0.0), ceiling) / abs(lam))

    def attain(
        self,
        lam: Real,
        goal: Goal,
        seconds: float,
        solver_tol: float | None,
        *,
        hint: Complex | None = None,
        hasty: bool = False,
    ) -> BlockBound:
        """The least attained value, with about ``seconds`` of solves. ``goal.limit`` is a minimum.

        ``hint`` is the best shift of a tight proof, whose value the search then looks everywhere
        to reach. If ``hasty``, a landscape too smooth to dip is not probed.
        """
        search, region = self.chosen_search or Mengi(), self.region(lam)
        cost = self.exact_seconds if isinstance(self.solver, Exact) else _SITE_SECONDS * self.obs.n
        limit = max(int(seconds / cost), goal.limit, _FEWEST_SOLVES)
        goal = replace(goal, tol=search.tol or goal.tol, limit=search.max_iterations or limit)
        sweeps = _Recorder(self.landscape)
        trail = shift_trail(sweeps, region, lam, prove=False, tol=solver_tol)
        if hint is not None and self.chosen_search is None and not trail.settled(goal):
            trail.visit(region.along(hint - region.origin))
        if hasty and search == Mengi() and self._ripple(trail.solution.variance) <= goal.tol:
            finding = Finding(goal.known, converged=True)
        else:
            box = self.box(region, lam, trail.upper)
            # Mengi's supports curve three times as much as the chords, and clear less.
            thorough = 4 * expected_solves(region, lam, goal.tol) * cost <= seconds
            reach = Reach(box, self._near(region), thorough or hint is not None)
            finding = seek(trail, search, reach, goal)
        bound = attained(trail, region, finding, search if region.dimension else None)
        return replace(bound, history=tuple(sweeps.history))

    def _near(self, region: Region) -> Box:
        """Half-integer spins move the best s from 0, by about half the weight of one of them."""
        if self.obs.family is None:
            return region.box
        block = self.obs.reduction.block
        weights = region.along(block.weights[block.spins % 1 != 0, None])
        longest = np.abs(weights).max(axis=0, initial=0.0)
        return region.shrunk(0.75 * np.maximum(longest, 0.1 * longest.max(initial=0.0)))

    def _ripple(self, variance: float) -> float:
        """A generous estimate of E(0) − G, from the variance at s = 0.

        The levels of a spin show in E(s) only while O is sharp on the scale of its weight, or
        while that spin alone is soft enough to follow s.
        """
        if self.obs.family is None:
            return np.inf
        block = self.obs.reduction.block
        squares, odd = np.abs(block.weights) ** 2, block.spins % 1 != 0
        softness = squares / block.fields
        if not odd.any() or 4 * softness[odd].max() > softness @ block.spins:
            return np.inf
        return float(squares[odd].max() * np.exp(-8 * variance / squares[odd].max()))


class _Recorder:
    """A landscape that keeps the sweeps of all its solves."""

    def __init__(self, landscape: Landscape) -> None:
        self._landscape, self.proves = landscape, landscape.proves
        self.history: list[Any] = []

    def solve(self, lam: Real, s: Complex, *, prove: bool = False, tol: float | None = None) -> Any:
        found = self._landscape.solve(lam, s, prove=prove, tol=tol)
        self.history.extend(found.history)
        return found


def attained(trail: Trail, region: Region, finding: Finding, search: Any) -> BlockBound:
    """The best state of a trail, as a bound with no lower side yet."""
    state = trail.solution
    uppers = np.minimum.accumulate([sample.value for sample in trail.samples]).tolist()
    floors = [*trail.floors[1:], finding.floor]
    steps = tuple(
        Step(region.shift(sample.point), sample.energy, upper, floor)
        for sample, upper, floor in zip(trail.samples, uppers, floors, strict=True)
    )
    reasons = [] if state.converged else [state.message]
    if not finding.converged:
        reasons.append(
            f"The search over s stopped at its limit of {len(trail)} solve(s): raise "
            "max_iterations of Mengi or Chords."
        )
    return BlockBound(
        lam=state.lam,
        lower=-np.inf,
        upper=state.value,
        s=state.expectation,
        mean=state.mean,
        variance=state.variance,
        slope=state.mean,
        converged=not reasons,
        message=" ".join(reasons),
        solver=state.solver,
        search=search,
        steps=steps,
    )


def product_state(obs: Observables, lam: Real) -> BlockBound:
    """The bracket that needs no solve: no variance is negative, and a product state is attained."""
    ceiling = field_ceiling(obs, lam)
    if obs.family is None:
        tops = [np.linalg.eigh(field)[1][:, -1] for field in site_fields(obs, lam)]
        moved = [[a @ top for a, top in zip(o, tops, strict=True)] for o in obs.variances]
        centres = np.array([list(map(np.vdot, tops, row)) for row in moved], dtype=complex)
        squares = sum(np.vdot(vector, vector).real for row in moved for vector in row)
        variance = max(float(squares - np.sum(np.abs(centres) ** 2)), 0.0)
        s = centres.sum(axis=1) if obs.n_variances > 1 else complex(centres.sum())
        means = [
            sum(np.vdot(v, a @ v).real for a, v in zip(m, tops, strict=True)) for m in obs.means
        ]
        slope = mean = float(means[0]) if obs.n_means == 1 else np.array(means)
    else:
        # Each spin lies along its field or, where that is lower, at the level of Sz nearest 0.
        weights, fields, spins = obs.family.weights, np.abs(obs.family.fields), obs.family.spins
        squares = np.abs(weights) ** 2 / 2
        along = squares < abs(lam) * fields
        variance = float(squares[along] @ spins[along])
        s = complex(weights[~along] @ (spins[~along] % 1))
        mean = float(np.sign(lam) * (fields[along] @ spins[along]))
        slope = float(np.sign(lam)) * obs.family.mean_limit
    return BlockBound(
        lam=lam,
        lower=0.0 - ceiling - ROUNDING * abs(ceiling),
        upper=variance - float(np.dot(lam, mean)),
        s=s,
        mean=mean,
        variance=variance,
        slope=slope,
        converged=True,
        proof="Var(O) ≥ 0",
    )
