"""Groups of like sites, each taken as one large spin, which make a trial state cheaper.

In a state that treats the m spins-1/2 of a group alike, ⟨Sz_i Sz_j⟩ ≥ −1/4(m − 1). So the spread
of their weights adds at most Σ|f − mean f|² m/4(m − 1) to the variance, and nothing to ⟨M⟩ or ⟨O⟩.
"""

import numpy as np

from tnbound.model.reduction import MergedSpins
from tnbound.model.spins import SpinSites


def grouped(block: SpinSites, allowed: float, halvings: int) -> tuple[MergedSpins, float]:
    """The groups, and the most that they add to Var(O). ``block`` has no negative field.

    Each group is halved along its longer side until that is ``allowed``, or ``halvings`` times.
    """
    halves, axis = 2 * block.spins, block.long_axis
    weights = block.weights / axis
    weights = np.where(weights.real < 0, -weights, weights)
    labels = np.zeros(len(block), np.int64)
    while True:
        counts = np.bincount(labels, halves)
        real, imag, fields = (
            np.bincount(labels, halves * x) / counts
            for x in (weights.real, weights.imag, block.fields)
        )
        offsets = weights - (real + 1j * imag)[labels]
        wide, tall = (np.bincount(labels, halves * x**2) for x in (offsets.real, offsets.imag))
        spread = float((wide + tall) @ (counts / np.maximum(counts - 1, 1))) / 4
        if spread <= allowed or not halvings:
            return MergedSpins((real + 1j * imag) * axis, fields, counts / 2), spread
        above = np.where((wide > tall)[labels], offsets.real, offsets.imag) > 0
        labels, halvings = np.unique(2 * labels + above, return_inverse=True)[1], halvings - 1
