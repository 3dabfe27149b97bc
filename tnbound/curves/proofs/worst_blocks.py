"""The worst block of one size, among sites that differ only in phase.

The mirror bound at its best is concave in the numbers of sites at each phase. So among blocks of
one size it is least at a *corner*, where every phase but one is full or empty. The corners are
walked in order of phase, and a branch ends once its pairs show that it costs no less than the
narrowest arc. Each corner that is left gets a mirror bound of its own.
"""

from bisect import bisect_left

import numpy as np

from tnbound.blocks.excess import Excess, stacked
from tnbound.blocks.lower.mirror.every_size import SizeBounds
from tnbound.blocks.lower.mirror.singles_and_pairs import Halves
from tnbound.curves.proofs.protocol import Question
from tnbound.support.jit import kernel
from tnbound.support.types import Array

MOST_KINDS = 48
#: The pairs are solved at so many angles, and looked up at so many.
_SOLVED_ANGLES, _ANGLES = 13, 2048
#: Modelled seconds for one phase of one branch of the walk.
_STEP_SECONDS = 6e-9
_MOST_CORNERS = 3000
#: Corners within this share of the arc are not worth telling apart from it.
_SLACK = 3e-4
#: Sizes up to this are proven one by one, and larger ones on chords between a ladder of this ratio.
_EVERY_SIZE, _RATIO = 32, 1.08


