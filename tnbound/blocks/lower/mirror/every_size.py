"""A proof for all blocks of each size at once, where sites differ only in phase.

Sort a block of n sites by phase and pair each spin with the one n//2 sites on. Whichever way
round the circle, a pair then spans n//2 + 1 sites, so its angle is at least the narrowest such
span in the chain. The energy of a pair only rises with its angle.
"""

from collections.abc import Iterable
from functools import partial
from itertools import pairwise

import numpy as np

from tnbound.blocks.lower.mirror.singles_and_pairs import Halves, even_ladder
from tnbound.support.types import Array

#: Blocks of up to this many spins-1/2 get their own solves; larger ones lie on chords.
_EVERY_SIZE = 256
_MOST_SPAN_STEPS = 4e8


def narrowest_spans(regions: Iterable[Array], largest: int) -> Array:
    """For a = 0 … largest//2, at most the narrowest span of a + 1 phases of any one region."""
    spans = np.full(largest // 2 + 1, np.pi / 2)
    for phases in regions:
        ring, count = np.sort(phases), min(len(spans), len(phases) // 2 + 1)
        twice = np.concatenate([ring, ring + np.pi])
        stride = int(len(ring) * count / _MOST_SPAN_STEPS) + 1
        for a in range(0, count, stride):
            width = (twice[a : a + len(ring)] - ring).min()
            these = spans[a : min(a + stride, count)]
            np.minimum(these, width, out=these)
    # Chords between sizes need spans that never fall.
    return np.minimum.accumulate(spans[::-1])[::-1]


def size_excess(halves: Halves, spans: Array, largest: int) -> Array:
    """For n = 0 … largest, a bound on the excess W of every block of n sites."""
    counts = np.arange(largest + 1) * halves.per_site
    cosines = np.minimum(np.cos(spans[np.arange(largest + 1) // 2]) + 1e-15, 1.0)
    rungs = even_ladder(int(counts[-1]), dense=_EVERY_SIZE, ratio=1.05)
    excess = np.interp(counts, rungs, [halves.aligned(count) for count in rungs])

    dense = min(largest, _EVERY_SIZE // halves.per_site)
    steps = np.array(even_ladder(largest, dense=max(dense, 2), ratio=1.05))
    cuts = [dense, *steps[(steps > dense) & (steps < largest)].tolist(), largest]
    for low, high in pairwise(dict.fromkeys(cuts)):
        cell = slice(low, high + 1)
        excess[cell] = np.maximum(excess[cell], _cell(halves, counts[cell] // 2, cosines[cell]))
    for size in {*range(1, dense + 1), largest}:
        own = halves.from_pairs(int(counts[size]), partial(halves.paired, cos=float(cosines[size])))
        excess[size] = np.maximum(excess[size], own)
    return np.maximum.accumulate(excess)


def _cell(halves: Halves, pairs: Array, cosines: Array) -> Array:
    """Chords in the number of pairs and in the cosine, from the four corners of a run of sizes."""
    ends = [int(pairs[0] - pairs[0] % 2), int(pairs[-1] + pairs[-1] % 2)]
    widest, narrowest = float(cosines[-1]), float(cosines[0])
    wide, narrow = (
        np.interp(pairs, ends, [halves.paired(end, cos) for end in ends])
        for cos in (widest, narrowest)
    )
    if narrowest == widest:
        return wide
    return wide + (narrow - wide) * ((cosines - widest) / (narrowest - widest))
