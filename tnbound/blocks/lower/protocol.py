"""What a proof of G must do."""

from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from tnbound.blocks.result import BlockBound
from tnbound.blocks.subproblem import Subproblem
from tnbound.support.types import Real


@dataclass(frozen=True)
class Attempt:
    """Prove G to within ``tol``, or up to ``enough``, in so many modelled ``seconds``."""

    part: Subproblem
    lam: Real
    tol: float
    enough: float
    seconds: float
    upper: float = np.inf  #: a value attained elsewhere

    def done(self, bound: BlockBound) -> bool:
        """Whether ``bound`` is all that was asked for."""
        return bound.lower >= self.enough or min(bound.upper, self.upper) - bound.lower <= self.tol

    @cached_property
    def searchable(self) -> bool:
        """Whether exact chords are likely to gain on the other proofs in the time."""
        part, family = self.part, self.part.obs.family
        if part.exact_seconds > self.seconds:
            return False
        width = self.tol if family is None else max(self.tol, 1e-5 * family.coherent_variance)
        return part.chord_solves(self.lam, width) * part.exact_seconds <= self.seconds


class Proof(Protocol):
    """One way to raise the proven side."""

    def __call__(self, attempt: Attempt, bound: BlockBound, /) -> BlockBound:
        """``bound`` with a higher `lower`; or as it is, if this proof cannot help in the time."""
