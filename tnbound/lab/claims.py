"""From a confidence region to a claim: its criterion at the region's worst point, or the bets."""

from bisect import bisect_left
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from tnbound.criteria.dicke import Dicke
from tnbound.criteria.ladder import first_allowed, proven_depth
from tnbound.criteria.protocol import Criterion
from tnbound.criteria.table import CRITERIA
from tnbound.criteria.variance import Variance
from tnbound.criteria.wineland import AlongContrasts
from tnbound.curves.curve import Witness
from tnbound.curves.curve_set import CurveSet
from tnbound.lab.quoted import Quoted
from tnbound.lab.statistics.confidence import ConfidenceRegion
from tnbound.lab.statistics.joint.evidence import JointTest
from tnbound.lab.statistics.joint.setup import joint_test
from tnbound.model.classes import Producible
from tnbound.model.limits import variance_limit

_MOST_SHOTS = 1e10


@dataclass(frozen=True, eq=False)
class Claims:
    """What one region shows on one set of curves."""

    curves: CurveSet
    region: ConfidenceRegion

    def worst(self, k: int) -> Criterion:
        """The criterion on the numbers of the region that show least against blocks of k."""
        region, z = self.region, self.region.z
        wineland = isinstance(z, Quoted) and z.name == "wineland_db" and region.x is not None
        if wineland and region.along and region.mean_lower and not region.detector.z_noise:
            mean = min(region.mean_lower, self._limit)
            return AlongContrasts(self.curves, mean, region.variance_at(mean), region.mean_upper)
        return self._at(min(region.mean_lower, self._limit), region.variance_upper(k), False)

    def check(self) -> None:
        """Refuse data whose whole confidence region is out of every state's reach."""
        region, n = self.region, len(self.region.sites)
        variance, stated = region.variance_upper(n), len(region.exact) == 1 + (region.x is not None)
        if not stated:
            variance = min(variance, variance_limit(self.curves.obs))
        try:
            self._at(region.mean_lower, variance, False).check()
        except ValueError as error:
            if region.criterion != "variance" or (stated and "contrast" not in region.exact):
                raise
            raise ValueError(
                f"No state of {n} spins fits these data at the stated confidence. "
                "Check --n, --scale and that a contrast is at most 1, and give quoted figures "
                f"their error bars. In detail: {error}"
            ) from None

    def depth(self) -> tuple[int, Witness | None]:
        """The depth at the region's confidence, and the witness against blocks of one less."""
        n = len(self.region.sites)
        if self.joint is None:
            return first_allowed(self.worst, Producible, n)
        depth = self.joint.depth(n)
        return depth, self.joint.witness(depth - 1) if depth > 1 else None

    def plain(self) -> Criterion:
        """The criterion on the plain estimates."""
        return self._at(self.region.mean, self.region.variance, True)

    def plain_depth(self) -> int | None:
        """The depth if the estimates were exact; None if no state reaches them."""
        region, sites = self.region, self.region.sites
        # Equal x shots are common. Only the coherent state has their mean, so no curve is needed.
        polarised = sites.fields.all() and region.mean >= self._limit * (1 - 1e-14)
        if polarised and region.variance * len(sites) < sites.coherent_variance * (1 - 1e-6):
            return None
        plain = self.plain()
        try:
            plain.check()
        except ValueError:
            return None
        return proven_depth(plain)[0]

    def shots_needed(self, depth: int) -> int | None:
        """How many shots with the present distribution would show one more."""
        counts = [getattr(data, "shots", 0) for data in (self.region.z, self.region.x)]
        if not any(counts) or depth == len(self.region.sites):
            return None

        def enough(factor: float) -> bool:
            more = replace(self, region=self.region.with_more_shots(factor))
            if more.joint is not None:
                return more.joint.rejects(depth)
            return more.worst(depth).excludes(Producible(depth)) is not None

        factors = (1.2 ** np.arange(1, np.log(_MOST_SHOTS / max(counts)) / np.log(1.2))).tolist()
        # Few more shots are enough as a rule, and the bets on very many are slow to work out.
        top = next(
            (top for top in (4, 16, 40) if top < len(factors) and enough(factors[top])), None
        )
        first = bisect_left(factors, True, hi=top or len(factors), key=enough)
        return None if first == len(factors) else int(float(f"{factors[first] * max(counts):.2g}"))

    @cached_property
    def joint(self) -> JointTest | None:
        """The bets, if they are the method."""
        if self.region.method != "joint":
            return None
        return joint_test(self.region, self.curves.rule == "partition", self.curves.effort)

    @property
    def _limit(self) -> float:
        return self.region.sites.mean_limit / len(self.region.sites)

    def _at(self, mean: float, variance: float, plain: bool) -> Criterion:
        curves, region = self.curves, self.region
        if region.criterion == "variance":
            return Variance(curves, mean, variance)
        if region.criterion == "dicke":
            spread = (region.atoms and region.atoms.spread) or 0.0
            return Dicke(curves, variance, region.transverse(plain), spread)
        return CRITERIA[region.criterion](curves, region.figure(plain))
