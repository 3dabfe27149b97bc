"""The search over k: the first class, in a growing row of them, that the data fit."""

from collections.abc import Callable

from tnbound.curves.curve import Witness
from tnbound.curves.curve_set import CurveSet
from tnbound.model.classes import States
from tnbound.support.progress import report
from tnbound.support.types import Real

#: Classes that grow with their number, from 1 up to a last one that holds every state.
Ladder = Callable[[int], States]


def first_allowed(
    curves: CurveSet, ladder: Ladder, top: int, mean: Real, variance: float
) -> tuple[int, Witness | None]:
    """The rung above the highest class that the point provably violates, and the witness."""
    witnesses: dict[int, Witness | None] = {}

    def allowed(rung: int) -> bool:
        report("classes", len(witnesses), None, f"proving {ladder(rung)}")
        witnesses[rung] = curves.curve(ladder(rung)).excludes(mean, variance)
        return witnesses[rung] is None

    start = first_true(lambda i: not curves.guess(ladder(i)).excludes(mean, variance), 1, top)
    rung = first_true(allowed, start, top)
    return rung, witnesses.get(rung - 1)


def first_reached(
    curves: CurveSet, ladder: Ladder, start: int, top: int, mean: Real, variance: float
) -> int:
    """A rung from ``start`` on whose class, by an attained state, the point cannot violate."""

    def reached(rung: int) -> bool:
        report("classes", rung, top, f"attaining {ladder(rung)}")
        return rung >= start and curves.curve(ladder(rung)).reaches(mean, variance)

    return first_true(reached, start, top, stride=max(start // 40, 1))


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
