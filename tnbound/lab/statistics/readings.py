"""The shots of one basis as the bets need them: each distinct value, and how often it came."""

from dataclasses import dataclass, replace

import numpy as np

from tnbound.support.types import Array

#: More distinct values than this are rounded, to this share of the range of their middle half.
_MOST_VALUES, _STEP = 2000, 1e-3


@dataclass(frozen=True, eq=False)
class Readings:
    """Each value is within ``step``/2 of the shots that it stands for. Bets assume the worst."""

    values: Array
    counts: Array
    step: float = 0.0
    atoms: Array | None = None  #: for each value, no more than the atoms that its shots had

    @property
    def shots(self) -> float:
        """The number of shots."""
        return float(self.counts.sum())

    def repeated(self, factor: float) -> "Readings":
        """``factor`` times as many shots with the same distribution."""
        return replace(self, counts=self.counts * factor)


def readings_of(totals: Array, atoms: Array | None = None) -> Readings:
    """The readings of shots that gave these real ``totals``."""
    values, step = _rounded(totals)
    if atoms is None:
        values, counts = np.unique(values, return_counts=True)
        return Readings(values, counts.astype(float), step)
    rounded, slack = _rounded(atoms)
    pairs, counts = np.unique(values + 1j * np.maximum(rounded - slack / 2, 0), return_counts=True)
    return Readings(pairs.real, counts.astype(float), step, pairs.imag)


def _rounded(values: Array) -> tuple[Array, float]:
    if len(np.unique(values)) <= _MOST_VALUES:
        return values, 0.0
    step = _STEP * float(np.subtract(*np.quantile(values, [0.75, 0.25])))
    return (np.rint(values / step) * step if step else values), step
