"""The search over k: the first class, in a growing row of them, that the data fit."""

from collections.abc import Callable

from tnbound.criteria.protocol import Criterion
from tnbound.curves.curve import Witness
from tnbound.model.classes import Producible, States
from tnbound.support.progress import report

#: Classes that grow with their number, from 1 up to a last one that holds every state.
Ladder = Callable[[int], States]


def proven_depth(criterion: Criterion) -> tuple[int, Witness | None]:
    """The proven depth, and its witness. The numbers are not checked to be physical."""
    return first_allowed(lambda _: criterion, Producible, criterion.curves.obs.n)


def first_allowed(
    criterion_at: Callable[[int], Criterion], ladder: Ladder, top: int
) -> tuple[int, Witness | None]:
    """The rung above the highest class that is provably excluded, and the witness.

    Quick proofs find where to start, and stand in for the others once the budget is spent.
    """
    quick: dict[int, Witness | None] = {}
    full: dict[int, Witness | None] = {}

    def quickly_allowed(rung: int) -> bool:
        quick[rung] = criterion_at(rung).excludes(ladder(rung), quick=True)
        return quick[rung] is None

    def allowed(rung: int) -> bool:
        report("classes", len(full), None, f"proving {ladder(rung)}")
        if rung >= start:
            full[rung] = criterion_at(rung).excludes(ladder(rung))
        return rung >= start and full[rung] is None

    cache = criterion_at(1).curves.cache
    start = first_true(quickly_allowed, 1, top)
    with cache.account.allowing(cache.budgets.depth):
        rung = first_true(allowed, start, top, stride=max(start // 64, 1))
    return rung, full.get(rung - 1) or quick.get(rung - 1)


def first_reached(criterion: Criterion, ladder: Ladder, start: int, top: int) -> int:
    """A rung from ``start`` on whose class is certain not to be excluded."""

    def reached(rung: int) -> bool:
        report("classes", rung, top, f"attaining {ladder(rung)}")
        return rung >= start and criterion.reaches(ladder(rung))

    account, seconds = criterion.curves.cache.account, criterion.curves.cache.budgets.ceiling
    with account.allowing(seconds):
        with account.allowing(seconds / 2):
            rung = first_true(reached, start, top, stride=max(start // 200, 1))
            if not account.exhausted:
                return rung
        # Small steps have used half of the time. A rough answer is better than none.
        probe = min((start + rung) // 2, start * 3 // 2 + 1)
        return first_true(reached, probe, rung, stride=max(probe - start, 1))


def first_true(holds: Callable[[int], bool], start: int, top: int, stride: int = 1) -> int:
    """Where ``holds`` turns true, by galloping from ``start``. It is false at 0 and true at top."""
    low, high, probe = 0, top, min(start, top - 1)
    while high - low > 1:
        if holds(probe):
            high, probe = probe, probe - stride
        else:
            low, probe = probe, probe + stride
        stride *= 2
        if not low < probe < high:
            probe = (low + high) // 2
    return high
