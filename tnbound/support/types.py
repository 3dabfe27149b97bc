"""Type names that every layer uses."""

from typing import Any, TypeAlias

from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
#: λ or ⟨M⟩: a float for one mean, a real array with one entry for each of several.
Real: TypeAlias = Any
#: s or ⟨O⟩: a complex for one variance, a complex array with one entry for each of several.
Complex: TypeAlias = Any
