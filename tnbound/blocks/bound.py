"""G(λ) of one block, as a bracket."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from tnbound.blocks.both_sides import bracket
from tnbound.blocks.effort import budgets
from tnbound.blocks.lower.protocol import Attempt
from tnbound.blocks.lower.schedule import prove
from tnbound.blocks.result import BlockBound, joined
from tnbound.blocks.subproblem import ROUNDING, Subproblem, product_state
from tnbound.blocks.upper.by_solver import attain
from tnbound.blocks.upper.by_trial_state import by_trial
from tnbound.model.observables import Observables, checked_lam, checked_observables
from tnbound.model.reduction import split_axes
from tnbound.search.chords import Chords
from tnbound.search.mengi import Mengi
from tnbound.search.protocol import Search
from tnbound.search.shift_region import field_ceiling
from tnbound.search.trail import Goal
from tnbound.solvers.protocol import Solver
from tnbound.support.types import Real, RealLike

#: The width to which `block_bound` closes a block that is small enough for exact chords.
#: With weights below 1 it shrinks as their square.
_WIDTH = 1e-8


def block_bound(
    obs: Observables,
    lam: RealLike,
    solver: Solver | None = None,
    search: Search | None = None,
    *,
    effort: float = 1.0,
) -> BlockBound:
    """G(λ) = min over s of E(λ, s), the least Var(O) − λ⟨M⟩ of any state of these sites.

    Left to itself, it closes a small block to 1e-8 with exact solves and chords. A large one
    gets `upper` from DMRG and Mengi's loop, and `lower` from the mirror bound. Where every
    merged spin is an integer the best s is 0, and no search is needed. Where one DMRG solve would
    take minutes, a trial state gives `upper`.

    Args:
        obs: the observables.
        lam: λ, of either sign, with one entry for each mean.
        solver: what finds `upper`, such as ``DMRG(tol=1e-8)`` or ``Exact()``. The proof is made
            apart from it, except that ``MomentSDP()`` gives `lower` by its own proofs alone.
        search: ``Mengi()`` or ``Chords()``, the search over s that finds `upper`.
        effort: a factor on every budget of work.

    Returns:
        A result with ``lower`` (proven), ``upper`` (attained), the best ``s``, and that state's
        ``mean`` and ``variance``, all totals. It records ``solver``, ``search``, ``proof``, the
        search's ``steps`` and DMRG's ``history``. It is ``converged`` if the solves and the search
        were, and the width is at most 0.1% of upper + max λ⟨M⟩; if not, ``message`` says why.
        The width that a ``MomentSDP`` leaves is reported, but does not count against it.

    Examples:
        >>> bound = tb.block_bound(tb.structure_factor(2), lam=1)
        >>> print(f"{bound.lower:.6f} <= G <= {bound.upper:.6f}")
        -0.618034 <= G <= -0.618034
    """
    return BlockProblem(obs, solver, search, effort).bracket(lam)


class BlockProblem:
    """G of one block at any λ. It keeps its solvers' set-up and warm starts between calls."""

    def __init__(
        self,
        obs: Observables,
        solver: Solver | None = None,
        search: Search | None = None,
        effort: float = 1.0,
    ) -> None:
        self.budgets = budgets(effort)
        if solver is not None and (isinstance(solver, type) or not isinstance(solver, Solver)):
            raise ValueError(f"solver must be one such as DMRG() or Exact(), not {solver!r}.")
        if search is not None and not isinstance(search, Mengi | Chords):
            raise ValueError(f"search must be Mengi() or Chords(), not {search!r}.")
        self.obs, self.solver, self.search = checked_observables(obs), solver, search

    def prove(self, lam: Real, tol: float, enough: float = np.inf) -> BlockBound:
        """A proof to within ``tol`` (a total), or until it reaches ``enough``. No DMRG is run.

        `upper` comes from exact solves where they are cheap, else from a product state.
        """
        lam = checked_lam(self.obs, lam)
        parts, bounds = self._begin(lam)
        enough += self._slack(lam)
        for part in parts:
            # Only the last part knows how much the others leave it to prove.
            needed = enough - sum(bound.lower for bound in bounds) if part is parts[-1] else np.inf
            width = _reachable(part, lam, tol / len(parts))
            bounds.append(prove(Attempt(part, lam, width, needed, self.budgets.proof)))
        return joined(bounds, self._slack(lam))

    def attain(self, lam: Real, tol: float, dmrg: float | None = None) -> BlockBound:
        """The least attained value, to within about ``tol`` (a total). Nothing is proven.

        One DMRG solve may take ``dmrg`` modelled seconds, by default a curve's budget.
        """
        lam = checked_lam(self.obs, lam)
        parts, bounds = self._begin(lam)
        for part in (whole.quickest_at(lam) for whole in parts):
            width, free = _reachable(part, lam, tol / len(parts)), product_state(part.obs, lam)
            solver_tol = None if self.solver else width / part.obs.n
            goal = Goal(width, limit=0, known=free.lower)
            # A curve asks each solve for a quarter of its own tolerance.
            part.dmrg_seconds = self.budgets.curve_dmrg if dmrg is None else dmrg
            found = by_trial(part, lam, 4 * width, part.dmrg_seconds, self.budgets.quick_dmrg)
            found = found or attain(part, lam, goal, self.budgets.search, solver_tol, hasty=True)
            bounds.append(replace(found, lower=free.lower, proof=free.proof))
        return joined(bounds, self._slack(lam))

    def bracket(self, lam: RealLike) -> BlockBound:
        """Both sides, as tight as is affordable."""
        lam = checked_lam(self.obs, lam)
        parts, bounds = self._begin(lam)
        for part in parts:
            tol = _WIDTH * min(part.unit, 1.0) / len(parts)
            bounds.append(bracket(part, lam, _reachable(part, lam, tol)))
        return joined(bounds, self._slack(lam))

    def _begin(self, lam: Real) -> tuple[list[Subproblem], list[BlockBound]]:
        """The parts to solve, and the bracket of the spins that need no solve."""
        if self.obs.family is not None and lam == 0:
            return [], [product_state(self.obs, lam)]
        parts, idle, _ = self._split
        return parts, [] if idle is None else [product_state(idle, lam)]

    def _slack(self, lam: Real) -> float:
        """Splitting by axes straightens the merged weights, and each part then undoes that."""
        parts, _, straightening = self._split
        if len(parts) < 2 or lam == 0:
            return 0.0
        return 2 * (straightening + self.obs.reduction.slack(lam))

    @cached_property
    def _split(self) -> tuple[list[Subproblem], Observables | None, float]:
        """The parts whose G add up, the spins with no weight or no field, and the axes' slack.

        A spin with no weight lies along its field, and one with no field only shifts s.
        """
        obs, idle, straightening = self.obs, None, 0.0
        groups = [obs]
        if obs.family is not None:
            active = (obs.family.weights != 0) & (obs.family.fields != 0)
            if not active.any():
                return [], obs, 0.0
            if not active.all():
                obs, idle = obs.select(np.flatnonzero(active)), obs.select(np.flatnonzero(~active))
            groups, reduction = [obs], obs.reduction
            axes = split_axes(reduction.block) if len(reduction.block) > 1 else None
            if axes is not None and len(axes.parts) == 2:
                sites = [np.flatnonzero(np.isin(reduction.labels, m)) for m in axes.members]
                groups, straightening = [obs.select(part) for part in sites], axes.slack
        return (
            [Subproblem(group, self.solver, self.search, self.budgets) for group in groups],
            idle,
            straightening,
        )


def _reachable(part: Subproblem, lam: Real, tol: float) -> float:
    """``tol``, or as near as rounding allows."""
    return max(tol, 10 * ROUNDING * abs(field_ceiling(part.obs, lam)), 1e-13 * part.unit)
