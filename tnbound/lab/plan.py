"""The depth to be expected against the number of shots, before any is taken."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from tnbound.criteria.ladder import proven_depth
from tnbound.criteria.variance import Variance
from tnbound.curves.curve_set import CurveSet
from tnbound.lab.claims import Claims
from tnbound.lab.experiment import with_readings
from tnbound.lab.quoted import Quoted
from tnbound.lab.statistics.confidence import ConfidenceRegion
from tnbound.lab.statistics.joint.setup import suits
from tnbound.lab.statistics.samples import mean_sample, variance_sample
from tnbound.model.observables import Observables, spin_sites
from tnbound.support.checks import whole_number
from tnbound.support.display import Summary
from tnbound.support.progress import report

SHOTS = (30, 100, 300, 1000, 3000, 10_000, 30_000, 100_000)
#: The loss of polarisation is gamma-distributed with this shape. So many quantiles stand for a law.
_SHAPE, _QUANTILES = 8, 1000
_MODEL = (
    "A typical run, with so many shots in each basis: normal readings along z, and a loss of "
    f"polarisation along x that is gamma-distributed with shape {_SHAPE}. Real runs scatter."
)


@dataclass(frozen=True, repr=False)
class Forecast(Summary):
    """One entry of each list for each number of shots."""

    n: int
    confidence: float
    plain_depth: int  #: with infinitely many shots
    shots: list[int]
    depths: list[int]
    methods: list[str]
    normal_depths: list[int]

    def record(self) -> dict[str, Any]:
        """As plain JSON values."""
        return {"format_version": 1, **vars(self), "notes": [_MODEL]}

    def __repr__(self) -> str:
        head = f"Depth to expect of {self.n} spins at {100 * self.confidence:.12g}% confidence"
        rows = zip(self.shots, self.depths, self.normal_depths, self.methods, strict=True)
        lines = [
            f"{shots:>9,}  {depth:>7}  {normal:>9}  {method}"
            for shots, depth, normal, method in rows
        ]
        top, end = (
            f"{'shots':>9}  {'depth':>7}  if normal  method",
            f"{'no limit':>9}  {self.plain_depth:>7}",
        )
        return "\n".join([head, top, *lines, end, _MODEL])


def plan(
    obs: Observables,
    z: Quoted,
    x: Quoted,
    confidence: float = 0.95,
    shots: Sequence[float] = SHOTS,
    method: str = "auto",
) -> Forecast:
    """For a state with the quoted variance and mean. Its quantiles stand for the shots."""
    from scipy.special import gammaincinv, ndtri

    sites, curves = spin_sites(obs), CurveSet(obs)
    counts = sorted({whole_number("shots", count, 2) for count in shots})
    state = ConfidenceRegion(sites, z, x, confidence, method)
    Claims(curves, state).check()
    places = (np.arange(_QUANTILES) + 0.5) / _QUANTILES
    normal, gamma = ndtri(places), gammaincinv(_SHAPE, places)
    o = normal / normal.std() * math.sqrt(state.variance * obs.n) * (sites.axis or 1)
    m = sites.mean_limit - gamma / gamma.mean() * max(
        sites.mean_limit - state.mean * obs.n, 1e-9 * obs.n
    )
    samples = variance_sample(o, sites, True), mean_sample(m, True)
    regions, normals = [], []
    for count in counts:
        region = ConfidenceRegion(
            sites, *samples, confidence, "capped" if method == "auto" else method
        )
        if method == "joint" or (
            method == "auto" and suits(region.with_more_shots(count / _QUANTILES))
        ):
            region = with_readings(region, o, m)
        regions.append(region.with_more_shots(count / _QUANTILES))
        normals.append(
            ConfidenceRegion(sites, *samples, confidence, "normal").with_more_shots(
                count / _QUANTILES
            )
        )
    depths: list[int] = []
    for region in regions + normals:
        report("planning", len(depths), 2 * len(counts))
        depths.append(Claims(curves, region).depth()[0])
    plain, methods = (
        proven_depth(Variance(curves, state.mean, state.variance))[0],
        [r.method for r in regions],
    )
    return Forecast(
        obs.n,
        state.confidence,
        plain,
        counts,
        depths[: len(counts)],
        methods,
        depths[len(counts) :],
    )
