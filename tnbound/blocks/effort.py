"""How much work a call may do: every budget of the blocks and the routes, in modelled seconds.

More work gives a tighter bracket, so something must say when to stop. It is never the clock.
Each method has a formula for its own cost, such as `proof_cost` for an exact solve or
`sweep_seconds` for DMRG, fitted on one core of an ordinary machine. A *modelled second* is a
second by those formulas. A step is taken only if its modelled cost fits its budget, so the same
call gives the same numbers on a slow machine, a busy one and an executor's worker.

The user's ``effort`` multiplies every budget. A budget decides how much is proven, and never
whether it is true. A result that a budget left wider than it could be says so, by `held_back`.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import astuple, dataclass

from tnbound.support.checks import positive_number


@dataclass(frozen=True)
class Budgets:
    """Modelled seconds for each kind of step. It travels with the problem that it limits."""

    factor: float = 1.0  #: the user's ``effort``, which the others already include

    # One call of `block_bound`.
    block: float = 30.0  #: for each side of the bracket
    first_proof: float = 0.3  #: the proof that tells the search of a large block when to stop
    block_dmrg: float = 120.0  #: one DMRG solve; past this a trial state stands in for it

    # One block of a curve, at one λ.
    screen: float = 0.02  #: a first proof, to see whether the block matters
    proof: float = 10.0  #: the proof of a block that does
    search: float = 0.3  #: the search over s for an attained value
    near_search: float = 5.0  #: the part of that search near s = 0, where the minimum usually is
    curve_dmrg: float = 5.0  #: one DMRG solve; past this a trial state stands in for it
    quick_dmrg: float = 1.0  #: the same, where the trial state is just as good

    # One class of states, at one λ.
    listed: float = 8.0  #: the branch and bound over a list of blocks
    shares: float = 0.2  #: the copies of single sites, outside the Sz/Sx family
    worst_blocks: float = 2.0  #: the worst block of each size that matters
    route: float = 1.0  #: a proof by credits
    partition: float = 0.2  #: the search for a good partition
    point: float = 6.0  #: the states of all its blocks

    # One verdict. Past these it goes on with the quickest proofs alone, or attains no more.
    depth: float = 40.0  #: all the proofs behind the depth
    ceiling: float = 40.0  #: all the attained points behind the ceiling


def budgets(effort: float = 1.0) -> Budgets:
    """The budgets at the user's ``effort``, which is checked here."""
    effort = positive_number("effort", effort)
    return Budgets(*(effort * seconds for seconds in astuple(Budgets())))


def held_back(cause: str, limits: Budgets) -> str:
    """The message of a result that a budget stopped. ``cause`` is a sentence with no full stop."""
    return f"{cause}: raise effort (--effort) above {limits.factor:g} to go on."


class Account:
    """The modelled seconds that some curves have spent together, and how many they may."""

    def __init__(self) -> None:
        self.spent, self._limit = 0.0, float("inf")

    def spend(self, seconds: float) -> None:
        """Note work that was done."""
        self.spent += seconds

    @property
    def exhausted(self) -> bool:
        """Whether the enclosing `allowing` has been used up."""
        return self.spent > self._limit

    @contextmanager
    def allowing(self, seconds: float) -> Iterator[None]:
        """Let the enclosed work spend ``seconds`` more, within any enclosing allowance."""
        outer, self._limit = self._limit, min(self._limit, self.spent + seconds)
        try:
            yield
        finally:
            self._limit = outer
