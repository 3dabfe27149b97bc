"""What a measured point proves."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, cast

import numpy as np

from tnbound.criteria.ladder import Ladder, first_allowed, first_reached, proven_depth
from tnbound.criteria.protocol import Criterion
from tnbound.criteria.records import plain, report_head
from tnbound.curves.curve import Witness
from tnbound.curves.curve_set import CurveSet
from tnbound.model.classes import Producible, Separable, Wide
from tnbound.model.records import observables_record
from tnbound.support.display import Summary
from tnbound.support.progress import announce
from tnbound.support.types import Real

_MOST_DISTANCE_SITES = 3000


def judge(criterion: Criterion, *notes: str) -> "Verdict":
    """Check the numbers, prove their depth, and find how much more the criterion could give."""
    curves, measured = criterion.curves, criterion.measured
    criterion.check()
    depth, witness = proven_depth(criterion)
    announce(f"Depth {depth} is proven. Looking for the ceiling.")
    ceiling = first_reached(criterion, Producible, depth, curves.obs.n)
    # With depth at the ceiling the answer is final, whatever was left unfinished on the way.
    undecided = [criterion.status(Producible(k)) for k in {depth, ceiling - 1} if depth < ceiling]
    undecided.sort(key=lambda status: status.converged)
    close = "The point is too close to a curve to tell which side it is on."
    return Verdict(
        mean=measured.get("mean", math.nan),
        variance=float(measured.get("variance", math.nan)),
        depth=depth,
        ceiling=ceiling,
        witness=witness,
        rule=curves.rule,
        method=criterion.status(Producible(max(depth - 1, 1))).method,
        converged=all(status.converged for status in undecided),
        message=(undecided[0].message or close) if undecided else "",
        curves=curves,
        test=criterion,
        notes=(*curves.obs.notes, *number_notes(criterion, depth), *notes),
    )


def number_notes(criterion: Criterion, depth: int, collective: bool = True) -> list[str]:
    """What is assumed of the number of spins, where the depth rests on it."""
    curves = criterion.curves
    obs, sites = curves.obs, curves.cache.sites.obs.family
    if curves.fluctuating:
        varies = f"The number of spins may vary from shot to shot, with the mean {obs.n}."
        alike = sites is not None and sites.alike and sites.axis is not None
        return [varies] + ["Each entangled group is taken to be like one of these sites'."] * (
            not alike
        )
    if depth == 1 or not collective or sites is None or sites.axis is None:
        return []
    if criterion.name != "dicke":
        varying = replace(cast(Any, criterion), curves=CurveSet(obs, fluctuating=True))
        if varying.excludes(Producible(depth - 1), quick=True):
            return []
    return [fixed_number_note(obs.n)]


def fixed_number_note(n: int) -> str:
    """For a depth that needs the same N in every shot."""
    return (
        f"N is taken as fixed at {n}, and this depth depends on that. If it varies from shot to "
        f"shot, give --fluctuating, or its spread as in --n {n}+-{max(round(n**0.5), 1)}."
    )


@dataclass(frozen=True, eq=False, repr=False)
class Verdict(Summary):
    """What some exact numbers prove, by one criterion.

    Examples:
        >>> verdict = tb.certify(tb.structure_factor(6, q=2.4), mean=0.45, variance=0.13)
        >>> verdict.criterion, verdict.depth, verdict.ceiling
        ('variance', 6, 6)
    """

    mean: Real  #: per spin; NaN for a criterion that takes none
    variance: float  #: likewise
    depth: int  #: proven: at least this many spins are entangled
    ceiling: int  #: the most that this criterion could give; no limit on the true depth
    witness: Witness | None  #: the proof of `depth`, or None if that is 1
    rule: str  #: how blocks were combined: "partition" or "worst_block"
    method: str  #: how the deciding bound is proven
    converged: bool  #: if not, `depth` still holds, but more work could raise it
    message: str  #: why `depth` may be below `ceiling`
    curves: CurveSet  #: the solves so far, which `plot` and `width` go on from
    test: Criterion  #: the criterion, with its numbers
    notes: tuple[str, ...] = ()  #: what was assumed

    @property
    def criterion(self) -> str:
        """The name of the criterion: "variance", "dicke", "fisher" or "wineland"."""
        return self.test.name

    @property
    def measured(self) -> Mapping[str, Real]:
        """The numbers that were given, by name."""
        return self.test.measured

    def record(self) -> dict[str, Any]:
        """The report, as plain JSON values. `verify` proves its claim again."""
        names = "ceiling", "mean", "variance", "rule", "method", "converged", "message"
        return {
            **report_head(self.criterion, self.curves.obs.n, self.depth, self.witness),
            **{name: plain(getattr(self, name)) for name in names},
            "measured": {name: plain(value) for name, value in self.measured.items()},
            "fluctuating": self.curves.fluctuating,
            "notes": list(self.notes),
            "observables": observables_record(self.curves.obs),
        }

    @property
    def width(self) -> float:
        """Proven: some entangled block spans at least this many sites; on a lattice, this far."""
        return self._widths[self._width_rung - 1]

    @cached_property
    def width_ceiling(self) -> float:
        """The greatest `width` that this criterion could give."""
        return self._widths[self._reached(self._wide, self._width_rung, len(self._widths)) - 1]

    @cached_property
    def parts(self) -> int:
        """Proven: the state separates into no more blocks. 1 is genuine N-party entanglement."""
        n = self.curves.obs.n
        return n + 1 - self._allowed(self._separable, n)

    @cached_property
    def parts_floor(self) -> int:
        """The fewest `parts` that this criterion could give."""
        n = self.curves.obs.n
        return n + 1 - self._reached(self._separable, n + 1 - self.parts, n)

    @cached_property
    def _widths(self) -> Sequence[float]:
        """The spans that a block can have: numbers of sites, or on a lattice distances."""
        obs = self.curves.obs
        if obs.positions is None or obs.positions.shape[1] == 1:
            return range(1, obs.n + 1)
        if obs.n > _MOST_DISTANCE_SITES:
            raise ValueError(
                f"The width on a lattice is found for up to {_MOST_DISTANCE_SITES} sites, not "
                f"{obs.n}. Test one distance with bound_curve(obs, Wide(distance=…))."
            )
        distances = np.unique([np.linalg.norm(obs.positions - r, axis=1) for r in obs.positions])
        return distances[np.append(True, np.diff(distances) > 1e-12 * distances[1:])].tolist()

    @cached_property
    def _width_rung(self) -> int:
        return self._allowed(self._wide, len(self._widths))

    def _wide(self, rung: int) -> Wide:
        on_chain = isinstance(self._widths, range)
        return Wide(rung) if on_chain else Wide(distance=self._widths[rung - 1])

    def _separable(self, rung: int) -> Separable:
        return Separable(self.curves.obs.n + 1 - rung)

    def _allowed(self, ladder: Ladder, top: int) -> int:
        if self.curves.fluctuating:
            raise ValueError("A width and a number of parts need a fixed number of spins.")
        return first_allowed(lambda _: self.test, ladder, top)[0]

    def _reached(self, ladder: Ladder, start: int, top: int) -> int:
        return first_reached(self.test, ladder, start, top)

    def __repr__(self) -> str:
        n = self.curves.obs.n
        claim = f"At least {self.depth} of these {n} spins are entangled."
        point = ", ".join(f"{name} {value}" for name, value in self.measured.items())
        unit = " (per spin)" if self.criterion == "variance" else f" (criterion {self.criterion})"
        lines = [
            claim if self.depth > 1 else f"No entanglement is shown among these {n} spin(s).",
            f"  point    {point}{unit}",
            f"  depth    {self.depth}  (proven)",
            f"  ceiling  {self.ceiling}  (the most that this criterion could give)",
            f"  proof    {self.rule}, by {self.method}",
        ]
        if self.witness is not None:
            w = self.witness
            lam = f"{w.lam:.6g}" if np.ndim(w.lam) == 0 else w.lam
            lines.append(f"  witness  {w.states}: lam {lam}, g {w.g:.9g}, margin {w.margin:.2e}")
        if self.message:
            lines.append(f"  {'note    ' if self.converged else 'NOT converged:'} {self.message}")
        return "\n".join(lines + [f"  note     {note}" for note in self.notes])
