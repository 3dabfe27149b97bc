"""What a measured point proves."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from tnbound.criteria.ladder import Ladder, first_allowed, first_reached
from tnbound.curves.curve import Witness
from tnbound.curves.curve_set import CurveSet
from tnbound.model.classes import Separable, Wide
from tnbound.support.types import Real

_MOST_DISTANCE_SITES = 3000


@dataclass(frozen=True, eq=False, repr=False)
class Verdict:
    """What one mean and one variance, both per spin, prove."""

    mean: Real
    variance: float
    depth: int  #: proven: at least this many spins are entangled
    ceiling: int  #: a state of this depth, under this rule, explains the point
    witness: Witness | None  #: the proof of `depth`, or None if that is 1
    rule: str
    method: str  #: how the deciding curve is proven
    converged: bool  #: if not, `depth` still holds, but more work could raise it
    message: str  #: why `depth` may be below `ceiling`
    curves: CurveSet

    @property
    def width(self) -> Any:
        """Proven: some entangled block spans at least this many sites; on a lattice, this far."""
        return self._widths[self._width_rung - 1]

    @cached_property
    def width_ceiling(self) -> Any:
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
    def _widths(self) -> Any:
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
        return first_allowed(self.curves, ladder, top, self.mean, self.variance)[0]

    def _reached(self, ladder: Ladder, start: int, top: int) -> int:
        return first_reached(self.curves, ladder, start, top, self.mean, self.variance)

    def __repr__(self) -> str:
        n = self.curves.obs.n
        claim = f"At least {self.depth} of these {n} spins are entangled."
        lines = [
            claim if self.depth > 1 else f"No entanglement is shown among these {n} spin(s).",
            f"  point    mean {self.mean}, variance {self.variance} (per spin)",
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
        return "\n".join(lines)
