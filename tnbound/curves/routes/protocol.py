"""What a curve is made of: proven lines from below, and attained points from above."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from tnbound.support.types import Real

RULES = ("worst_block", "partition")


@dataclass(frozen=True)
class Line:
    """Every state of the class has variance ≥ λ·mean + g, all per spin."""

    lam: Real
    g: float  #: proven
    mean: Real  #: about where the line touches the curve. It steers the search, and proves nothing.
    trouble: str = ""  #: why g is lower than it should be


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


class Route(Protocol):
    """g(λ) of one class under one rule, from both sides.

    For the Sz/Sx family λ is above 0, and the sites are those of `Sites.obs`.
    """

    method: str  #: how g is proven, in a few words
    limits: str  #: why the bracket cannot close, or "" if it can
    lower_tol: float  #: the relative accuracy to which each side is worth refining
    upper_tol: float

    def prove(self, lam: Real, tol: float) -> Line:
        """A proven g(λ), within ``tol`` (per spin) of the best that the method gives. No DMRG."""

    def attain(self, lam: Real, tol: float) -> Point:
        """A good state at λ, solved to about ``tol`` (per spin)."""


def troubles(notes: Iterable[str]) -> str:
    """The first note that is not empty."""
    return next(filter(None, notes), "")
