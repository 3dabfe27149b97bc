"""Sites that differ only in phase: one bound for each size, and the cheapest sum of sizes."""

from collections.abc import Callable

from tnbound.blocks.lower.mirror.every_size import SizeBounds
from tnbound.blocks.lower.mirror.singles_and_pairs import Halves
from tnbound.curves.proofs.protocol import Question
from tnbound.curves.proofs.worst_blocks import MOST_KINDS, WorstBlocks
from tnbound.curves.samples import Line
from tnbound.support.types import Real, scalar

#: Relative to W: the rounding in a sum over the blocks of the longest table.
_ROUNDING = 1e-9


class BySizes:
    """Only the sizes that decide the sum get a better bound.

    That is first from equal pairs. Unless ``quick``, it then comes from a list of the worst blocks
    where the phases are few enough, and from unequal pairs.
    """

    def __init__(self, question: Question, quick: bool) -> None:
        sites, allowed = question.sites, question.allowed
        self._question, self._quick = question, quick
        phases = min(len(sites.first), allowed.window or sites.n)
        self._listing = phases <= MOST_KINDS and (allowed.translated or not allowed.local)

    def prove(self, lam: Real, tol: float, known: float) -> Line:
        question, lam, proof = self._question, scalar(lam), "pairs, for all blocks of each size"
        halves = Halves(question.sites.distinct, lam)
        bounds = SizeBounds(halves, question.spans, question.allowed.largest)
        steps: list[Callable[[int], bool]] = [bounds.refine]
        if not self._quick:
            steps.append(lambda size: bounds.close_in(size, question.long_spans))
            if self._listing:
                steps.insert(1, WorstBlocks(question, halves, bounds, lam).refine)
                proof = "the worst block of each size"
        while True:
            used = question.cheapest(bounds.excess.value)
            sizes = sorted(used, reverse=True)
            if not any(step(size) for step in steps for size in sizes):
                break
        excess, limit = bounds.excess.total(used), question.sites.distinct.select([0]).mean_limit
        g = excess.value * (1 - _ROUNDING) - lam * limit
        return Line(lam, g, limit - excess.slope, proof=f"the mirror bound on {proof}")


def by_sizes(question: Question, quick: bool = False) -> BySizes | None:
    """The proof, if the sites differ only in phase."""
    return BySizes(question, quick) if question.sites.uniform else None
