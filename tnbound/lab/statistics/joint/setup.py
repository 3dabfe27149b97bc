"""When the joint test applies, and its bets and wagers for one experiment."""

import math
from dataclasses import replace

from tnbound.lab.quoted import Quoted
from tnbound.lab.statistics.confidence import ConfidenceRegion
from tnbound.lab.statistics.joint.bets import Bets
from tnbound.lab.statistics.joint.evidence import JointTest
from tnbound.lab.statistics.joint.wagers import XFigure, XShots, ZFigure, ZShots
from tnbound.lab.statistics.samples import MeanSample, VarianceSample

#: `capped` uses the exact curves of odd blocks, which pays for few sites or very many shots.
_FEWEST_SITES, _MOST_SHOTS_A_SITE = 12, 300


def obstacle(region: ConfidenceRegion) -> str:
    """Why the joint test is not proven for these data, or "" if it is."""
    sites, z, atoms = region.sites, region.z, region.atoms
    counted = bool(atoms and atoms.counted)
    reasons = {
        "is for a variance and a mean": region.criterion != "variance",
        "needs shots in one basis at least": _shots(region) == (math.inf, math.inf),
        "needs real weights, as at q = 0 or π": sites.axis is None or region.searches > 1,
        "needs weights and fields that are not all 0": not (sites.weights * sites.fields).any(),
        "needs z shots or a squeezing in dB": isinstance(z, Quoted) and z.name == "wineland_db",
        "needs the spread of N, as in --n 2300+-100": bool(atoms and atoms.spread is None),
        "needs z shots and equal sites where atoms are counted": counted
        and (isinstance(z, Quoted) or not sites.alike),
    }
    return next((reason for reason, applies in reasons.items() if applies), "")


def suits(region: ConfidenceRegion) -> bool:
    """Whether it is the default. This looks at no outcome, so the choice costs no confidence."""
    n = len(region.sites)
    return (
        not obstacle(region)
        and n >= _FEWEST_SITES
        and min(_shots(region)) <= _MOST_SHOTS_A_SITE * n
    )


def joint_test(region: ConfidenceRegion, whole: bool, effort: float = 1.0) -> JointTest:
    """The test. ``whole`` says that every shot has all N sites, and that this may be used."""
    if reason := obstacle(region):
        raise ValueError(f"The method 'joint' {reason}. Use the default method.")
    sites, detector, z, x = region.sites, region.detector, region.z, region.x
    n, each = len(sites), sites.mean_limit / len(sites)
    along_z: ZShots | ZFigure
    along_x: XShots | XFigure
    if isinstance(z, VarianceSample) and (readings := z.readings):
        scaled = replace(readings, values=readings.values / detector.scale)
        along_z = ZShots(replace(scaled, step=readings.step / detector.scale))
    else:
        along_z = ZFigure(region.variance_upper(1) * n + detector.z_noise)
    if isinstance(x, MeanSample) and (readings := x.readings):
        limits = each * (n if readings.atoms is None else readings.atoms)
        lost = (readings.values - 2 * detector.flips * limits) / detector.scale
        along_x = XShots(
            replace(readings, values=lost, step=readings.step / detector.scale), region.x_noise
        )
    else:
        along_x = XFigure(max(each - region.mean_lower, 0) * region.present)
    spread = (region.atoms and region.atoms.spread) or 0.0
    uncounted = isinstance(along_x, XShots) and along_x.readings.atoms is None
    figures = any(isinstance(data, Quoted) and data.error for data in (z, x))
    bets = Bets(
        sites,
        *_shots(region),
        alpha=region.error_rate / (2 if figures else 1),
        whole=whole,
        noise=detector.z_noise / detector.scale**2,
        scatter=spread * each * uncounted,
        effort=effort,
    )
    return JointTest(bets, along_z, along_x, region.present / n, spread / n)


def _shots(region: ConfidenceRegion) -> tuple[float, float]:
    """In each basis; a quoted figure counts as infinitely many."""
    return getattr(region.z, "shots", math.inf), getattr(region.x, "shots", math.inf)
