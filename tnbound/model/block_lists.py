"""Lists of blocks. Each is a row of kinds or of sites, in rising order and padded with −1."""

from collections.abc import Iterable, Sequence

import numpy as np

from tnbound.model.bracelets import bracelets
from tnbound.model.counting import count_blocks
from tnbound.support.types import Array

#: The most entries in a list, whatever its number of rows.
MOST_ENTRIES = 4_000_000


def padded(blocks: Iterable[Sequence[int]]) -> Array:
    """Blocks of any sizes as the rows of one array."""
    rows = list(blocks)
    members = np.full((len(rows), max(map(len, rows))), -1, np.int32)
    for row, block in zip(members, rows, strict=True):
        row[: len(block)] = block
    return members


def kinds_of(blocks: Array, kinds: Array) -> Array:
    """Rows of sites as rows of their kinds."""
    beyond = len(kinds)
    members = np.sort(np.append(kinds, beyond)[blocks], axis=1)
    return np.where(members == beyond, -1, members).astype(np.int32)


def multisets(capacity: Array, largest: int, limit: int) -> Array | None:
    """Every block of up to ``largest`` sites with at most capacity[c] of kind c.

    Returns None, before building them, if there are more than ``limit``.
    """
    kinds = np.flatnonzero(capacity)
    room = capacity[kinds]
    levels = [np.arange(len(kinds), dtype=np.int32)[:, None]]
    run, total = np.ones(len(kinds), np.int64), len(kinds)
    for _ in range(largest - 1):
        last = levels[-1][:, -1]
        start = last + (run == room[last])
        total += int((len(kinds) - start).sum())
        if total > limit or total * largest > MOST_ENTRIES:
            return None
        parent, added = _ranges(start, np.full_like(start, len(kinds)))
        run = np.where(added == last[parent], run[parent] + 1, 1)
        levels.append(np.column_stack([levels[-1][parent], added]))
    return _stacked([kinds[level] for level in levels]) if total <= limit else None


def multisets_with(kind: int, capacity: Array, largest: int, limit: int) -> Array | None:
    """Those of the `multisets` that hold a site of this kind."""
    if largest == 1:
        return np.array([[kind]], np.int32)
    kinds = np.arange(len(capacity))
    others = multisets(capacity - (kinds == kind), largest - 1, limit)
    if others is None:
        return None
    rows = np.pad(others, ((1, 0), (1, 0)), constant_values=-1)
    rows[:, 0] = kind
    return kinds_of(rows, kinds)


def distinct_multisets(capacity: Array, largest: int, limit: int) -> Array | None:
    """As `multisets` for evenly spaced phases, with one block for each bracelet."""
    zeta, most = len(capacity), int(capacity.max())
    total = 0
    for size in range(1, largest + 1):
        total += count_blocks(size, zeta * most, zeta)
        if total > limit or total * max(largest, zeta) > MOST_ENTRIES:
            return None
    levels = []
    for size in range(1, largest + 1):
        words = np.array(list(bracelets(size, zeta, most)))
        placed = np.zeros((0, zeta), np.int64)
        for turn in range(2 * zeta):
            image = np.roll(words if turn < zeta else words[:, ::-1], turn, axis=1)
            fits = (image <= capacity).all(axis=1)
            placed, words = np.concatenate([placed, image[fits]]), words[~fits]
        kinds = np.tile(np.arange(zeta), len(placed))
        levels.append(np.repeat(kinds, placed.ravel()).reshape(-1, size))
    return _stacked(levels)


def close_sets(later: Sequence[Array], limit: int) -> Array | None:
    """Every set of sites that are all close to one another, or None past ``limit``.

    ``later[j]`` lists, in rising order, the sites after j that are close to it.
    """
    blocks: list[tuple[int, ...]] = []
    for site, near in enumerate(later):
        stack: list[tuple[tuple[int, ...], list[int]]] = [((site,), near.tolist())]
        while stack:
            block, candidates = stack.pop()
            blocks.append(block)
            if len(blocks) + len(stack) > limit or 2 ** len(block) > 2 * limit:
                return None
            for added in candidates:
                shared = sorted(set(candidates).intersection(later[added].tolist()))
                stack.append(((*block, added), shared))
    return padded(blocks)


def _ranges(starts: Array, stops: Array) -> tuple[Array, Array]:
    """All the ranges in a row: for each entry, which range it is from, and its value."""
    lengths = stops - starts
    parent = np.repeat(np.arange(len(starts)), lengths)
    return parent, np.arange(len(parent)) + (stops - np.cumsum(lengths))[parent]


def _stacked(levels: list[Array]) -> Array:
    width = max(level.shape[1] for level in levels if len(level))
    rows = (level for level in levels if len(level))
    filled = [np.pad(row, ((0, 0), (0, width - row.shape[1])), constant_values=-1) for row in rows]
    return np.concatenate(filled).astype(np.int32)
