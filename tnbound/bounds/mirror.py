"""The mirror bound (reflection positivity): a proven G(λ) for a block of any size.

Cut the block into an even number p of parts T, and let p×T be T with every spin taken p times.
Then G(λ) ≥ (1/p) Σ E_{p×T}(λ, s = 0). Each term is an exact problem on a few large spins. Fewer
and larger parts give a better bound at a higher cost; p = 2 gives the best, and G itself if
every merged spin is an integer. With p odd the inequality is false.
"""

import math
from typing import NamedTuple

from tnbound.bounds.mirror_cuts import Cut, Deck
from tnbound.bounds.mirror_parts import pair_chords, shape_cost, shape_energy
from tnbound.model.reduction import Block
from tnbound.solvers.merged import independent_parts
from tnbound.solvers.tridiagonal import ROUNDOFF, Energy, spin_energy
from tnbound.solvers.window import Spin

#: The spins-1/2 to a part that are tried between pairs and halves.
_PART_SIZES = (2, 3, 4, 5, 6, 7, 8, 10, 12, 16)
#: With more merged spins than this, two halves are never within reach.
_MOST_SPINS_TO_HALVE = 32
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
    block: Block, lam: float, *, enough: float = math.inf, seconds: float = 1.0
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
    # A spin with no weight lies along x, and one with no field can only shift s.
    coupled = (block.weights != 0) & (block.fields > 0)
    idle = 0.0 if coupled.all() else block.select(~coupled).mean_limit
    lower, mean = -lam * idle * (1 + (len(block) + 4) * ROUNDOFF), idle
    if not lam or not coupled.any():
        return Mirror(lower, mean, 2, -(-int(2 * block.spins.sum()) // 2))
    pieces, slack = independent_parts(block if coupled.all() else block.select(coupled))
    lower -= slack
    for piece in pieces:
        # What one of two axes must reach is known only once the other is bounded.
        goal = enough - lower if piece is pieces[-1] else math.inf
        found = _best_cut(Deck(piece.block, lam), len(piece.block), goal, seconds / len(pieces))
        lower, mean = lower + found.lower, mean + found.mean / lam
    return Mirror(lower - 2 * ROUNDOFF * abs(lower), mean, found.parts, found.part_size)


def _best_cut(deck: Deck, spins: int, enough: float, seconds: float) -> Mirror:
    """The best bound of the cuts that are worth trying, with the mean of λM."""
    best = Mirror(-math.inf, 0.0, 0, 0)

    def suffices(cut: Cut, allowed: float) -> bool:
        nonlocal best
        best = max(best, Mirror(*cut.bound(allowed), cut.parts, cut.part_size))
        return best.lower >= enough

    halves = Cut(deck, 2) if spins <= _MOST_SPINS_TO_HALVE else None
    if halves is not None and halves.least_cost > seconds and spins > 1:
        halves = None
    if halves is not None and (
        halves.cost < 1e-3 or (enough == math.inf and halves.cost < seconds)
    ):
        suffices(halves, seconds)
        return best
    if suffices(Cut(deck, _even_above(deck.cards, 1)), 0.0):
        return best
    pairs = Cut(deck, _even_above(deck.cards, 2))
    if suffices(pairs, seconds):
        return best
    for cut in _ladder(deck, pairs.parts, halves, seconds - min(pairs.cost, seconds)):
        if suffices(cut, min(2 * cut.cost, seconds)):
            break
    return best


def _ladder(deck: Deck, tried: int, halves: Cut | None, seconds: float) -> list[Cut]:
    """Cuts coarser than ``tried`` parts: the coarsest that is affordable, after some cheap ones."""
    if halves is not None:
        quarters = Cut(deck, _even_above(deck.cards, 4))
        return [quarters, halves] if quarters.cost < halves.cost / 4 else [halves]
    # The cards seldom divide evenly, so try both a few smaller parts and a few larger ones.
    counts = {_even_above(deck.cards, size) for size in _PART_SIZES}
    counts |= {deck.cards // (2 * size) * 2 for size in _PART_SIZES}
    affordable, misses = [], 0
    for parts in sorted((p for p in counts if 2 < p < tried), reverse=True):
        cut = Cut(deck, parts)
        if cut.cost <= seconds:
            affordable.append(cut)
        elif (misses := misses + 1) == 3:
            break
    chosen: list[Cut] = []
    for cut in reversed(affordable):
        if cut.cost <= seconds and (len(chosen) < 2 or cut.cost < chosen[-1].cost / 4):
            chosen.append(cut)
            seconds -= cut.cost
    return chosen[::-1]


def _even_above(cards: int, part_size: int) -> int:
    """The least even number of parts that holds the cards."""
    return -(-cards // (2 * part_size)) * 2
