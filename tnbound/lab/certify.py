"""From shots or quoted figures to a depth that holds at a stated confidence."""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from tnbound.criteria.variance import check_point, proven_depth
from tnbound.curves.curve import Witness
from tnbound.curves.curve_set import CurveSet
from tnbound.lab.inputs import described, prepared
from tnbound.lab.outcomes import Outcomes
from tnbound.lab.quoted import Quoted
from tnbound.lab.statistics.confidence import ConfidenceRegion, check_statistics
from tnbound.lab.statistics.samples import MeanSample, mean_sample, variance_sample
from tnbound.lab.verdict import ShotVerdict
from tnbound.model.classes import Producible
from tnbound.model.limits import variance_limit
from tnbound.model.observables import Observables, checked_observables
from tnbound.model.spins import SpinSites

_MOST_SHOTS = 1e10


def certify_shots(
    obs: Observables,
    z_shots: Any,
    x_shots: Any,
    confidence: float = 0.95,
    *,
    method: str = "capped",
    scale: str | None = None,
    rule: str | None = None,
    solver: Any = None,
    search: Any = None,
) -> ShotVerdict:
    """The depth d with P(d is above the state's true depth) ≤ 1 − confidence.

    Args:
        obs: observables O = Σ f_j Sz_j and M = Σ h_j Sx_j.
        z_shots: for the variance: an array of shots × sites, an array of collective readings,
            what `read_shots` returns, or a `Quoted` figure.
        x_shots: for the mean, in any of the same forms.
        confidence: the confidence level.
        method: ``"capped"`` and ``"distribution-free"`` hold for any number of independent
            shots of any state; the first needs far fewer when N is large. ``"normal"`` is
            narrower, and holds only for normally distributed totals.
        scale: ``"spin"``, ``"normalised"`` or ``"counts"``. Collective readings need it.
        rule: as for `certify`, and so are ``solver`` and ``search``.
    """
    check_statistics(confidence, method)
    sites = spin_sites(obs)
    z, x = prepared(z_shots, x_shots, sites, scale)
    spread = z
    if isinstance(z, Outcomes):
        spread = variance_sample(z.totals(sites.weights[:, None])[:, 0], sites, z.collective)
    region = ConfidenceRegion(sites, spread, reduced_mean(x, sites), confidence, method)
    curves = CurveSet(obs, rule, solver, search)
    check_region(curves, region)
    return verdict_of(curves, region, z, x)


def spin_sites(obs: Observables) -> SpinSites:
    """The weights, fields and spins of observables that shots can measure."""
    family = checked_observables(obs).family
    if family is None:
        raise ValueError(
            "Shots and quoted figures need O = Σ f Sz and M = Σ h Sx. For other observables, "
            "bound the mean and the variance yourself and give the bounds to certify."
        )
    return family


def reduced_mean(x: Outcomes | Quoted, sites: SpinSites) -> MeanSample | Quoted:
    """What the region needs of the x basis."""
    return x if isinstance(x, Quoted) else mean_sample(x.totals(sites.fields[:, None])[:, 0])


def check_region(curves: CurveSet, region: ConfidenceRegion) -> None:
    """Refuse data whose whole confidence region is out of every state's reach."""
    variance = region.variance_upper(len(region.sites))
    if len(region.exact) < 2:
        variance = min(variance, variance_limit(curves.obs))
    try:
        check_point(curves, region.mean_lower, variance)
    except ValueError as error:
        if len(region.exact) == 2 and "contrast" not in region.exact:
            raise
        raise ValueError(
            f"No state of {len(region.sites)} spins fits these data at the stated confidence. "
            "Check --n, --scale and that a contrast is at most 1, and give quoted figures their "
            f"error bars. In detail: {error}"
        ) from None


