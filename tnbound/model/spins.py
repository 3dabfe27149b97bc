"""Spin matrices, and the sites of the family O = Σ f_j Sz_j, M = Σ h_j Sx_j."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from tnbound.support.types import Array

#: Dense matrices for one site stop here; larger spins are handled as tridiagonal.
MAX_SITE_DIMENSION = 4096


def spin_matrix(axis: str, spin: float) -> Array:
    """S_x, S_y or S_z in the basis m = S, S − 1, …, −S."""
    if 2 * spin + 1 > MAX_SITE_DIMENSION:
        raise ValueError(
            f"A spin {spin:g} has more than {MAX_SITE_DIMENSION} levels, the limit for dense "
            "site matrices. Use a smaller spin."
        )
    m = spin - np.arange(round(2 * spin) + 1)
    if axis == "z":
        return np.diag(m)
    raising = np.diag(np.sqrt((spin - m[1:]) * (spin + m[1:] + 1)), 1)
    return (raising + raising.T) / 2 if axis == "x" else (raising - raising.T) / 2j


@dataclass(frozen=True, eq=False)
class SpinSites:
    """One weight f (complex), field h (real) and spin S for each site."""

    weights: Array
    fields: Array
    spins: Array

    def __len__(self) -> int:
        return len(self.spins)

    def select(self, sites: Any) -> Self:
        """The sites at these indices, in this order."""
        return type(self)(self.weights[sites], self.fields[sites], self.spins[sites])

    @property
    def dims(self) -> Array:
        """The levels of each site, 2S + 1."""
        return np.rint(2 * self.spins).astype(np.int64) + 1

    @property
    def states(self) -> float:
        """The dimension of the whole space, or infinity past the range of a float."""
        with np.errstate(over="ignore"):
            return float(np.prod(2 * self.spins + 1))

    @property
    def mean_limit(self) -> float:
        """The greatest ⟨M⟩: Σ |h| S."""
        return float(np.abs(self.fields) @ self.spins)

    @property
    def coherent_variance(self) -> float:
        """Var(O) with every spin along ±x: Σ |f|² S / 2."""
        return float(np.abs(self.weights) ** 2 @ self.spins / 2)

    @cached_property
    def alike(self) -> bool:
        """Whether the sites differ in nothing but phases and signs."""
        sizes = np.abs(self.weights), np.abs(self.fields), self.spins
        return all(np.ptp(size) <= 1e-14 * size.max() for size in sizes)

    @cached_property
    def long_axis(self) -> complex:
        """The phase along which the weights are longest."""
        return complex(np.exp(0.5j * np.angle(self.spins @ self.weights**2)))

    @cached_property
    def axis(self) -> complex | None:
        """The phase that every weight is a real multiple of, or None if there is none."""
        largest = complex(self.weights[np.argmax(np.abs(self.weights))]) or 1.0
        phase = largest / abs(largest)
        turned = (self.weights / phase).imag
        return phase if np.abs(turned).max() <= 1e-14 * abs(largest) else None
