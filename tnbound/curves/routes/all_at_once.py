"""g(λ) where the blocks are too many to list: proofs for them all, and a few good ones solved."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from tnbound.curves.attained.point import partition_point
from tnbound.curves.proofs.protocol import Question
from tnbound.curves.proofs.table import Row
from tnbound.curves.routes.protocol import Route
from tnbound.curves.samples import Line, Point, weighted_point
from tnbound.support.types import Array, Real

#: The largest block that is solved for an attained point.
_MOST_SOLVED = 10_000


class AllAtOnce:
    """The best of some `ClassProof`s, and of the worst ``listed`` block if there is a list."""

    lower_tol, upper_tol = 3e-4, 2e-3
    limits = "The blocks are too many to list, and a proof for them all leaves a gap."

    def __init__(
        self, question: Question, rows: Iterable[Row], listed: Route | None = None
    ) -> None:
        self._question, self._listed = question, listed
        self._proofs = [proof for row in rows if (proof := row(question)) is not None]
        self.method = "the best of the proofs for all blocks at once"
        if listed is not None:
            self.lower_tol = min(listed.lower_tol, self.lower_tol)

    def prove(self, lam: Real, tol: float) -> Line:
        best = Line(lam, -np.inf, lam)
        for proof in self._proofs:
            if (line := proof.prove(lam, tol, best.g)) is not None and line.g > best.g:
                best = line
        if self._listed is not None and (worst := self._listed.prove(lam, tol)).g > best.g:
            best = replace(worst, proof=f"the worst of {self._listed.method}")
        if best.proof == "Var(O) ≥ 0" and np.any(lam):
            reason = "There is no proof in reach but that a variance is not negative."
            return replace(best, trouble=f"{reason} Use fewer kinds of site, or raise effort.")
        return best

    def attain(self, lam: Real, tol: float) -> Point:
        question = self._question
        cache, kinds = question.cache, question.sites.kinds
        if question.rule == "partition":
            return partition_point(cache, question.partition(lam), lam, tol)
        shapes = [cache.shape(kinds[block]) for block in self._candidates(lam)]
        pairs = zip(shapes, cache.attain(shapes, lam, tol), strict=True)
        points = [weighted_point(lam, [1 / shape.obs.n], [bound]) for shape, bound in pairs]
        return min(points, key=lambda point: point.value)

    def _candidates(self, lam: Real) -> list[Array]:
        """Blocks that are likely to be the worst: neighbours in phase, or the weakest sites."""
        allowed, sites = self._question.allowed, self._question.sites
        region = max(allowed.tiles(), key=len) if allowed.local else np.arange(sites.n)
        top = min(allowed.largest, len(region), _MOST_SOLVED)
        sizes = {top, top - top % 2} - {0} if top < 40 else {top}
        if sites.uniform and sites.capacity.max() < top and len(sites.first) < top:
            # The worst block may stop short of a phase that it cannot fill.
            sizes.add(top - top % int(sites.capacity.max()))
        blocks = [self._narrowest(region, size) for size in sorted(sizes)]
        if sites.obs.family is not None and not sites.uniform:
            [shares] = self._question.cache.shares(top, lam)
            lowest = region[np.argsort(shares.lower[sites.kinds[region]], kind="stable")]
            blocks += [lowest[:size] for size in sorted({1, 2, -(-top // 4), top}) if size <= top]
        return blocks

    def _narrowest(self, region: Array, size: int) -> Array:
        sites = self._question.sites
        ring = region[np.argsort(sites.kinds[region], kind="stable")]
        if sites.obs.family is None:
            return ring[:size]
        phases = sites.phases[sites.kinds[ring]]
        sums = np.append(0, np.cumsum(np.tile(np.exp(2j * phases), 2)))
        return np.roll(ring, -int(np.argmax(np.abs(sums[size:] - sums[:-size])[: len(ring)])))[
            :size
        ]
