"""One block from each class under rotation and reflection of the phases."""

from collections.abc import Iterator
from itertools import accumulate


def bracelets(k: int, zeta: int, capacity: int) -> Iterator[tuple[int, ...]]:
    """Lazily yield one vector of phase counts from each class under rotation and reflection.

    Each has ``zeta`` entries of at most ``capacity``, which sum to k.
    """
    if not 0 <= k <= zeta * capacity:
        return
    if 2 * k > zeta * capacity:
        for absent in bracelets(zeta * capacity - k, zeta, capacity):
            yield tuple([capacity - count for count in absent])
    elif k == 0:
        yield (0,) * zeta
    elif k >= zeta:
        yield from _greatest_words(zeta, k, largest=capacity, zeros=zeta)
    else:
        # Mostly empty classes would lead the search into long dead ends. The k steps from one
        # spin to the next, round the circle, name the same bracelet.
        for steps in _greatest_words(k, zeta, largest=zeta, zeros=capacity - 1):
            counts = [0] * zeta
            for place in accumulate(steps):
                counts[place - steps[0]] += 1
            yield tuple(counts)


def _greatest_words(length: int, total: int, largest: int, zeros: int) -> Iterator[tuple[int, ...]]:
    """The words with this positive sum that no rotation or reflection of them exceeds.

    No entry is above ``largest``, and no more than ``zeros`` zeros stand in a row. Words grow by
    the rule of Fredricksen, Kessler and Maiorana: an entry is at most the one a period before it.
    """
    word = [0] * length
    first = range(-(-total // length), min(largest, total) + 1)
    # Each: a place, its entry, the period up to there, the sum still to place, the zeros in a row.
    stack = [(0, entry, 1, total - entry, 0) for entry in first]
    while stack:
        place, word[place], period, left, run = stack.pop()
        place += 1
        if place == length:
            if not left and length % period == 0 and _tops_reflections(word):
                yield tuple(word)
            continue
        after, repeat = length - place - 1, word[place - period]
        least = max(left - after * word[0], int(run == zeros))
        for entry in range(least, min(repeat, left - after // (zeros + 1)) + 1):
            grown = period if entry == repeat else place + 1
            stack.append((place, entry, grown, left - entry, 0 if entry else run + 1))


def _tops_reflections(word: list[int]) -> bool:
    backward = word[::-1] * 2
    starts = (i for i in range(len(word)) if backward[i] == word[0])
    return all(backward[i : i + len(word)] <= word for i in starts)
