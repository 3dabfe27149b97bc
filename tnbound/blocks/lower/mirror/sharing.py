"""Ways to share the spins of a block among p parts. Any way gives a proof; even ones are tight.

In the harmonic limit a part's E + λΣhS grows as √(t + |w|) + √(t − |w|), where t = Σ h|f|²S and
w = Σ h f² S. That is concave, so the best parts are all alike and each like the whole block.
"""

import math
from bisect import bisect_right
from collections import Counter
from itertools import pairwise
from typing import TypeAlias

import numpy as np

from tnbound.model.reduction import MergedSpins
from tnbound.support.jit import kernel
from tnbound.support.types import Array

#: One part, as (merged spin, cards from it) in order of phase.
Hand: TypeAlias = tuple[tuple[int, int], ...]

#: Each card is tried against this many others in a round of swaps.
_PARTNERS, _ROUNDS = 64, 8
#: Swaps break the likeness that lets parts share a solve, so they must gain at least this much.
_WORTHWHILE = 2e-5


class Deck:
    """A block at λ > 0 as a pile of spins-1/2 in order of phase, with no zero weight or field.

    Splitting a spin S into 2S cards changes nothing, since they merge back into it.
    """

    def __init__(self, block: MergedSpins, lam: float) -> None:
        sizes = np.abs(block.weights)
        top = float(sizes.max())
        #: The unit of energy.
        self.unit = top * top
        weights = block.weights / top
        self.sizes, self.angles = (sizes / top).tolist(), np.angle(weights).tolist()
        self.fields = (lam * (block.fields / top) / top).tolist()
        self._pulls, self._counts = weights**2 * (block.fields / block.fields.max()), block.dims - 1
        self._starts = [0, *np.cumsum(self._counts).tolist()]
        self.cards = self._starts[-1]

    def dealt(self, parts: int) -> Counter[Hand]:
        """The hands when the cards go round the parts in turn."""
        hands: Counter[Hand] = Counter()
        starts = self._starts
        # Neighbouring parts differ only where a merged spin starts.
        for card, stop in pairwise(sorted({parts, *(start % parts for start in starts)})):
            alike, hand = stop - card, []
            while card < self.cards:
                j = bisect_right(starts, card) - 1
                count = -((card - starts[j + 1]) // parts)
                hand.append((j, count))
                card += count * parts
            if hand:
                hands[tuple(hand)] += alike
        return hands

    def balanced(self, parts: int) -> Counter[Hand] | None:
        """The hands after swaps that raise the harmonic estimate, or None if those gain little."""
        spins = np.repeat(np.arange(len(self._counts)), self._counts)
        owners = np.arange(self.cards) % parts
        if not _swap(self._pulls[spins], owners, parts) > 1 + _WORTHWHILE:
            return None
        hands: list[Counter[int]] = [Counter() for _ in range(parts)]
        for owner, j in zip(owners.tolist(), spins.tolist(), strict=True):
            hands[owner][j] += 1
        return Counter(tuple(hand.items()) for hand in hands if hand)

    @property
    def balancing_cost(self) -> float:
        """Rough seconds for `balanced`."""
        return self.cards * min(self.cards, _PARTNERS) * _ROUNDS * 2e-8


@kernel
def _estimate(total: float, twist: complex) -> float:
    """√(t + |w|) + √(t − |w|)."""
    across = math.sqrt(max(total * total - twist.real**2 - twist.imag**2, 0.0))
    return math.sqrt(2 * abs(total + across))


@kernel
def _swap(pulls: Array, owners: Array, parts: int) -> float:
    """Swap cards between their owners, in place. Returns the factor by which the estimate rose."""
    n = len(pulls)
    sizes, totals, twists = np.zeros(n), np.zeros(parts), np.zeros(parts, np.complex128)
    for card in range(n):
        sizes[card] = abs(pulls[card])
        totals[owners[card]] += sizes[card]
        twists[owners[card]] += pulls[card]
    before, gained, draw = 1e-300, 0.0, 0
    for part in range(parts):
        before += _estimate(totals[part], twists[part])
    for _ in range(_ROUNDS):
        earlier = gained
        for card in range(n):
            for k in range(min(n, _PARTNERS)):
                draw = (draw * 1103515245 + 12345) % 2**31
                other = k if n <= _PARTNERS else (draw * n) >> 31
                a, b = owners[card], owners[other]
                if a == b:
                    continue
                size, pull = sizes[other] - sizes[card], pulls[other] - pulls[card]
                old = _estimate(totals[a], twists[a]) + _estimate(totals[b], twists[b])
                new = _estimate(totals[a] + size, twists[a] + pull)
                new += _estimate(totals[b] - size, twists[b] - pull)
                if new > old * (1 + _WORTHWHILE):
                    gained += new - old
                    owners[card], owners[other] = b, a
                    totals[a], twists[a] = totals[a] + size, twists[a] + pull
                    totals[b], twists[b] = totals[b] - size, twists[b] - pull
        if gained == earlier:
            break
    return 1 + gained / before
