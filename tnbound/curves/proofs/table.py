"""The one table of proofs for a whole class, from the quickest to the slowest.

Each row gives a `ClassProof` for a question, or None where it does not apply.
"""

from collections.abc import Callable
from functools import partial

from tnbound.curves.proofs.by_shares import ByShares
from tnbound.curves.proofs.by_sizes import by_sizes
from tnbound.curves.proofs.covariance import by_covariance
from tnbound.curves.proofs.exponents import by_exponents
from tnbound.curves.proofs.protocol import ClassProof, Question

Row = Callable[[Question], ClassProof | None]

#: These alone make the curves that guess where a search over k should start.
QUICK: tuple[Row, ...] = (ByShares, partial(by_sizes, quick=True))
CLASS_PROOFS: tuple[Row, ...] = (ByShares, by_sizes, by_exponents, by_covariance)
