"""What a curve is made of: proven lines from below, and attained points from above."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from tnbound.blocks.result import BlockBound
from tnbound.support.types import Real


@dataclass(frozen=True)
class Line:
    """Every state of the class has variance ≥ λ·mean + g, all per spin."""

    lam: Real
    g: float  #: proven
    mean: Real  #: about where the line touches the curve. It steers the search, and proves nothing.
    trouble: str = ""  #: why g is lower than it should be
    proof: str = ""  #: what proves g, where the route has a choice


@dataclass(frozen=True)
class Point:
    """The mean and variance, per spin, of the best block or partition found at λ."""

    lam: Real
    mean: Real
    variance: float
    trouble: str = ""  #: why the state may be worse than it should be

    @property
    def value(self) -> float:
        """variance − λ·mean, which is never below g(λ)."""
        return self.variance - float(np.dot(self.lam, self.mean))


def weighted_point(lam: Real, shares: Sequence[float], bounds: Sequence[BlockBound]) -> Point:
    """The point of blocks' states in these shares."""
    pairs = list(zip(shares, bounds, strict=True))
    return Point(
        lam=lam,
        mean=sum(share * bound.mean for share, bound in pairs),
        variance=sum(share * bound.variance for share, bound in pairs),
        trouble=troubles(bound.message for bound in bounds if not bound.converged),
    )


def troubles(notes: Iterable[str]) -> str:
    """The first note that is not empty."""
    return next(filter(None, notes), "")