def confident_depth(curves: CurveSet, region: ConfidenceRegion) -> tuple[int, Witness | None]:
    """The greatest depth d whose own bound, that for blocks of d − 1, is below their curve."""

    @cache
    def at_variance(variance: float) -> tuple[int, Witness | None]:
        return proven_depth(curves, region.mean_lower, variance)

    def at_size(k: int) -> tuple[int, Witness | None]:
        return at_variance(region.variance_upper(k))

    sizes = [k for k in region.sizes.tolist() if k < 1.2 * at_size(1)[0] + 1]
    first = min(bisect_left(sizes, True, key=lambda k: at_size(k)[0] <= k + 1), len(sizes) - 1)
    claims = [
        (min(at_size(k)[0], k + 1), at_size(k)[1]) for k in sizes[max(first - 1, 0) : first + 1]
    ]
    return max(reversed(claims), key=lambda claim: claim[0])


def verdict_of(
    curves: CurveSet, region: ConfidenceRegion, z: Outcomes | Quoted, x: Outcomes | Quoted
) -> ShotVerdict:
    """The verdict on a region that some state can reach."""
    depth, witness = confident_depth(curves, region)
    variance_upper = region.variance_upper(max(depth - 1, 1))
    if witness is not None:
        # It may have been found at the wider bound of a larger block.
        margin = witness.lam * region.mean_lower + witness.g - variance_upper
        witness = replace(witness, margin=margin)
    plain = _plain_depth(curves, region, depth)
    return ShotVerdict(
        depth=depth,
        confidence=region.confidence,
        method=region.method,
        mean_lower=region.mean_lower,
        variance_upper=variance_upper,
        witness=witness,
        mean=region.mean,
        variance=region.variance,
        plain_depth=plain,
        shots_needed=None if plain == depth else _shots_needed(curves, region, depth),
        inputs={"z": described(z), "x": described(x)},
        notes=_notes(region, [data for data in (z, x) if isinstance(data, Outcomes)]),
        region=region,
        curves=curves,
    )


def _plain_depth(curves: CurveSet, region: ConfidenceRegion, depth: int) -> int | None:
    n, sites = len(region.sites), region.sites
    # Equal x shots are common. Only the coherent state has their mean, so no curve is needed.
    polarised = sites.fields.all() and region.mean * n >= sites.mean_limit * (1 - 1e-14)
    if polarised and region.variance * n < sites.coherent_variance * (1 - 1e-6):
        return None
    try:
        check_point(curves, region.mean, region.variance)
    except ValueError:
        return None
    return max(depth, int(proven_depth(curves, region.mean, region.variance)[0]))


def _shots_needed(curves: CurveSet, region: ConfidenceRegion, depth: int) -> int | None:
    """How many shots with the present distribution would pass the next curve."""
    counts = [data.shots for data in (region.z, region.x) if not isinstance(data, Quoted)]
    if not counts or depth == len(region.sites):
        return None
    limit = region.sites.mean_limit / len(region.sites)
    curve = curves.curve(Producible(depth))

    def enough(factor: float) -> bool:
        more = region.with_more_shots(factor)
        return curve.excludes(min(more.mean_lower, limit), more.variance_upper(depth)) is not None

    factors = (1.2 ** np.arange(1, np.log(_MOST_SHOTS / max(counts)) / np.log(1.2))).tolist()
    first = bisect_left(factors, True, key=enough)
    return None if first == len(factors) else int(float(f"{factors[first] * max(counts):.2g}"))


def _notes(region: ConfidenceRegion, measured: Sequence[Outcomes]) -> tuple[str, ...]:
    notes = [note for data in measured for note in data.shots.notes]
    if any(data.shots.dropped for data in measured):
        notes.append("The claim holds if leaving a shot out did not depend on its outcome.")
    if region.exact:
        notes.append(f"Taken as exact, having no error bar: {' and '.join(region.exact)}.")
    if isinstance(region.z, Quoted) and region.z.name.endswith("db") and region.z.value > 0:
        notes.append("Positive decibels mean more noise than a coherent state; squeezing is < 0.")
    if measured and region.method == "normal":
        notes.append("The confidence holds only if the totals are normally distributed.")
    if region.searches > 1:
        notes.append(f"The confidence allows for {region.searches} values of q.")
    return tuple(dict.fromkeys(notes))
