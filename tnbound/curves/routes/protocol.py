"""What a route must do."""

from typing import Protocol

from tnbound.curves.samples import Line, Point
from tnbound.support.types import Real

RULES = ("worst_block", "partition")


class Route(Protocol):
    """g(λ) of one class under one rule, from both sides.

    For the Sz/Sx family λ is above 0, and the sites are those of `SiteKinds.obs`.
    """

    method: str  #: how g is proven, in a few words
    limits: str  #: why the bracket cannot close, or "" if it can
    lower_tol: float  #: the relative accuracy to which each side is worth refining
    upper_tol: float

    def prove(self, lam: Real, tol: float) -> Line:
        """A proven g(λ), within ``tol`` (per spin) of the best that the method gives. No DMRG."""

    def attain(self, lam: Real, tol: float) -> Point:
        """A good state at λ, solved to about ``tol`` (per spin)."""
