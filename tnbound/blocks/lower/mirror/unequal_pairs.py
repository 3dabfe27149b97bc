"""A closer bound for all blocks of one size, from pairs whose two spins differ in length.

Equal pairs see an arc of phases as narrower than it is. Lay the n spins of a block along [0, n) in
order of phase. Pair those near the middle, three to one, with those near the ends, and the rest
one to one. Going forwards a pair spans at least its number of steps, as in `every_size`. But the
phases lie on a circle, and the way back is short in steps. So take any m and θ, and two cases.

- Some m steps in a row span θ or more. Start the line in their middle: the way back holds them.
- None do. Take equal pairs, n/2 apart. As a pair moves half way round, its angle turns from D into
  π − D, so it passes π/2. Within jm places on either side it stays above π/2 − jθ.

The lesser of the two bounds holds for every block.
"""

from functools import lru_cache

import numpy as np

from tnbound.blocks.excess import Excess, stacked
from tnbound.blocks.lower.mirror.energies import shape_energy
from tnbound.blocks.lower.mirror.singles_and_pairs import Halves
from tnbound.solvers.exact.spins.window import Spin
from tnbound.support.types import Array

#: As shares of a half block: the inner run, and the outer one of a third its length.
_INNER, _OUTER = 0.48, 0.16
#: No pair is further apart than this share of the block.
REACH = (1 + _INNER - _OUTER) / 2 + 0.1
#: Blocks of so many spins-1/2. Smaller ones gain nothing, and larger ones take too long.
LEAST, MOST = 16, 6000
#: Each run is cut into so many pieces, which take the least angle of any of their pairs.
_PIECES = 192
#: The m that are tried, as shares of the block.
_WINDOWS = (0.005, 0.012, 0.03)
#: Solves lie on a fixed grid, which all sizes share: these angles, and these multiples of 8.
_ANGLES = np.append(0, np.pi / 2 * 2 ** (np.arange(-48, 1) / 4))
_COUNTS = np.unique(8 * np.ceil(2 * 1.1 ** np.arange(70)))


def unequal_pairs(halves: Halves, spans: Array, counts: Array) -> Excess:
    """A bound for every block of each of these numbers of spins-1/2.

    ``spans[a]`` is at most the angle over a steps between sites, and at most π/2.
    """
    n = counts[:, None].astype(float)

    def span(steps: Array) -> Array:
        return spans[np.maximum(steps, 0).astype(int) // halves.per_site]

    def run(left: tuple[float, float], right: tuple[float, float]) -> tuple[Array, ...]:
        """For each piece: the least steps forwards and back, and its distance from the ends."""
        one, other = (n / 2 * (1 + np.linspace(*ends, _PIECES + 1)) for ends in (left, right))
        first, last = np.floor(one[:, :-1] + 1e-9), np.floor(other[:, 1:] - 1e-9)
        forwards = np.floor(other[:, :-1] + 1e-9) - np.floor(one[:, 1:] - 1e-9)
        return forwards, n - last + first, np.minimum(first, n - 1 - last)

    # The third run is the first one's mirror image.
    runs = run((-1, _OUTER - 1), (0, _INNER)), run((_OUTER - 1, -_INNER), (_INNER, 1 - _OUTER))
    bounds = []
    for share in _WINDOWS:
        side = np.floor(share * n / 2)
        window = 2 * side + 1
        gaps = [(span(ahead) - span(back - window)).max(axis=1) for ahead, back, _ in runs]
        theta = np.maximum(np.maximum(*gaps), 1e-9)[:, None]
        wide = Excess(0.0, 0.0)
        for (ahead, back, room), part, weight in zip(
            runs, (4, 2), (_INNER + _OUTER, 1 - _INNER - _OUTER), strict=True
        ):
            behind = np.where(room >= side, theta + span(back - window), span(back))
            angles = np.minimum(span(ahead), behind)
            wide += _mean(halves, part, counts, angles, np.full(angles.shape, weight / _PIECES))
        levels = np.arange(1, 65)
        masses = np.diff(np.minimum(4 * window * levels / n, 1), prepend=0, append=1)
        # Rounding these angles down to every third of the grid saves solves.
        raised = np.append(np.pi / 2 - theta * levels, np.zeros_like(n), axis=1)
        raised = _ANGLES[np.maximum((np.searchsorted(_ANGLES, raised) - 1) // 3 * 3, 0)]
        spread = _mean(halves, 2, counts, np.maximum(raised, span(n // 2)), masses)
        bounds.append(Excess(np.minimum(wide.value, spread.value), wide.slope))
    found = stacked(bounds)
    return found.at((found.value.argmax(axis=0), np.arange(len(counts))))


def _mean(halves: Halves, part: int, counts: Array, angles: Array, weights: Array) -> Excess:
    """The weighted sum along each row of W for two spins, with 1/part of ``counts`` in one.

    W is concave in the count and in the cosine, and rises with the angle.
    """
    below = np.clip(np.searchsorted(_ANGLES, angles, "right") - 1, 0, len(_ANGLES) - 2)
    on_grid = _ANGLES[below] == angles
    angle_nodes = _ANGLES[np.union1d(below, below[~on_grid] + 1)][::-1]
    first = np.searchsorted(_COUNTS, counts.min(), "right") - 1
    count_nodes = _COUNTS[first : np.searchsorted(_COUNTS, counts.max()) + 1]
    total, cosines = Excess(0.0, 0.0), np.minimum(np.cos(angles) + 1e-15, 1)
    for count, mark in zip(count_nodes.tolist(), np.eye(len(count_nodes)), strict=True):
        solved = stacked(_pair(count, part, angle, halves.lam) for angle in angle_nodes.tolist())
        rows = solved.chords(np.cos(angle_nodes), cosines) * weights
        share = np.interp(counts, count_nodes, mark)
        total += Excess(rows.value.sum(axis=1), rows.slope.sum(axis=1)) * share
    return halves.rescaled(total)


@lru_cache(maxsize=2**14)
def _pair(count: float, part: int, angle: float, lam: float) -> Excess:
    spins = count / 2 / part, count / 2 * (part - 1) / part
    shape = (Spin(spins[0], 1.0, lam, 0.0), Spin(spins[1], 1.0, lam, angle))
    energy = shape_energy(shape if angle else (Spin(count / 2, 1.0, lam, 0.0),), 1e-5)
    return Excess(energy.lower + lam * count / 2, count / 2 - energy.mean / lam)
