"""What a proof for a whole class must do."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

from tnbound.blocks.cache import BlockCache
from tnbound.blocks.lower.mirror.every_size import narrowest_spans
from tnbound.blocks.lower.mirror.unequal_pairs import REACH
from tnbound.curves.attained.partition import Partition, good_partition
from tnbound.curves.partitions import least_sum, worst_size
from tnbound.curves.samples import Line
from tnbound.model.allowed_blocks import AllowedBlocks
from tnbound.model.site_kinds import SiteKinds
from tnbound.support.types import Array, Real

#: With more steps than this to find the spans, the whole chain stands in for its windows.
_MOST_WINDOW_STEPS = 1e6


@dataclass(frozen=True, eq=False)
class Question:
    """One class under one rule, with what its proofs share."""

    cache: BlockCache
    allowed: AllowedBlocks
    rule: str

    @property
    def sites(self) -> SiteKinds:
        """The sites, in normal form."""
        return self.cache.sites

    def cheapest(self, costs: Array) -> dict[int, float]:
        """Given a cost for each size, the blocks for each site that give the least total."""
        if self.rule == "worst_block":
            return worst_size(costs)
        counts = least_sum(costs, self.sites.n, self.allowed.parts)
        return {size: count / self.sites.n for size, count in counts.items()}

    @cached_property
    def partition(self) -> Callable[[Real], Partition]:
        """A good partition at any λ. It proves nothing."""
        return good_partition(self.allowed, self.cache.budgets.partition)

    @cached_property
    def spans(self) -> Array:
        """The `narrowest_spans` of the phases that one block can hold, for equal pairs."""
        return self._spans(0.5)

    @cached_property
    def long_spans(self) -> Array:
        """The same for unequal pairs."""
        return self._spans(REACH)

    def _spans(self, reach: float) -> Array:
        allowed, phases = self.allowed, self.sites.phases[self.sites.kinds]
        many = len(phases) * allowed.largest > _MOST_WINDOW_STEPS
        whole = allowed.local and not allowed.translated and many
        regions = [phases] if whole else (phases[region] for region in allowed.regions())
        return narrowest_spans(regions, allowed.largest, reach)


class ClassProof(Protocol):
    """One way to prove g(λ). Its result must depend on nothing but the question and λ."""

    def prove(self, lam: Real, tol: float, known: float) -> Line | None:
        """A proven line, or None as soon as it is clear that its g would not pass ``known``."""
