"""A number of atoms that varies, and what is known of the detector."""

from dataclasses import dataclass

import numpy as np

from tnbound.lab.statistics.betting import Tally

#: No shot is taken to have more atoms than so many standard deviations above the mean; or, where
#: those are not known, than so many times the mean.
_DEVIATIONS, _TIMES = 6, 2


@dataclass(frozen=True, eq=False)
class AtomNumber:
    """How the number of atoms varies from shot to shot."""

    most: float  #: no shot has more
    spread: float | None = None  #: its standard deviation, if that is known
    counted: Tally | None = None  #: the numbers, where the shots tell them

    @classmethod
    def around(cls, n: int, spread: float | None) -> "AtomNumber":
        """For atoms that are not counted, with the mean n."""
        return cls(_TIMES * n if spread is None else n + _DEVIATIONS * spread, spread)

    @classmethod
    def of(cls, counted: Tally, sites: int | None) -> "AtomNumber":
        """For counted atoms, which may be those left on so many ``sites``."""
        spread = (
            float(np.average((counted.values - counted.mean) ** 2, None, counted.counts)) ** 0.5
        )
        most = max(counted.mean + _DEVIATIONS * spread, float(counted.values.max()))
        return cls(sites or most, spread, counted)


@dataclass(frozen=True)
class Detector:
    """What the statistics allow for. All but ``x_noise`` raise the depth, and so only infer one."""

    x_noise: float | None = None  #: at least the standard deviation of the noise on M
    z_noise: float = 0.0  #: at most the variance of the noise on O
    scale: float = 1.0  #: the factor by which misread spins shrink O and M
    flips: float = 0.0  #: at most the chance that a spin along the mean is read against it

    def true_variance(self, variance: float) -> float:
        """From that of the readings, as totals."""
        return (variance - self.z_noise) / self.scale**2

    def true_loss(self, loss: float, limit: float) -> float:
        """How far the mean is below its ``limit``, from how far the readings are."""
        return (loss - 2 * self.flips * limit) / self.scale
