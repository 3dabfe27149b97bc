"""The wave number at which one set of site-resolved shots shows the greatest depth."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from tnbound.curves.curve_set import CurveSet
from tnbound.lab.certify import verdict_of
from tnbound.lab.claims import Claims
from tnbound.lab.experiment import Experiment
from tnbound.lab.inputs import Data, prepared
from tnbound.lab.outcomes import Outcomes
from tnbound.lab.quoted import Quoted
from tnbound.lab.readers.registry import as_shots
from tnbound.lab.statistics.confidence import ConfidenceRegion, check_statistics
from tnbound.lab.statistics.samples import variance_sample
from tnbound.lab.verdict import ShotVerdict
from tnbound.model.builders import structure_factor
from tnbound.model.observables import spin_sites
from tnbound.support.checks import finite_array, finite_number
from tnbound.support.display import Summary
from tnbound.support.progress import report
from tnbound.support.types import Array, RealLike

MAX_POINTS = 4097
#: So many of the q with the least variance get their own curves.
_OWN_CURVES = 3
_BATCH = 8


@dataclass(frozen=True, eq=False, repr=False)
class QScan(Summary):
    """Depths over a list of q, all valid together at one confidence.

    Examples:
        >>> z = np.random.default_rng(0).integers(0, 2, (300, 4))  # a coherent state
        >>> print(tb.scan_q(z, tb.Quoted(contrast=0.99)).depths.max())
        1
    """

    q: Array  #: the wave numbers
    depths: Array  #: proven at each
    variances: Array  #: the plain estimates, per spin
    variance_uppers: Array  #: the bounds on which the depths rest
    own_curves: Array  #: False where the depth comes from curves that hold for every q
    best_q: float  #: where the depth is greatest
    best: ShotVerdict  #: the verdict at `best_q`

    @property
    def depth(self) -> int:
        """The greatest depth."""
        return self.best.depth

    def record(self) -> dict[str, Any]:
        """The report at the best q, with the whole scan."""
        columns = ("q", "depths", "variances", "variance_uppers", "own_curves")
        scan = {name: getattr(self, name).tolist() for name in columns}
        return {**self.best.record(), "best_q": self.best_q, "scan": scan}

    def __repr__(self) -> str:
        lines = [f"{'q':>9} {'q/2pi':>9} {'variance':>10} {'bound':>10} {'depth':>6}"]
        for i in np.sort(np.lexsort((self.variances, -self.depths))[:33]):
            q, depth = self.q[i], f"{self.depths[i]}{'' if self.own_curves[i] else '+'}"
            lines.append(
                f"{q:9.5f} {q / (2 * math.pi):9.5f} {self.variances[i]:10.5g} "
                f"{self.variance_uppers[i]:10.5g} {depth:>6}"
            )
        if not self.own_curves.all():
            lines.append("+ from curves that hold for every q; that q's own may show more")
        return "\n".join([*lines, f"Best of {len(self.q)}: q = {self.best_q:.6g}", repr(self.best)])


def scan_q(
    z_shots: Data,
    x_shots: Data,
    confidence: float = 0.95,
    *,
    q: RealLike | None = None,
    spin: float = 0.5,
    method: str = "auto",
    scale: str | None = None,
    rule: str | None = None,
) -> QScan:
    """Certify O = Σ exp(iqj) Sz_j at each q, sharing the error rate among them.

    Args:
        z_shots: site-resolved shots of a chain, as for `certify_shots`.
        x_shots: shots or a `Quoted` figure for the mean.
        confidence: the chance that no depth in the whole scan is a false claim.
        q: the wave numbers, chosen without a look at these shots. By default πj/P for
            j = 0 … P, where P is N rounded up to a power of 2, and at most 512.
        spin: the spin of every site.
        method: as for `certify_shots`, and so are ``scale`` and ``rule``. It is never "joint".

    Examples:
        >>> z = np.random.default_rng(0).integers(0, 2, (300, 8))  # a coherent state
        >>> tb.scan_q(z, tb.Quoted(contrast=0.99)).depth
        1
    """
    check_statistics(confidence, method)
    if method == "joint":
        raise ValueError("The method 'joint' needs real weights, so not a scan over q: drop it.")
    method = "capped" if method == "auto" else method
    shots = None if isinstance(z_shots, Quoted) else as_shots(z_shots, "z")
    if shots is None or shots.sites is None:
        raise ValueError(
            "A scan over q needs site-resolved z shots: one column for each site. To scan a "
            "setting, give --over COLUMN."
        )
    n, spin = shots.sites, finite_number("spin", spin)
    qs = _wave_numbers(q, n)
    aligned = CurveSet(structure_factor(n, 0, spin), "worst_block")
    even = spin_sites(aligned.obs)
    experiment = Experiment(even, prepared({"z": shots, "x": x_shots}, even, scale))
    if experiment.atoms is not None:
        raise ValueError("A scan over q needs every atom in every shot: drop --keep-lost.")
    z, mean = experiment.data["z"], experiment.region("variance", confidence, method, 1, None).x
    assert isinstance(z, Outcomes)
    regions = []
    for start in range(0, len(qs), _BATCH):
        report("scanning", start, len(qs))
        batch = [spin_sites(structure_factor(n, one, spin)) for one in qs[start : start + _BATCH]]
        totals = z.totals(np.stack([sites.weights for sites in batch], axis=1))
        for sites, column in zip(batch, totals.T, strict=True):
            spread = variance_sample(column, sites, collective=False)
            regions.append(ConfidenceRegion(sites, spread, mean, confidence, method, len(qs)))
    variances = np.array([region.variance for region in regions])
    order = np.argsort([region.variance_upper(1) for region in regions], kind="stable")
    own_curves = {i: CurveSet(structure_factor(n, qs[i], spin), rule) for i in order[:_OWN_CURVES]}
    for i, curves in own_curves.items():
        Claims(curves, regions[i]).check()
    depths, own = np.ones(len(qs), int), np.ones(len(qs), bool)
    for done, i in enumerate(order):
        report("proving", done, len(qs))
        depths[i] = Claims(aligned, regions[i]).depth()[0]
        # By the mirror bound the aligned curve of even k holds for every q. So does that of k = 1.
        depths[i] -= depths[i] > 2 and depths[i] % 2 == 0
        own[i] = depths[i] == 1
        if i in own_curves or depths[i] > max(depths[j] for j in own_curves):
            own_curves.setdefault(i, CurveSet(structure_factor(n, qs[i], spin), rule))
            depths[i], own[i] = Claims(own_curves[i], regions[i]).depth()[0], True
    best = max(own_curves, key=lambda i: depths[i])
    uppers = [r.variance_upper(max(d - 1, 1)) for r, d in zip(regions, depths, strict=True)]
    verdict = verdict_of(experiment, Claims(own_curves[best], regions[best]))
    return QScan(qs, depths, variances, np.array(uppers), own, float(qs[best]), verdict)


def _wave_numbers(q: RealLike | None, n: int) -> Array:
    if q is None:
        steps = min(2 ** math.ceil(math.log2(n)), 512)
        return np.pi * np.arange(steps + 1) / steps
    qs = np.unique(finite_array("q", q))
    if not 1 <= len(qs) <= MAX_POINTS:
        raise ValueError(f"A scan takes from 1 to {MAX_POINTS} values of q, not {len(qs)}.")
    return qs
