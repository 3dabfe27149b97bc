"""The mirror bound (reflection positivity): a proven G(λ) for a block of any size.

Cut the block into an even number p of parts T, and let p×T be T with every spin taken p times.
Then G(λ) ≥ (1/p) Σ E_{p×T}(λ, s = 0). Each term is an exact problem on a few large spins. Fewer
and larger parts give a better bound at a higher cost; p = 2 gives the best, and G itself if
every merged spin is an integer. With p odd the inequality is false.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from tnbound.blocks.lower.mirror.cuts import Cut
from tnbound.blocks.lower.mirror.energies import pair_chords, shape_cost, shape_energy
from tnbound.blocks.lower.mirror.sharing import Deck
from tnbound.model.reduction import MergedSpins
from tnbound.solvers.exact.spins.landscape import independent_parts
from tnbound.solvers.exact.spins.one_spin import ROUNDOFF, Energy, spin_energy
from tnbound.solvers.exact.spins.window import Spin

#: The spins-1/2 to a part that are tried between pairs and halves.
_PART_SIZES = (2, 3, 4, 5, 6, 7, 8, 10, 12, 16)
#: With more merged spins than this, two halves are never within reach.
_MOST_SPINS_TO_HALVE = 32
#: Seconds that are always granted, and those for each card to work out what the cuts would cost.
_TRIFLE, _PLANNING_SECONDS = 5e-4, 3e-5
_PAIR_ACCURACY, _PAIR_SECONDS = 1e-6, 5.0


class Mirror(NamedTuple):
    """A lower bound on G(λ) of one block."""

    lower: float  #: proven
    mean: float  #: about −d lower/dλ
    parts: int  #: p
    part_size: int  #: the most spins-1/2 in a part, where a spin S counts as 2S


def pair_energy(spin: float, cos: float, lam: float) -> Energy:
    """The lowest eigenvalue of Sz₁² + Sz₂² + 2 cos Sz₁Sz₂ − λ(Sx₁ + Sx₂), for λ ≥ 0.

    The bracket is about 1e-6 (E + 2λ·spin) wide. Where that would take over some seconds, past
    spins of about 5,000, `lower` is the chord between parallel and perpendicular spins.
    """
    spin, lam, cos = float(spin), float(lam), min(abs(float(cos)), 1.0)
    if cos == 1:
        return spin_energy(2 * spin, lam)
    apart = Energy(*(2 * value for value in spin_energy(spin, lam)))
    if not cos or not lam:
        least = 0.5 * (1 - cos) if spin % 1 else 0.0
        return apart if lam else Energy(least * (1 - 2 * ROUNDOFF), least, 0.0)
    site, angle = Spin(spin, 1.0, lam, 0.0), math.acos(cos)
    shape = (site, site._replace(angle=angle))
    if shape_cost(shape, _PAIR_ACCURACY) <= _PAIR_SECONDS:
        lower, upper, mean = shape_energy(shape, _PAIR_ACCURACY)
    else:
        # The product of two even states attains the perpendicular energy at every angle.
        (lower, mean), upper = pair_chords((site, site), [angle], 0, 0.0)[0], apart.upper
    return Energy(lower, upper, mean / lam)


def mirror_bound(
    block: MergedSpins, lam: float, *, enough: float = math.inf, seconds: float = 1.0
) -> Mirror:
    """A proven lower bound on G(λ) of ``block``, for λ ≥ 0.

    Args:
        block: merged spins in order of phase. Another order gives a weaker proof, not a false one.
        lam: λ.
        enough: stop as soon as the bound reaches this.
        seconds: roughly the work to spend. It feeds a cost model, so results are repeatable.
    """
    lam = float(lam)
    if not lam >= 0:
        raise ValueError(f"The mirror bound needs lam >= 0, not {lam}: pass abs(lam).")
    # A spin lowers G by at most λhS, and by just that if its weight or its field is nothing.
    negligible = 1e-50 * math.sqrt(lam) * np.sqrt(block.fields)
    coupled = (np.abs(block.weights) > negligible) & (block.fields > 0)
    idle = 0.0 if coupled.all() else block.select(~coupled).mean_limit
    lower, mean = -lam * idle * (1 + (len(block) + 4) * ROUNDOFF), idle
    if not lam or not coupled.any():
        return Mirror(lower, mean, 2, -(-int(2 * block.spins.sum()) // 2))
    pieces, slack = independent_parts(block if coupled.all() else block.select(coupled))
    lower -= slack
    for piece in pieces:
        # What one of two axes must reach is known only once the other is bounded.
        goal = enough - lower if piece is pieces[-1] else math.inf
        found = _best_cut(Deck(piece.block, lam), goal, seconds / len(pieces))
        lower, mean = lower + found.lower, mean + found.mean / lam
    return Mirror(lower - 2 * ROUNDOFF * abs(lower), mean, found.parts, found.part_size)


def _best_cut(deck: Deck, enough: float, seconds: float) -> Mirror:
    """The best bound of the cuts that are worth trying, with the mean of λM."""
    best = Mirror(-math.inf, 0.0, 0, 0)
    for cut, allowed in _cuts(deck, seconds, stepwise=enough < math.inf):
        best = max(best, Mirror(*cut.bound(allowed), cut.parts, cut.part_size))
        if best.lower >= enough:
            break
    return best


def _cuts(deck: Deck, seconds: float, stepwise: bool) -> Iterator[tuple[Cut, float]]:
    """Cuts in order of rising cost, each with the seconds that it may take."""
    halves = None
    if len(deck.sizes) <= _MOST_SPINS_TO_HALVE:
        halves = _affordable(deck, 2, max(seconds, _TRIFLE))
    if halves is not None and not (stepwise and halves.cost > _TRIFLE):
        yield halves, max(seconds, _TRIFLE)
        return
    yield Cut(deck, _even_above(deck.cards, 1)), 0.0
    pairs = Cut(deck, _even_above(deck.cards, 2))
    yield pairs, seconds
    if halves is None:
        ladder = _ladder(deck, pairs.parts, seconds - pairs.cost)
    else:
        fours = _affordable(deck, _even_above(deck.cards, 4), halves.cost / 2)
        ladder = [halves] if fours is None else [fours, halves]
    for cut in ladder:
        yield cut, 2 * cut.cost


def _ladder(deck: Deck, most_parts: int, seconds: float) -> list[Cut]:
    """The two coarsest cuts that are affordable, after some that cost far less."""
    if deck.cards * _PLANNING_SECONDS > seconds:
        return []
    # The cards seldom divide evenly, so try both a few smaller parts and a few larger ones.
    counts = {_even_above(deck.cards, size) for size in _PART_SIZES}
    counts |= {deck.cards // (2 * size) * 2 for size in _PART_SIZES}
    affordable, misses = [], 0
    for parts in sorted((p for p in counts if 2 < p <= most_parts), reverse=True):
        # A finer cut that divides evenly can beat a coarser one, so leave it some time.
        cut = _affordable(deck, parts, 0.7 * seconds)
        if cut is not None:
            affordable.append(cut)
        elif (misses := misses + 1) == 3:
            break
    chosen: list[Cut] = []
    for cut in reversed(affordable):
        if cut.cost <= seconds and (len(chosen) < 2 or cut.cost < chosen[-1].cost / 3):
            chosen.append(cut)
            seconds -= cut.cost
    return chosen[::-1]


def _affordable(deck: Deck, parts: int, seconds: float) -> Cut | None:
    """The better of the balanced and the dealt cut that fits the time, or None."""
    hands = deck.balanced(parts) if deck.balancing_cost <= seconds / 10 else None
    if hands is not None and (cut := Cut(deck, parts, hands)).cost <= seconds:
        return cut
    cut = Cut(deck, parts)
    return cut if cut.cost <= seconds else None


def _even_above(cards: int, part_size: int) -> int:
    """The least even number of parts that holds the cards."""
    return -(-cards // (2 * part_size)) * 2
