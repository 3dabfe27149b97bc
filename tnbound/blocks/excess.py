"""The excess W = G + max λ⟨M⟩ of a block, with its slope in λ."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np


class Excess(NamedTuple):
    """A lower bound on W, or an array of them. W ≥ 0, and it never falls when a spin is added.

    Sums, multiples, chords and maxima carry the slope along.
    """

    value: Any  #: proven
    slope: Any  #: about d value/dλ. It steers the search over λ, and proves nothing.

    def __add__(self, other: "Excess") -> "Excess":  # type: ignore[override]
        return Excess(self.value + other.value, self.slope + other.slope)

    def __mul__(self, factor: Any) -> "Excess":
        return Excess(self.value * factor, self.slope * factor)

    def __truediv__(self, divisor: Any) -> "Excess":
        return Excess(self.value / divisor, self.slope / divisor)

    def at(self, index: Any) -> "Excess":
        """Some entries of the arrays."""
        return Excess(self.value[index], self.slope[index])

    def total(self, counts: dict[int, Any]) -> "Excess":
        """The sum of the entries at the keys of ``counts``, each taken that many times."""
        return sum((self.at(index) * count for index, count in counts.items()), NO_EXCESS)

    def higher(self, other: "Excess") -> "Excess":
        """The better of two bounds on the same thing."""
        slope = np.where(other.value > self.value, other.slope, self.slope)[()]
        return Excess(np.maximum(self.value, other.value), slope)

    def raise_to(self, index: Any, other: "Excess") -> None:
        """Keep ``other`` at ``index`` where it is the better bound."""
        self.value[index], self.slope[index] = self.at(index).higher(other)

    def chords(self, nodes: Any, wanted: Any) -> "Excess":
        """Straight lines between these bounds at the rising ``nodes``, below any concave W."""
        return Excess(np.interp(wanted, nodes, self.value), np.interp(wanted, nodes, self.slope))


NO_EXCESS = Excess(0.0, 0.0)


def stacked(bounds: Iterable[Excess]) -> Excess:
    """Many bounds as one with arrays."""
    return Excess(*map(np.array, zip(*bounds, strict=True)))
