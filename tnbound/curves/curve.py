"""F(m), the least variance that a class of states allows, as a bracket."""

import copy
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tnbound.curves.routes.protocol import Line, Point, Route
from tnbound.curves.tangents import Envelope, Planes, Scalar
from tnbound.model.classes import States
from tnbound.model.limits import checked_means, variance_scale
from tnbound.model.observables import Observables, checked_lam
from tnbound.model.records import observables_record, states_record
from tnbound.support.progress import report
from tnbound.support.types import Real

#: Taken off every g, relative to the terms summed: it covers 4,096 roundings in a row.
ROUNDING = 1e-12
#: No side is refined below this share of the coherent variance, times its relative tolerance.
_FLOOR = 1e-5
#: The same for an attained side that rests on DMRG, which is slow at small λ.
_DMRG_FLOOR = 2e-2
#: A figure shows no more than this relative accuracy.
_LINE_WIDTH = 3e-3


@dataclass(frozen=True)
class Witness:
    """The proof that a point lies outside a class: its states obey variance ≥ λ·mean + g."""

    states: States
    rule: str
    lam: Real
    g: float
    margin: float  #: λ·mean + g − variance, above 0


class Curve:
    """lower(m) ≤ F(m) ≤ upper(m), for the variance and the mean per spin.

    The curve solves only for the λ that the means asked for need, and keeps them. A later call
    can therefore tighten an earlier value, within the tolerance.
    """

    def __init__(
        self,
        obs: Observables,
        states: States,
        rule: str,
        route: Route,
        largest: int,
        slack: tuple[float, float],
        options: dict[str, Any],
    ) -> None:
        self.obs, self.states, self.rule = obs, states, rule
        self._route, self._slack, self._options = route, slack, options
        self._lower_tol = options["tol"] or route.lower_tol
        self._upper_tol = options["tol"] or route.upper_tol
        self._scale = variance_scale(obs)
        self._limits = np.abs(obs.mean_range).max(axis=1) / obs.n
        self._lines: list[Line] = []
        self._points: list[Point] = []
        self._trouble = ""
        self._proven, self._attained = self._envelope(largest), self._envelope(largest)

    def _envelope(self, largest: int) -> Envelope:
        if self.obs.family is None:
            return Planes(np.ptp(self.obs.mean_range, axis=1) / self.obs.n, self._scale)
        return Scalar(float(self._limits[0]), self._scale, largest * self.obs.family.spins[0])

    def lower(self, m: Any) -> Any:
        """Proven: no state of the class has a smaller variance at mean m. It runs no DMRG."""
        return self._each(m, "lower", self._prove_at, lambda x: max(self._proven.below(x)[0], 0.0))

    def upper(self, m: Any) -> Any:
        """Attained: no proof under this rule can go higher."""
        return self._each(m, "upper", self._attain_at, self._attained.above)

    @property
    def method(self) -> str:
        """How `lower` is proven."""
        return self._route.method

    @property
    def converged(self) -> bool:
        """Whether the solves behind every value so far were finished. If not, `lower` holds."""
        return not self._trouble

    @property
    def message(self) -> str:
        """Why a solve fell short, or else why the bracket cannot close; empty if it can."""
        return self._trouble or self._route.limits

    def sketch(self) -> "Curve":
        """A copy that keeps the solves so far, and makes new ones only as finely as a figure."""
        rough = copy.copy(self)
        for name in ("_lines", "_points", "_proven", "_attained"):
            setattr(rough, name, copy.deepcopy(getattr(self, name)))
        rough._lower_tol = max(self._lower_tol, _LINE_WIDTH)
        rough._upper_tol = max(self._upper_tol, _LINE_WIDTH)
        return rough

    def prove(self, lam: Real, tol: float | None = None) -> Line:
        """The proven line at λ, to within ``tol`` per spin."""
        lam = checked_lam(self.obs, lam)
        if self.obs.family is not None and lam <= 0:
            line = self.prove(-lam, tol) if lam else Line(0.0, 0.0, 0.0)
            return replace(line, lam=lam, mean=-line.mean)
        line = self._route.prove(lam, tol or self._lower_tol * self._typical(lam) / 4)
        g = float(line.g) - self._margin(lam)
        self._keep_line(replace(line, g=g))
        return self._lines[-1]

    def excludes(self, mean: Real, variance: float) -> Witness | None:
        """The witness that no state of the class has this checked point, if one can be proven."""
        m = self._folded(mean)
        self._prove_at(m, variance)
        bound, best = self._proven.below(m)
        if not bound > variance:
            return None
        line = self._lines[best]
        lam = -line.lam if self.obs.family is not None and mean < 0 else line.lam
        return Witness(self.states, self.rule, lam, line.g, bound - variance)

    def reaches(self, mean: Real, variance: float) -> bool:
        """Whether a state was found that puts this checked point out of the rule's reach."""
        m, variance = self._folded(mean), variance + ROUNDING * self._scale
        self._attain_at(m, variance)
        return self._attained.above(m) <= variance

    def _each(
        self, m: Any, side: str, refine: Callable[..., None], read: Callable[..., float]
    ) -> Any:
        means = checked_means(self.obs, m, "m")
        single = self.obs.n_means == 1
        shape = means.shape if single else means.shape[:-1]
        flat = (
            means.ravel().tolist()
            if single
            else means.reshape(math.prod(shape), -1 if means.size else 0)
        )
        points = [self._folded(x) for x in flat]
        # From the top down, where each solve is a good start for the next.
        for done, x in enumerate(sorted(points, reverse=True) if single else points):
            report(f"{side} of {self.states}", done, len(points))
            refine(x)
        values = np.array([read(x) for x in points]).reshape(shape)
        return values if shape else float(values)

    def _folded(self, mean: Real) -> Real:
        return mean if self.obs.family is None else abs(mean)

    def _margin(self, lam: Real) -> float:
        terms = float(np.sum(np.abs(lam) * self._limits)) + self._scale
        return ROUNDING * terms + self._slack[0] + self._slack[1] * float(np.sum(np.abs(lam)))

    def _typical(self, lam: Real) -> float:
        """About the variance on the curve where its slope is λ, from the lines known so far."""
        if self.obs.family is None:
            return self._scale
        if self._lines:
            near = min(self._lines, key=lambda line: abs(math.log(line.lam / lam)))
            if 0.5 < near.lam / lam < 2:
                return max(near.g + near.lam * near.mean, _FLOOR * self._scale)
        field = lam * float(self._limits[0])
        return max(min(field**2 / (self._scale or 1), self._scale / 10), _FLOOR * self._scale)

    def _keep_line(self, line: Line) -> None:
        self._lines.append(line)
        self._proven.add(line.lam, line.g, line.mean)

    def _keep_point(self, point: Point) -> None:
        self._points.append(point)
        self._attained.add(point.lam, point.value, point.mean)

    def _prove_at(self, m: Real, variance: float | None = None) -> None:
        self._refine(self._proven, m, variance, self._lower_tol, _FLOOR, self.prove)
        self._note(self._lines, self._proven.below(m)[1])

    def _attain_at(self, m: Real, variance: float | None = None) -> None:
        floor = _FLOOR if self._route.upper_tol < 1e-3 else _DMRG_FLOOR

        def attain(lam: Real) -> None:
            size = max(self._typical(lam), floor * self._scale)
            self._keep_point(self._route.attain(lam, self._upper_tol * size / 4))

        if self._route.upper_tol >= 1e-3:
            # The proven side is cheap, and tells DMRG how large a variance to expect.
            self._prove_at(m, variance)
        self._refine(self._attained, m, variance, self._upper_tol, floor, attain)
        self._note(self._points, self._attained.below(m)[1])

    def _note(self, samples: Sequence[Line | Point], deciding: int) -> None:
        if samples and not self._trouble:
            self._trouble = samples[deciding].trouble

    def _refine(
        self,
        envelope: Envelope,
        m: Real,
        variance: float | None,
        tol: float,
        floor: float,
        sample: Callable[[Real], Any],
    ) -> None:
        """Sample until the envelope is closed at m, or until it is clear of ``variance``."""
        floor = self._scale * (floor if self.obs.family is not None else 1e-2)
        proposals = envelope.proposals(m)
        while True:
            low, high = max(envelope.below(m)[0], 0.0), envelope.above(m)
            if variance is not None and not low <= variance < high:
                return
            if high - low <= tol * max(low, floor) or (lam := next(proposals, None)) is None:
                return
            sample(lam)

    def record(self) -> dict[str, Any]:
        """The inputs and all solves so far, as plain JSON values."""

        def plain(sample: Line | Point) -> dict[str, Any]:
            return {name: np.asarray(value).tolist() for name, value in vars(sample).items()}

        return {
            "observables": observables_record(self.obs),
            "states": states_record(self.states),
            "rule": self.rule,
            "method": self.method,
            "trouble": self._trouble,
            "tol": self._options["tol"],
            "solver": repr(self._options["solver"]),
            "search": repr(self._options["search"]),
            "lines": [plain(line) for line in self._lines],
            "points": [plain(point) for point in self._points],
        }

    def restore(self, record: dict[str, Any]) -> None:
        """Take over the solves of a `record` of this same curve."""

        def read(sample: dict[str, Any]) -> dict[str, Any]:
            return sample | {name: checked_lam(self.obs, sample[name]) for name in ("lam", "mean")}

        self._trouble = record["trouble"]
        for line in record["lines"]:
            self._keep_line(Line(**read(line)))
        for point in record["points"]:
            self._keep_point(Point(**read(point)))

    def __repr__(self) -> str:
        lines = [
            f"Curve of {self.states} on {self.obs.n} sites, by {self.rule}",
            f"  proof   {self.method}",
            f"  solved  {len(self._lines)} proven line(s), {len(self._points)} attained point(s)",
        ]
        if self.message:
            lines.append(f"  {'note   ' if self.converged else 'NOT converged:'} {self.message}")
        return "\n".join(lines)
