"""How much work a call may do: every budget of the blocks and the routes, in modelled seconds.

More work gives a tighter bracket, so something must say when to stop. It is never the clock.
Each method has a formula for its own cost, such as `proof_cost` for an exact solve or
`sweep_seconds` for DMRG, fitted on one core of an ordinary machine. A *modelled second* is a
second by those formulas. A step is taken only if its modelled cost fits its budget, so the same
call gives the same numbers on a slow machine, a busy one and an executor's worker.

The user's ``effort`` multiplies every budget. A budget decides how much is proven, and never
whether it is true. A result that a budget left wider than it could be says so, by `held_back`.
"""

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
    pair: float = 5.0  #: one solve of two large spins; past this a chord stands in for it

    # One class of states, at one λ.
    listed: float = 8.0  #: the branch and bound over a list of blocks
    route: float = 1.0  #: a proof for all blocks at once
    partition: float = 1.0  #: the search for a good partition

    # One verdict.
    ceiling: float = 20.0  #: all the attained points behind the ceiling


def budgets(effort: float = 1.0) -> Budgets:
    """The budgets at the user's ``effort``, which is checked here."""
    effort = positive_number("effort", effort)
    return Budgets(*(effort * seconds for seconds in astuple(Budgets())))


def held_back(cause: str, limits: Budgets) -> str:
    """The message of a result that a budget stopped. ``cause`` is a sentence with no full stop."""
    return f"{cause}: raise effort (--effort) above {limits.factor:g} to go on."
