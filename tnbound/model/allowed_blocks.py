"""Where the blocks of a class of states can lie on a given chain or lattice."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from tnbound.model.classes import Producible, Separable, Wide
from tnbound.model.site_kinds import SiteKinds
from tnbound.support.types import Array

MOST_LATTICE_SITES = 20_000
#: No list holds all blocks of more sites than this, unless their phases repeat.
_LISTED_SIZE = 17
#: Distances that differ by rounding count as equal, which can only allow more blocks.
DISTANCE_ROUNDING = 1e-9


class AllowedBlocks:
    """A class of states, as limits on the size, the reach and the number of its blocks."""

    def __init__(self, sites: SiteKinds, states: Producible | Separable | Wide) -> None:
        self.sites, n = sites, sites.n
        self.parts: int | None = None  #: the number of blocks, where that is what is limited
        self.window: int | None = None  #: a block lies within this many consecutive sites
        self.distance: float | None = None  #: or its sites lie within this distance
        if isinstance(states, Producible):
            self.largest = states.k
        elif isinstance(states, Separable):
            # More blocks never cost less, since a block may hold a product state.
            self.largest, self.parts = n - states.k + 1, states.k
        elif states.k is not None or sites.obs.positions is None:
            self.largest = states.k or min(int((states.distance or 0) + DISTANCE_ROUNDING) + 1, n)
            self.window = self.largest if 1 < self.largest < n else None
        else:
            self.distance = states.distance
            self.largest = 1 + max(map(len, self.later))
        if self.largest in (1, n):
            self.parts = None

    @property
    def local(self) -> bool:
        """Whether it matters where a block's sites are, and not only what kinds they are."""
        return self.window is not None or self.distance is not None

    @property
    def translated(self) -> bool:
        """Whether blocks that start at the first site stand for all the others."""
        sites = self.sites
        worthwhile = self.window is not None or (self.largest <= _LISTED_SIZE and not sites.regular)
        return self.distance is None and worthwhile and sites.translation_invariant

    @cached_property
    def later(self) -> list[Array]:
        """For each site, the later ones that can share a block with it."""
        n, positions = self.sites.n, self.sites.obs.positions
        if self.window is not None:
            return [np.arange(j + 1, min(j + self.window, n)) for j in range(n)]
        assert positions is not None and self.distance is not None
        if n > MOST_LATTICE_SITES:
            raise ValueError(
                f"Wide(distance=…) handles up to {MOST_LATTICE_SITES} sites, not {n}. "
                "Use Producible(k), or a part of the lattice."
            )
        reach = self.distance * (1 + DISTANCE_ROUNDING)
        distances = (np.linalg.norm(positions[j + 1 :] - positions[j], axis=1) for j in range(n))
        return [j + 1 + np.flatnonzero(d <= reach) for j, d in enumerate(distances)]

    def regions(self) -> Iterator[Array]:
        """Sets of sites such that every block, or a translate of it, lies within one of them."""
        n = self.sites.n
        if self.window is not None:
            starts = range(1 if self.translated else n - self.window + 1)
            yield from (np.arange(start, start + self.window) for start in starts)
        elif self.distance is not None:
            yield from (np.append(j, near) for j, near in enumerate(self.later))
        else:
            yield np.arange(n)

    def tiles(self) -> list[Array]:
        """A partition of a local class into blocks that are as large as is easy to find."""
        n = self.sites.n
        if self.window is not None:
            return np.split(np.arange(n), np.arange(self.window, n, self.window))
        free, tiles = np.ones(n, bool), []
        for site in range(n):
            block, candidates = [], np.append(site, self.later[site])
            while free[site] and len(candidates := candidates[free[candidates]]):
                block.append(candidates[0])
                candidates = np.intersect1d(candidates, self.later[block[-1]])
            if block:
                free[block] = False
                tiles.append(np.array(block))
        return tiles
