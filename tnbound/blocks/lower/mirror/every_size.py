"""A proof for all blocks of each size at once, where sites differ only in phase.

Sort a block of n sites by phase and pair each spin with the one n//2 sites on. Whichever way
round the circle, a pair then spans n//2 + 1 sites, so its angle is at least the narrowest such
span in the chain. The energy of a pair only rises with its angle.
"""

from bisect import bisect_left
from collections.abc import Iterable
from functools import partial

import numpy as np

from tnbound.blocks.excess import Excess, stacked
from tnbound.blocks.lower.mirror.singles_and_pairs import Halves, even_ladder
from tnbound.blocks.lower.mirror.unequal_pairs import LEAST, MOST, unequal_pairs
from tnbound.support.types import Array

#: Blocks of up to this many spins-1/2 get their own solves; larger ones lie on chords.
_EVERY_SIZE = 256
_MOST_SPAN_STEPS = 4e8


def narrowest_spans(regions: Iterable[Array], largest: int, reach: float = 0.5) -> Array:
    """For a = 0 … reach·largest, at most the narrowest span of a + 1 phases of any one region."""
    spans = np.full(int(reach * largest) + 1, np.pi / 2)
    for phases in regions:
        ring, count = np.sort(phases), min(len(spans), int(reach * len(phases)) + 1)
        twice = np.concatenate([ring, ring + np.pi])
        stride = int(len(ring) * count / _MOST_SPAN_STEPS) + 1
        for a in range(0, count, stride):
            width = (twice[a : a + len(ring)] - ring).min()
            these = spans[a : min(a + stride, count)]
            np.minimum(these, width, out=these)
    # Chords between sizes need spans that never fall.
    return np.minimum.accumulate(spans[::-1])[::-1]


class SizeBounds:
    """For n = 0 … largest, a bound on the excess of every block of n sites.

    All start from aligned spins. A size gets its pairs when `refine` asks for them.
    """

    def __init__(self, halves: Halves, spans: Array, largest: int) -> None:
        self._halves, self._spans, per_site = halves, spans, halves.per_site
        rungs = even_ladder(largest * per_site, dense=_EVERY_SIZE, ratio=1.05)
        aligned = stacked(map(halves.aligned, rungs))
        self.excess = aligned.chords(rungs, np.arange(largest + 1) * per_site)
        self._dense = min(largest, _EVERY_SIZE // per_site)
        steps = even_ladder(largest, dense=max(self._dense, 2), ratio=1.05)
        self._cuts = sorted(
            {self._dense, *(n for n in steps if self._dense < n < largest), largest}
        )
        self._paired, self._closer = (np.arange(largest + 1) == 0 for _ in range(2))

    def refine(self, size: int) -> bool:
        """Prove this size by pairs, with its neighbours if it is large. False if that is done."""
        if self._paired[size]:
            return False
        halves, sizes = self._halves, self._run(size)
        if len(sizes) > 1:
            self.raise_to(sizes, _cell(halves, sizes * halves.per_site // 2, self._cosines(sizes)))
        if len(sizes) == 1 or sizes[-1] == self._cuts[-1]:
            paired = partial(halves.paired, cos=float(self._cosines(sizes)[-1]))
            self.raise_to(sizes[-1:], halves.from_pairs(int(sizes[-1]) * halves.per_site, paired))
        self._paired[sizes[len(sizes) > 1 :]] = True
        return True

    def close_in(self, size: int, spans: Array) -> bool:
        """The same by unequal pairs, with ``spans`` that go as far as their `REACH`."""
        sizes, per_site = self._run(size), self._halves.per_site
        if self._closer[size] or sizes[0] * per_site < LEAST or sizes[-1] * per_site > MOST:
            return False
        self.raise_to(sizes, unequal_pairs(self._halves, spans, sizes * per_site))
        self._closer[sizes] = True
        return True

    def _run(self, size: int) -> Array:
        if size <= self._dense:
            return np.array([size])
        cell = bisect_left(self._cuts, size)
        return np.arange(self._cuts[cell - 1], self._cuts[cell] + 1)

    def raise_to(self, sizes: Array, bounds: Excess) -> None:
        """Keep better bounds for these rising sizes. Larger blocks are no cheaper."""
        self.excess.raise_to(sizes, bounds)
        self.excess.raise_to(slice(sizes[-1] + 1, None), self.excess.at(sizes[-1]))

    def _cosines(self, sizes: Array) -> Array:
        return np.minimum(np.cos(self._spans[sizes // 2]) + 1e-15, 1.0)


def _cell(halves: Halves, pairs: Array, cosines: Array) -> Excess:
    """Chords in the number of pairs and in the cosine, from the four corners of a run of sizes."""
    ends = [int(pairs[0] - pairs[0] % 2), int(pairs[-1] + pairs[-1] % 2)]
    widest, narrowest = float(cosines[-1]), float(cosines[0])
    wide, narrow = (
        stacked(halves.paired(end, cos) for end in ends).chords(ends, pairs)
        for cos in (widest, narrowest)
    )
    share = (cosines - widest) / (narrowest - widest or 1.0)
    return wide * (1 - share) + narrow * share
