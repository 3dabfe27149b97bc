"""Type names that every layer uses."""

import os
from collections.abc import Sequence
from typing import Any, TypeAlias

from numpy.typing import NDArray

#: An array of any number type.
Array: TypeAlias = NDArray[Any]
#: λ or ⟨M⟩: a float for one mean, a real array with one entry for each of several.
Real: TypeAlias = float | Array
#: s or ⟨O⟩: a complex for one variance, a complex array with one entry for each of several.
Complex: TypeAlias = complex | Array

#: What users may pass for those, and for tables of numbers. Text is not among them.
RealLike: TypeAlias = float | Sequence[float] | Array
ComplexLike: TypeAlias = complex | Sequence[complex] | Array
MatrixLike: TypeAlias = Sequence[Sequence[complex] | Array] | Array
PathLike: TypeAlias = str | os.PathLike[str]


def scalar(value: Real) -> float:
    """λ or ⟨M⟩ where there is just one mean, as in the Sz/Sx family."""
    return float(value)
