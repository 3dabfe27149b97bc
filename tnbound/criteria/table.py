"""The one table of criteria. Each is built from its curves and its `measured` numbers."""

from collections.abc import Callable

from tnbound.criteria.dicke import Dicke
from tnbound.criteria.fisher import Fisher
from tnbound.criteria.protocol import Criterion
from tnbound.criteria.variance import Variance
from tnbound.criteria.wineland import Wineland

CRITERIA: dict[str, Callable[..., Criterion]] = {
    "variance": Variance,
    "wineland": Wineland,
    "dicke": Dicke,
    "fisher": Fisher,
}
