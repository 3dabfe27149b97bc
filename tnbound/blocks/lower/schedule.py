"""The one table of proofs of G. They run from the cheapest on, and the highest is kept."""

from tnbound.blocks.lower.by_added_spin import by_added_spin
from tnbound.blocks.lower.by_chords import by_chords, by_relaxation
from tnbound.blocks.lower.by_mirror import by_mirror, by_quick_mirror, by_shares
from tnbound.blocks.lower.protocol import Attempt, Proof
from tnbound.blocks.result import BlockBound
from tnbound.blocks.subproblem import product_state

PROOFS: tuple[Proof, ...] = (by_quick_mirror, by_chords, by_added_spin, by_mirror, by_shares)


def prove(attempt: Attempt) -> BlockBound:
    """The best proof that is affordable. Its upper side is whatever came cheaply."""
    bound = product_state(attempt.part.obs, attempt.lam)
    for proof in (by_relaxation,) if attempt.part.proves_alone else PROOFS:
        bound = proof(attempt, bound)
    return bound
