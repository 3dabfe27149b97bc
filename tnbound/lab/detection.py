"""Detection errors that the user states, and the region that is left once they are taken off."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from statistics import NormalDist
from typing import TypeAlias

import numpy as np

from tnbound.lab.experiment import Experiment
from tnbound.lab.outcomes import Outcomes
from tnbound.lab.statistics.conditions import Detector
from tnbound.lab.statistics.confidence import ConfidenceRegion
from tnbound.support.checks import finite_array

#: A number, or a number and its error bar.
Figure: TypeAlias = float | Sequence[float]
#: The part of the error rate that goes to the error bars of these figures, if they have any.
_SHARE = 0.2


@dataclass(frozen=True)
class Errors:
    """Each is a value and its error bar."""

    noise: tuple[float, float] | None = None  #: the standard deviation on a reading, as a spin
    rates: tuple[tuple[float, float], ...] = ()  #: of reading 0 as 1, and of reading 1 as 0

    @classmethod
    def of(
        cls, experiment: Experiment, readout_error: Sequence[Figure] | None, noise: Figure | None
    ) -> "Errors | None":
        """The checked errors, or None if none are stated."""
        measured = experiment.measured
        if readout_error is None and noise is None:
            return None
        if "z" not in experiment.data or len(experiment.data) < 2:
            raise ValueError("Detection errors go with a variance and a second basis: drop them.")
        if readout_error is None:
            if not all(data.collective for data in measured):
                raise ValueError(
                    "--detection-noise is for collective readings. For sites give --readout-error."
                )
            value, error = _figure("detection_noise", noise)
            unit = measured[0].step(experiment.sites.weights) if measured else 1.0
            return cls((value * unit, error * unit))
        resolved = (
            isinstance(experiment.data["z"], Outcomes) and (experiment.sites.spins == 0.5).all()
        )
        if noise is not None or not resolved or any(data.collective for data in measured):
            raise ValueError(
                "--readout-error is for site-resolved shots of spins-1/2, and --detection-noise "
                "for collective readings. Give the one that fits the shots."
            )
        if "transverse" in experiment.data or np.isscalar(readout_error) or len(readout_error) != 2:
            raise ValueError("readout_error is two rates, P01 and P10, for z and x shots.")
        rates = tuple(_figure("readout_error", rate) for rate in readout_error)
        if rates[0][0] + rates[1][0] >= 1:
            raise ValueError(
                "The two readout errors add up to 1 or more, so a reading would tell nothing. They "
                "are chances, as in 0.01,0.02 or 1%,2%."
            )
        return cls(rates=rates)

    def x_noise(self) -> float | None:
        """What the raw claim must allow for along x."""
        return self.noise and self.noise[0] + 3 * self.noise[1]

    def corrected(self, experiment: Experiment, region: ConfidenceRegion) -> ConfidenceRegion:
        """The region of the state before detection, at the least errors that their bars allow."""
        figures = [self.noise] if self.noise else self.rates
        reach = -NormalDist().inv_cdf(_SHARE * region.error_rate / len(figures))
        least = [max(value - reach * error, 0.0) for value, error in figures]
        if self.noise:
            detector = Detector(self.x_noise(), least[0] ** 2)
        else:
            detector = _misreading(experiment, region, *least)
        total, shots = region.variance * region.present, getattr(region.z, "shots", math.inf)
        seen = (
            total * math.exp(8 / math.sqrt(shots))
            if shots < math.inf
            else region.variance_upper(1) * region.present
        )
        if detector.z_noise > seen:
            raise ValueError(
                f"The stated detection errors alone would give the z readings a standard deviation "
                f"of {detector.z_noise**0.5:.4g}, and they have only {total**0.5:.4g} (as spins). "
                "Check their size and their unit."
            )
        share = _SHARE * any(error for _, error in figures)
        return replace(region, detector=detector, tries=region.tries / (1 - share))

    def __str__(self) -> str:
        if self.noise:
            return (
                f"that each reading has normal noise of standard deviation {_shown(self.noise)} "
                "(as a spin), whatever the outcome"
            )
        return (
            f"that each spin is misread by itself, 0 as 1 with the chance {_shown(self.rates[0])} "
            f"and 1 as 0 with {_shown(self.rates[1])}, and that the sum of those errors is normal"
        )


def _misreading(
    experiment: Experiment, region: ConfidenceRegion, up: float, down: float
) -> Detector:
    """For the chances ``up`` of reading 0 as 1, and ``down`` of reading 1 as 0."""
    sites, z, x = experiment.sites, experiment.data["z"], experiment.data["x"]
    assert isinstance(z, Outcomes)
    scale, filling = 1 - up - down, region.present / len(sites)
    ones = np.clip(((1 + z.polarisation) / 2 - up) / scale, 0, 1)
    noise = np.abs(sites.weights) ** 2 @ (ones * down * (1 - down) + (1 - ones) * up * (1 - up))
    flips = x_noise = 0.0
    if isinstance(x, Outcomes):
        sizes, sign = np.abs(sites.fields), np.sign(sites.fields @ x.polarisation)
        flips = float(np.average(np.where(sign * sites.fields > 0, down, up), None, sizes))
        x_noise = math.sqrt(sizes @ sizes * max(up, down)) / scale
    return Detector(x_noise, float(noise) * filling, scale, flips)


def _figure(name: str, given: Figure | None) -> tuple[float, float]:
    numbers = np.atleast_1d(finite_array(name, given))
    if numbers.shape not in ((1,), (2,)) or (numbers < 0).any():
        raise ValueError(f"{name} needs a number of 0 or more, or that and its error bar.")
    return float(numbers[0]), float(numbers[1:].sum())


def _shown(figure: tuple[float, float]) -> str:
    return f"{figure[0]:g}" + (f" ± {figure[1]:g}" if figure[1] else "")
