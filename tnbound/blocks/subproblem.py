"""Sites that do not split any further: their solvers, their region of s, and a first bracket."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from tnbound.blocks.costs import affordable_bond, dmrg_seconds, slowness
from tnbound.blocks.effort import Budgets
from tnbound.blocks.result import BlockBound
from tnbound.model.observables import Observables
from tnbound.search.over_shifts import expected_solves
from tnbound.search.shift_region import (
    Region,
    field_ceiling,
    general_region,
    site_fields,
    spin_region,
)
from tnbound.search.trail import Box
from tnbound.solvers.dmrg.solver import DMRG
from tnbound.solvers.exact.solver import Exact, proof_cost
from tnbound.solvers.ground import choose_solver
from tnbound.solvers.protocol import GroundState, Landscape, Solver, Sweep
from tnbound.support.types import Array, Complex, Real, scalar

#: The rounding of a sum as large as λ⟨M⟩, relative to it, with a wide margin.
ROUNDING = 1e-14
#: Rough seconds of the search's own work for each solve.
_STEP_SECONDS = 1.5e-4


class Subproblem:
    """One set of observables, with the solvers that are bound to it and their warm starts.

    It is itself the landscape of the attained side, and keeps the sweeps of its solves.
    """

    proves = False

    def __init__(
        self, obs: Observables, solver: Solver | None, search: Any, budgets: Budgets
    ) -> None:
        self.budgets, self.dmrg_seconds = budgets, budgets.block_dmrg
        self.obs, self.chosen_solver, self.chosen_search = obs, solver, search
        self._sweeps: list[Sweep] = []

    def solve(
        self, lam: Real, s: Complex, *, prove: bool = False, tol: float | None = None
    ) -> GroundState:
        """E(λ, s) by `solver`."""
        found = self.landscape.solve(lam, s, prove=prove, tol=tol)
        self._sweeps += found.history
        return found

    def take_sweeps(self) -> tuple[Sweep, ...]:
        """The sweeps since this was last called."""
        sweeps, self._sweeps = tuple(self._sweeps), []
        return sweeps

    @cached_property
    def solver(self) -> Solver:
        """The solver of the attained side."""
        solver = self.chosen_solver or choose_solver(self.obs)
        if self.capped and isinstance(solver, DMRG):
            return replace(solver, max_bond=affordable_bond(self.obs, self.dmrg_seconds))
        return solver

    def quickest_at(self, lam: Real) -> "Subproblem":
        """This one, or its twin with the exact solver where a weak field makes DMRG the slower."""
        if self.chosen_solver is None and self.solver != Exact() and slowness(self.obs, lam) > 1:
            return self._twin if self.exact_seconds <= dmrg_seconds(self.obs, lam) else self
        return self

    @cached_property
    def _twin(self) -> "Subproblem":
        twin = Subproblem(self.obs, None, self.chosen_search, self.budgets)
        twin.solver = Exact()
        return twin

    @property
    def capped(self) -> bool:
        """Whether we limit DMRG's bond, as no trial state can stand in for a slow solve."""
        return self.chosen_solver is None and self.obs.family is None

    @cached_property
    def landscape(self) -> Landscape:
        """That solver, bound."""
        return self.exact if self.solver == Exact() else self.solver.bind(self.obs)

    @cached_property
    def proves_alone(self) -> bool:
        """Whether the user's solver is a proof of its own kind, to be mixed with no other."""
        if self.chosen_solver is None or isinstance(self.chosen_solver, Exact):
            return False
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
    def variances(self) -> Array:
        """The size of Var(O) on each site in a product state."""
        if self.obs.family is not None:
            return np.abs(self.obs.family.weights) ** 2 * self.obs.family.spins / 2
        return np.sum([list(map(_mixed_variance, o)) for o in self.obs.variances], axis=0)

    @cached_property
    def unit(self) -> float:
        """The scale of the tolerances: the largest |f|², or its like outside the family."""
        return float((4 * self.variances / np.maximum(self.obs.dims - 1, 1)).max()) or 1.0

    @cached_property
    def _spin_region(self) -> Region:
        return spin_region(self.obs.reduction.block)

    def region(self, lam: Real) -> Region:
        """Where the best shift lies."""
        return general_region(self.obs, lam) if self.obs.family is None else self._spin_region

    def chord_solves(self, lam: Real, width: float) -> float:
        """About how many solves the chords need to leave a gap of ``width``."""
        solves = expected_solves(self.region(lam), lam, width)
        if self.obs.family is None:
            return solves
        # At small λ the valleys are few and steep: one for each basis state at most.
        return min(solves, 10 * self.obs.reduction.block.states)

    def box(self, region: Region, lam: Real, upper: float) -> Box:
        """The region's box for states at or below ``upper``, which have λ⟨M⟩ ≥ −upper."""
        if self.obs.family is None:
            return region.box
        ceiling = field_ceiling(self.obs, lam)
        excess = upper + ceiling * (1 + 100 * ROUNDING) + self.obs.reduction.slack(lam)
        return region.within(1.001 * min(max(excess, 0.0), ceiling) / abs(scalar(lam)))


def _mixed_variance(matrix: Array) -> float:
    """The variance in the fully mixed state."""
    centred = matrix - matrix.trace() / len(matrix) * np.eye(len(matrix))
    return float(np.vdot(centred, centred).real / len(matrix))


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
