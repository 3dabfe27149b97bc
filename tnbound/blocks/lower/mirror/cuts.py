"""The mirror bound of one way to cut a block: its cost, and then its value."""

import math
from collections import Counter, defaultdict
from functools import cached_property

from tnbound.blocks.lower.mirror.energies import (
    MOST_ANCHORS,
    Shape,
    pair_chords,
    shape_cost,
    shape_energy,
)
from tnbound.blocks.lower.mirror.sharing import Deck, Hand
from tnbound.solvers.exact.spins.one_spin import ROUNDOFF
from tnbound.solvers.exact.spins.window import Spin

#: Sizes and angles are rounded to this, so that parts alike but for a rotation are solved once.
_GRAIN = 2.0**-40


class Cut:
    """The bound G ≥ (1/p) Σ E(p×T) over the parts T. By default they are dealt in turn."""

    def __init__(self, deck: Deck, parts: int, hands: Counter[Hand] | None = None) -> None:
        self.parts, self.part_size = parts, -(-deck.cards // parts)
        self._unit, self._accuracy = deck.unit, 1e-9 if parts == 2 else 1e-6
        #: For each shape: how many parts have it, and the sum of their errors in O.
        self._shapes: dict[Shape, list[float]] = defaultdict(lambda: [0, 0.0])
        for hand, count in (hands or deck.dealt(parts)).items():
            shape, error = _shape(deck, hand, parts)
            self._shapes[shape][0] += count
            self._shapes[shape][1] += count * error
        self._pairs: dict[Shape, list[Shape]] = defaultdict(list)
        for shape in sorted(self._shapes):
            if len(shape) == 2 and shape[0].spin == shape[1].spin:
                self._pairs[shape[0], shape[1]._replace(angle=0.0)].append(shape)
        paired = {shape for shapes in self._pairs.values() for shape in shapes}
        self._others = [shape for shape in self._shapes if shape not in paired]

    @cached_property
    def least_cost(self) -> float:
        """Rough seconds for the parts that have no cheaper bound to fall back on."""
        return sum(shape_cost(shape, self._accuracy) for shape in self._others)

    @cached_property
    def cost(self) -> float:
        """Rough seconds for a bound that is about as good as this cut can give."""
        return self.least_cost + sum(
            min(len(shapes), 3) * shape_cost(shapes[0], self._accuracy)
            for shapes in self._pairs.values()
        )

    def bound(self, seconds: float) -> tuple[float, float]:
        """The proven G and λ⟨M⟩. The pairs get what the other parts leave of ``seconds``."""
        found = {shape: shape_energy(shape, self._accuracy)[::2] for shape in self._others}
        seconds -= self.least_cost
        waiting = sum(map(len, self._pairs.values()))
        # The nearer to parallel, the more a solve gains over the free chord.
        for pair, shapes in sorted(self._pairs.items(), key=lambda item: item[1][0][1].angle):
            cost = shape_cost(shapes[0], self._accuracy)
            share = max(seconds * len(shapes) / waiting / cost, 1)
            solves = min(len(shapes), MOST_ANCHORS, int(share)) if cost <= seconds else 0
            angles = [shape[1].angle for shape in shapes]
            found.update(
                zip(shapes, pair_chords(pair, angles, solves, self._accuracy), strict=True)
            )
            seconds -= solves * cost if solves else 0.0
            waiting -= len(shapes)
        lowers, mean = [], 0.0
        for shape, (count, error) in self._shapes.items():
            energy, field = found[shape][0], sum(site.field * site.spin for site in shape)
            # Changing O by ν takes at most ν from the square root of E + Σ field·spin.
            margin = 2 * error * math.sqrt(abs(energy + field) + 8 * ROUNDOFF * field)
            lowers.append(count * (energy - 8 * ROUNDOFF * (field + abs(energy))) - margin)
            mean += count * found[shape][1]
        return math.fsum(lowers) / self.parts * self._unit, mean / self.parts * self._unit


def _shape(deck: Deck, hand: Hand, parts: int) -> tuple[Shape, float]:
    """The shape of p×T, and the norm of the change in O from rounding it."""
    held = [(parts * count / 2, j) for j, count in hand]
    if len(held) == 1:
        spin, j = held[0]
        return (Spin(spin, deck.sizes[j], deck.fields[j], 0.0),), 0.0
    # Neither a rotation nor a reflection of all phases changes E, nor does the sign of a weight.
    shapes = []
    for order in (held, held[::-1]):
        origin, sense, sites = deck.angles[order[0][1]], 0.0, []
        for spin, j in order:
            angle = math.remainder(deck.angles[j] - origin, math.pi)
            sense = sense or (angle and math.copysign(1.0, angle))
            size = round(deck.sizes[j] / _GRAIN) * _GRAIN
            sites.append(Spin(spin, size, deck.fields[j], round(sense * angle / _GRAIN) * _GRAIN))
        shapes.append(tuple(sites))
    return min(shapes), 1.1 * _GRAIN * sum(spin for spin, _ in held)