class WorstBlocks:
    """Raises `SizeBounds` at one λ, for as long as the budget lasts."""

    def __init__(self, question: Question, halves: Halves, bounds: SizeBounds, lam: float) -> None:
        self._cache, self._halves, self._bounds, self._lam = question.cache, halves, bounds, lam
        sites, allowed = question.sites, question.allowed
        region = next(allowed.regions()) if allowed.translated else np.arange(sites.n)
        self._kinds, self._capacity = np.unique(sites.kinds[region], return_counts=True)
        self._phases, self._spans = sites.phases[self._kinds], question.spans
        self._site_limit = sites.distinct.select([0]).mean_limit
        self._left, self._worst = question.cache.budgets.worst_blocks, dict[int, Excess]()
        self._filled = _subset_sums(self._capacity, allowed.largest)
        ladder = np.ceil(_EVERY_SIZE * _RATIO ** np.arange(200) / 2) * 2
        nodes = np.union1d(np.flatnonzero(self._filled), [*range(_EVERY_SIZE), *ladder])
        self._nodes = [*nodes[nodes < allowed.largest].astype(int).tolist(), allowed.largest]

    def refine(self, size: int) -> bool:
        """Prove the sizes around this one. False if that is done, or the budget is spent.

        Between two sizes that whole phases fill, the corners move along straight lines, so the
        chord between the ends holds.
        """
        above = bisect_left(self._nodes, size)
        ends = self._nodes[above - (self._nodes[above] > size) : above + 1]
        new = [end for end in ends if end not in self._worst]
        if self._left <= 0 or size < 2 or not new:
            return False
        self._worst |= {end: self._least(end) for end in new}
        for cell in (self._nodes[max(i - 1, 0) : i + 1] for i in range(above - 1, above + 2)):
            if cell := [end for end in cell if end in self._worst]:
                sizes = np.arange(cell[0], cell[-1] + 1)
                known = stacked(self._worst[end] for end in cell)
                self._bounds.raise_to(sizes, known.chords(cell, sizes))
        return True

    def _least(self, size: int) -> Excess:
        """A bound on every corner of this size."""
        self._bounds.refine(size)
        start = self._bounds.excess.at(size)
        if size < 2:
            return start
        least = self._mirrored(self._arc(size)) * (1 - _SLACK)
        corners, floors, ceiling = self._corners(size, start.value, least.value)
        seconds = self._left / 2
        for corner, floor in zip(corners, floors, strict=True):
            if floor >= min(least.value, ceiling):
                break
            if self._left < seconds:
                ceiling = floor
                break
            least = min(least, self._mirrored(corner))
        return Excess(min(least.value, ceiling), least.slope)

    def _arc(self, size: int) -> Array:
        ring = np.repeat(np.arange(len(self._kinds)), self._capacity)
        twice = np.concatenate([self._phases[ring], self._phases[ring] + np.pi])
        sums, squares = (np.append(0, np.cumsum(twice**power)) for power in (1, 2))
        spread = (squares[size:] - squares[:-size]) * size - (sums[size:] - sums[:-size]) ** 2
        block = np.roll(ring, -int(np.argmin(spread[: len(ring)])))[:size]
        return np.bincount(block, minlength=len(self._kinds))

    def _mirrored(self, counts: Array) -> Excess:
        shape = self._cache.shape(np.repeat(self._kinds, counts))
        self._left -= shape.screen_seconds
        [(lower, mean)] = self._cache.screen([shape], self._lam)
        limit = counts.sum() * self._site_limit
        return Excess(lower + self._lam * limit, limit - mean)

    def _corners(self, size: int, low: float, high: float) -> tuple[Array, Array, float]:
        """Those whose pairs lie below a ceiling, lowest first: ``high``, or less if too many do."""
        halves, per_site = self._halves, self._halves.per_site
        cosines = np.append(0.0, np.cos(np.linspace(np.pi / 2, 0, _SOLVED_ANGLES)[1:]))
        solved = [
            halves.with_single(size * per_site, lambda p, c=cos: halves.paired(p, c)).value  # type: ignore[misc]
            for cos in cosines.tolist()
        ]
        # W is concave in the cosine and rises with the angle, so rounding the angle down is safe.
        table = np.interp(np.cos(np.arange(_ANGLES + 1) * np.pi / 2 / _ANGLES), cosines, solved)
        table = np.minimum.accumulate(table[::-1])[::-1].copy()
        spans = self._spans[np.arange(size * per_site // 2 + 1) // per_site]
        filled = np.zeros(size * per_site + 1, bool)
        filled[::per_site] = self._filled[: size + 1]
        amounts = np.flatnonzero(filled[::-1][1 : self._capacity.max() * per_site]) + 1
        arguments = self._phases, self._capacity * per_site, amounts, size * per_site, table, spans
        steps = int(self._left / 8 / _STEP_SECONDS / len(self._kinds))
        corners, floors = (
            np.zeros((_MOST_CORNERS, len(self._kinds)), np.int64),
            np.zeros(_MOST_CORNERS),
        )
        for share in (1, 0.6, 0.3):
            ceiling = low + share * (high - low)
            count, taken = _walk(*arguments, ceiling, steps, corners, floors)
            self._left -= taken * _STEP_SECONDS * len(self._kinds)
            self._cache.account.spend(taken * _STEP_SECONDS * len(self._kinds))
            if count >= 0:
                order = np.argsort(floors[:count], kind="stable")
                return corners[order] // per_site, floors[order], ceiling
        return corners[:0], floors[:0], low


def _subset_sums(capacity: Array, largest: int) -> Array:
    """For each size up to ``largest``, whether some whole phases hold just that many sites."""
    filled = np.arange(largest + 1) == 0
    for count in capacity[capacity <= largest].tolist():
        filled[count:] |= filled[:-count].copy()
    return filled


@kernel
def _pairs_floor(
    places: Array, counts: Array, decided: int, size: int, table: Array, spans: Array
) -> float:
    """The least mean of ``table`` over the pairs (i, i + size//2) of any block that begins so.

    ``counts`` holds the decided phases, and then full ones. The later sites of a true block lie no
    nearer than those, and the gap back to its first site is no narrower than any other.
    """
    half, gap, previous = size // 2, 0.0, 0
    for kind in range(1, decided):
        if counts[kind]:
            gap, previous = max(gap, places[kind] - places[previous]), kind
    one = other = rank = one_end = other_end = 0
    total = 0.0
    while rank < half:
        while one_end + counts[one] <= rank:
            one_end, one = one_end + counts[one], one + 1
        while other_end + counts[other] <= rank + half:
            other_end, other = other_end + counts[other], other + 1
        stop = min(half, one_end + counts[one], other_end + counts[other] - half)
        angle = places[other] - places[one]
        if other < decided:
            angle = min(angle, np.pi - angle)
        elif one < decided:
            back = places[one] - places[0] + gap + spans[min(size - stop - half, half)]
            angle = max(min(angle, back), spans[half])
        else:
            angle = spans[half]
        total += (stop - rank) * table[
            int(min(angle / np.pi * 2, 1) * (len(table) - 1) * (1 - 1e-12))
        ]
        rank = stop
    return total / half


@kernel
def _walk(
    phases: Array,
    capacity: Array,
    amounts: Array,
    size: int,
    table: Array,
    spans: Array,
    ceiling: float,
    most_steps: int,
    corners: Array,
    floors: Array,
) -> tuple[int, int]:
    """List the corners below ``ceiling``. Returns their number (−1 if cut short) and the steps.

    Each is met from the phase that follows its widest gap. One phase may hold one of ``amounts``.
    """
    kinds, found, steps = len(phases), 0, 0
    places, full = np.zeros(kinds), np.zeros(kinds, np.int64)
    counts, choice = np.zeros(kinds, np.int64), np.zeros(kinds, np.int64)
    for start in range(kinds):
        for kind in range(kinds):
            turns, index = divmod(start + kind, kinds)
            places[kind] = phases[index] + turns * np.pi
            counts[kind] = full[kind] = capacity[index]
        level, choice[0] = 0, -2
        while level >= 0:
            # The choices at one phase are: full (−1), each of the amounts, and then empty.
            choice[level] += 1
            option = choice[level]
            if option > len(amounts) or (option == len(amounts) and level == 0):
                counts[level] = full[level]
                level -= 1
                continue
            counts[level] = full[level] if option < 0 else 0
            if 0 <= option < len(amounts):
                if amounts[option] >= full[level]:
                    choice[level] = len(amounts) - 1
                    continue
                counts[level] = amounts[option]
            placed = partial = room = last = 0
            gap = 0.0
            for kind in range(kinds):
                room += counts[kind]
                if kind <= level and counts[kind]:
                    placed, partial = room, partial + (counts[kind] < full[kind])
                    gap, last = max(gap, places[kind] - places[last]), kind
            steps += 1
            if steps > most_steps:
                return -1, steps
            if partial > 1 or not placed <= size <= room:
                continue
            if gap > places[0] + np.pi - places[level] + 1e-9:
                continue
            floor = _pairs_floor(places, counts, level + 1, size, table, spans)
            if floor >= ceiling:
                continue
            if placed < size:
                level += 1
                choice[level] = -2
            elif found == len(floors):
                return -1, steps
            else:
                for kind in range(kinds):
                    corners[found, (start + kind) % kinds] = counts[kind] * (kind <= level)
                floors[found] = floor
                found += 1
    return found, steps
