"""An upper bound on a variance that holds for any distribution of the shots."""

import math

import numpy as np

from tnbound.lab.statistics.betting import lower_means
from tnbound.lab.statistics.samples import KNOTS_PER_OCTAVE, VarianceSample, variance_unit
from tnbound.model.limits import greatest_size
from tnbound.model.spins import SpinSites
from tnbound.support.types import Array


def betting_variance(
    z: VarianceSample,
    sites: SpinSites,
    alpha: float,
    sizes: Array | None,
    most: float,
    noise: float,
) -> Array:
    """An upper bound on ⟨min(Y, c)⟩/κ for each block size, with Y = |O − s|² and a cap c.

    With no ``sizes``, c is the greatest Y and κ = 1. That c grows as N², and the shots needed as
    N. But in a product over blocks, O is a sum of independent terms that each span at most R, so
    ⟨Y²⟩ ≤ A⟨Y⟩ with A = 3V₀ + R² + 1.54 R√V₀ while ⟨Y⟩ ≤ V₀. As min(Y, c) ≥ Y − Y²/4c,

        ⟨min(Y, c)⟩ ≥ κ min(⟨Y⟩, V₀),   κ = 1 − A/4c.

    No curve rises above V₀, so ⟨min(Y, c)⟩/κ obeys the curve, in every mixture too. This holds
    for every s, and hence under any added noise that is independent of the outcome.

    A shot has up to ``most`` times N spins. ``noise`` is a variance that will be taken off later.
    """
    unit, alpha = variance_unit(sites), alpha * z.centre.share
    greatest = (most * greatest_size(sites) + abs(z.centre.value(unit))) ** 2
    caps, kappa = np.array([max(greatest, z.squares.values.max())]), np.ones(1)
    if sizes is not None:
        span = sizes * float(np.max(2 * np.abs(sites.weights) * sites.spins))
        top = most * unit + noise
        tails = 3 * top + span**2 + 1.54 * span * math.sqrt(top)
        # The cap with the narrowest bound at a variance of V₀/3. It must not depend on the data.
        best = np.sqrt((tails / 4 + unit / 3) * unit / 3 * z.shots / math.log(2 / alpha))
        octaves = np.log2(np.maximum(best, tails / 2) / unit)
        knots = unit * 2 ** (np.ceil(KNOTS_PER_OCTAVE * octaves) / KNOTS_PER_OCTAVE)
        capped = z.collective | (2 * knots < greatest)
        caps, kappa = np.where(capped, knots, caps), np.where(capped, 1 - tails / (4 * knots), 1)
    distinct, which = np.unique(caps, return_inverse=True)
    room = np.maximum(distinct[:, None] - z.squares.values, 0)
    return (distinct - lower_means(room, z.squares.counts, alpha))[which] / kappa
