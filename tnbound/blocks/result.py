"""The bracket on G(λ) of one block."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from tnbound.search.protocol import Search
from tnbound.solvers.protocol import Solver, Sweep
from tnbound.support.types import Complex, Real

if TYPE_CHECKING:
    from tnbound.blocks.trial_state import TrialState


@dataclass(frozen=True)
class Step:
    """One solve of the search over s. The values are totals for the whole block."""

    s: Complex
    energy: float  #: E(λ, s)
    upper: float  #: the least Var(O) − λ⟨M⟩ so far
    floor: float  #: the search's floor after this solve; Mengi's is an estimate


@dataclass(frozen=True, eq=False, repr=False)
class BlockBound:
    """lower ≤ G(λ) ≤ upper, where G is the least Var(O) − λ⟨M⟩ of a block. All are totals.

    Examples:
        >>> bound = tb.block_bound(tb.structure_factor(2), lam=1.0)
        >>> print(f"{bound.lower:.6f} {bound.upper:.6f}")
        -0.618034 -0.618034
    """

    lam: Real
    lower: float  #: proven
    upper: float  #: attained by a normalised state
    s: Complex  #: ⟨O⟩ of that state, which is the best shift found
    mean: Real  #: its ⟨M⟩
    variance: float  #: its Var(O)
    slope: Real  #: about −d lower / dλ
    converged: bool
    message: str = ""  #: why the bracket is wide or the run did not converge, and what to raise
    solver: "Solver | TrialState | None" = None  #: what found `upper`; None for a product state
    search: Search | None = None  #: what found `s`; None where no search was needed
    proof: str = ""  #: what proves `lower`
    steps: tuple[Step, ...] = ()  #: the search that found `upper`
    history: tuple[Sweep, ...] = ()  #: the DMRG sweeps of all its solves, in order

    @property
    def width(self) -> float:
        """upper − lower: the most that is left to gain."""
        return self.upper - self.lower

    def __repr__(self) -> str:
        lines = [
            f"G of the block at lam = {self.lam}",
            f"  lower   {self.lower:.12g}  proven by {self.proof}",
            f"  upper   {self.upper:.12g}  attained at s = {np.round(self.s, 6) + 0}",
            f"  width   {self.width:.2e}",
            f"  solver  {self.solver or 'none needed'}",
            f"  search  {self.search or 'none needed'}, {len(self.steps)} solve(s)",
        ]
        status = "converged" if self.converged else "NOT converged"
        return "\n".join([*lines, f"  {status}: {self.message}" if self.message else f"  {status}"])


def proven_by(found: BlockBound, proof: BlockBound) -> BlockBound:
    """The attained side of ``found`` with the proven side of ``proof``."""
    return replace(found, lower=proof.lower, slope=proof.slope, proof=proof.proof)


def joined(bounds: Sequence[BlockBound], slack: float) -> BlockBound:
    """The bracket of a block whose G is the sum of its parts', to within ``slack``."""
    if len(bounds) == 1 and not slack:
        return bounds[0]
    solved = [bound for bound in bounds if bound.steps] or bounds
    names = ("lower", "upper", "s", "mean", "variance", "slope")
    totals = {name: sum(getattr(bound, name) for bound in bounds) for name in names}
    steps = [
        # While one part is searched, the others are shown at their final values.
        Step(
            s=step.s + totals["s"] - bound.s,
            energy=step.energy + totals["upper"] - bound.upper,
            upper=step.upper + totals["upper"] - bound.upper,
            floor=step.floor + totals["lower"] - bound.lower,
        )
        for bound in solved
        for step in bound.steps
    ]
    totals["lower"] -= slack
    return BlockBound(
        lam=bounds[0].lam,
        **totals,
        converged=all(bound.converged for bound in bounds),
        message=" ".join(dict.fromkeys(bound.message for bound in bounds if bound.message)),
        solver=solved[0].solver,
        search=next((bound.search for bound in solved if bound.search), None),
        proof=" and, at right angles, ".join(dict.fromkeys(bound.proof for bound in solved)),
        steps=tuple(steps),
        history=tuple(sweep for bound in bounds for sweep in bound.history),
    )
