"""F(m), the least variance that a class of states allows, as a bracket."""

import copy
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, overload

import numpy as np

from tnbound.blocks.cache import BlockCache
from tnbound.blocks.effort import held_back
from tnbound.blocks.subproblem import product_state
from tnbound.curves.routes.protocol import Route
from tnbound.curves.samples import Line, Point
from tnbound.curves.tangents import Planes, Scalar, Tangents
from tnbound.model.classes import States
from tnbound.model.limits import checked_means, variance_scale
from tnbound.model.observables import Observables, checked_lam
from tnbound.model.records import observables_record, states_record
from tnbound.support.display import Summary
from tnbound.support.progress import report
from tnbound.support.types import Array, MatrixLike, Real, RealLike, scalar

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
    """The proof that data lie outside a class: its states obey variance ≥ λ·mean + g.

    Other criteria give the fields their own meaning. Dicke's has its x in the place of the mean.
    For the Fisher information, and for 1/ξ² of Wineland's parameter alone, g is the most that the
    class allows. For the joint test on shots, ``margin`` is the logarithm of the bets' gain over
    what the confidence asks for.

    Examples:
        >>> tb.certify(tb.structure_factor(2), mean=0.3, variance=0.06).witness.states
        Producible(k=1)
    """

    states: States  #: the class that is ruled out
    rule: str  #: how its blocks were combined
    lam: Real  #: the slope of the line
    g: float  #: its height at the mean 0, proven
    margin: float  #: by how much the data break the inequality, above 0
    slopes: tuple[float, ...] = field(default=(), repr=False)  #: for Dicke's, the λ behind g


class Setting(NamedTuple):
    """What the curves of one set of observables share."""

    obs: Observables  #: the user's
    offset: float  #: their mean per spin, less that of the sites which are solved
    cache: BlockCache  #: holds those sites
    tol: float | None


class Curve(Summary):
    """lower(m) ≤ F(m) ≤ upper(m), for the variance and the mean per spin.

    `bound_curve` makes one. It solves only for the λ that the means asked for need, and keeps them.
    A later call can therefore tighten an earlier value, within the tolerance.

    Examples:
        >>> curve = tb.bound_curve(tb.structure_factor(8), tb.Producible(2))
        >>> print(curve.lower([0.3, 0.4]).round(4))
        [0.05 0.1 ]
    """

    def __init__(
        self,
        setting: Setting,
        states: States,
        rule: str,
        route: Route,
        largest: int,
        reach: int = 0,
        *,
        quick: bool = False,
        weaker: Sequence[tuple[int, "Curve"]] = (),
    ) -> None:
        """``weaker`` holds curves that lie below this one, each with the number of its mean."""
        self.obs, self.states, self.rule = setting.obs, states, rule
        self._setting, self._route, self._quick, self._weaker = setting, route, quick, weaker
        self._lower_tol = setting.tol or route.lower_tol
        self._upper_tol = setting.tol or route.upper_tol
        sites = setting.cache.sites
        self._solved, self._slack = sites.obs, sites.slack(largest, reach)
        self._family, self._scale = sites.obs.family is not None, variance_scale(sites.obs)
        self._limits = np.abs(sites.obs.mean_range).max(axis=1) / sites.n
        self._lines: list[Line] = []
        self._points: list[Point] = []
        self._trouble = self._proof = ""
        self._proven, self._attained = self._tangents(largest), self._tangents(largest)

    def _tangents(self, largest: int) -> Tangents:
        obs = self._solved
        if obs.family is not None:
            return Scalar(float(self._limits[0]), self._scale, largest * obs.family.spins[0])
        planes = Planes(obs.mean_range / obs.n, self._scale)
        for lam, end in (
            zip((-1.0, 1.0), obs.mean_range[0], strict=True) if obs.n_means == 1 else ()
        ):
            planes.add_state(end / obs.n, product_state(obs, lam).variance / obs.n)
        return planes

    @overload
    def lower(self, m: float) -> float: ...
    @overload
    def lower(self, m: Sequence[float] | MatrixLike) -> Array: ...
    def lower(self, m: RealLike | MatrixLike) -> Real:
        """Proven: no state of the class has a smaller variance at mean m. It runs no DMRG."""
        return self._each(m, "lower", self._prove_at, self._lowest)

    @overload
    def upper(self, m: float) -> float: ...
    @overload
    def upper(self, m: Sequence[float] | MatrixLike) -> Array: ...
    def upper(self, m: RealLike | MatrixLike) -> Real:
        """Attained: no proof under this rule can go higher."""
        return self._each(
            m, "upper", self._attain_at, lambda x: self._attained.above(self._folded(x))
        )

    @property
    def method(self) -> str:
        """How `lower` is proven: where there is a choice, at the mean last asked for."""
        return self._proof or self._route.method

    @property
    def converged(self) -> bool:
        """Whether the solves behind every value so far were finished. If not, `lower` holds."""
        return not self._trouble

    @property
    def message(self) -> str:
        """Why a solve fell short, or else why the bracket cannot close; empty if it can."""
        return self._trouble or self._route.limits

    @property
    def lines(self) -> list[Line]:
        """The lines that are proven so far."""
        return [self._for_user(line) for line in self._lines]

    @property
    def affordable(self) -> bool:
        """Whether the budget of the verdict under way allows another solve."""
        return self._quick or not self._setting.cache.account.exhausted

    def sketch(self) -> "Curve":
        """A copy that keeps the solves so far, and makes new ones only as finely as a figure."""
        rough = copy.copy(self)
        for name in ("_lines", "_points", "_proven", "_attained"):
            setattr(rough, name, copy.deepcopy(getattr(self, name)))
        rough._lower_tol = max(self._lower_tol, _LINE_WIDTH)
        rough._upper_tol = max(self._upper_tol, _LINE_WIDTH)
        return rough

    def prove(self, lam: RealLike, tol: float | None = None) -> Line:
        """The proven line at λ, to within ``tol`` per spin."""
        slope = checked_lam(self.obs, lam)
        if not self._family:
            line = self._sample(slope, tol)
        else:
            line = self._sample(abs(scalar(slope)), tol) if slope else Line(0.0, 0.0, 0.0)
            line = self._for_user(line, -1 if slope < 0 else 1)
        for index, curve in self._weaker:
            if not np.delete(slope, index).any():
                g = curve.prove(np.ravel(slope)[index], tol).g
                line = replace(line, g=g) if g > line.g else line
        return line

    def excludes(self, mean: Real, variance: float) -> Witness | None:
        """The witness that no state of the class has this checked point, if one can be proven."""
        for index, curve in self._weaker:
            if witness := curve.excludes(float(np.ravel(mean)[index]), variance):
                self._proof = f"{curve.method}, for one variance alone"
                lam = checked_lam(self.obs, witness.lam * np.eye(self.obs.n_means)[index])
                return replace(witness, lam=lam)
        self._prove_at(mean, variance)
        bound, best = self._proven.below(self._folded(mean))
        if not bound > variance:
            return None
        line = self._for_user(
            self._lines[best], -1 if self._family and mean < self._setting.offset else 1
        )
        return Witness(self.states, self.rule, line.lam, line.g, bound - variance)

    def reaches(self, mean: Real, variance: float) -> bool:
        """Whether a state was found that puts this checked point out of the rule's reach."""
        variance += ROUNDING * self._scale
        self._attain_at(mean, variance)
        return self._attained.above(self._folded(mean)) <= variance

    def _each(
        self, m: Any, side: str, refine: Callable[..., None], read: Callable[..., float]
    ) -> Real:
        means = checked_means(self.obs, m, "m")
        single = self.obs.n_means == 1
        shape = means.shape if single else means.shape[:-1]
        points = (
            means.ravel().tolist()
            if single
            else list(means.reshape(math.prod(shape), -1 if means.size else 0))
        )
        # From the top down, where each solve is a good start for the next.
        for done, x in enumerate(sorted(points, key=self._folded)[::-1] if single else points):
            report(f"{side} of {self.states}", done, len(points))
            refine(x)
        values = np.array([read(x) for x in points]).reshape(shape)
        return values if shape else float(values)

    def _lowest(self, mean: Real) -> float:
        if self._only_coherent(mean):
            return self._scale * (1 - 1e3 * ROUNDING)
        others = [curve.lower(float(np.ravel(mean)[index])) for index, curve in self._weaker]
        return max(self._proven.below(self._folded(mean))[0], 0.0, *others)

    def _only_coherent(self, mean: Real) -> bool:
        """Whether this is the greatest mean, at which the curve is vertical and has no tangent."""
        family, alike = self._solved.family, self._setting.cache.sites.uniform
        if family is None or not (alike or self.rule == "partition") or not family.fields.all():
            return False
        return bool(self._folded(mean) >= self._limits[0])

    def _folded(self, mean: Real) -> Any:
        return abs(mean - self._setting.offset) if self._family else mean

    def _for_user(self, line: Line, sign: int = 1) -> Line:
        """A line of the sites that are solved, for the user's observables."""
        offset, lam = self._setting.offset, sign * line.lam
        g = line.g - (scalar(lam) * offset if offset else 0.0)
        return replace(line, lam=lam, g=g, mean=sign * line.mean + offset)

    def _sample(self, lam: Real, tol: float | None = None) -> Line:
        line = self._route.prove(lam, tol or self._lower_tol * self._typical(lam) / 4)
        self._keep_line(replace(line, g=float(line.g) - self._margin(lam)))
        return self._lines[-1]

    def _margin(self, lam: Real) -> float:
        terms = (
            float(np.sum(np.abs(lam) * (self._limits + abs(self._setting.offset)))) + self._scale
        )
        return ROUNDING * terms + self._slack[0] + self._slack[1] * float(np.sum(np.abs(lam)))

    def _typical(self, lam: Real) -> float:
        """About the variance on the curve where its slope is λ, from the lines known so far."""
        if not self._family:
            return self._scale
        lam = scalar(lam)
        if self._lines:
            near = min(self._lines, key=lambda line: abs(math.log(line.lam / lam)))
            if 0.5 < near.lam / lam < 2:
                return max(near.g + scalar(near.lam * near.mean), _FLOOR * self._scale)
        pull = lam * float(self._limits[0])
        return max(min(pull**2 / (self._scale or 1), self._scale / 10), _FLOOR * self._scale)

    def _keep_line(self, line: Line) -> None:
        self._lines.append(line)
        self._proven.add(line.lam, line.g, line.mean)

    def _keep_point(self, point: Point) -> None:
        self._points.append(point)
        self._attained.add(point.lam, point.value, point.mean)

    def _prove_at(self, mean: Real, variance: float | None = None) -> None:
        if variance is None and self._only_coherent(mean):
            return
        m = self._folded(mean)
        self._refine(self._proven, m, variance, self._lower_tol, _FLOOR, self._sample)
        self._note(self._lines, best := self._proven.below(m)[1])
        self._proof = self._lines[best].proof if self._lines else ""

    def _attain_at(self, mean: Real, variance: float | None = None) -> None:
        if self._only_coherent(mean):
            return
        m, rough = self._folded(mean), self._route.upper_tol >= 1e-3
        floor = _DMRG_FLOOR if rough else _FLOOR

        def attain(lam: Real) -> None:
            size = max(self._typical(lam), floor * self._scale)
            if rough and self._family and not self._lines:
                # The curve's height tells DMRG how hard to try. A point or a line will show it.
                near = self._points[-1:] and 0.5 < self._points[-1].lam / lam < 2
                size = max(
                    self._points[-1].variance if near else variance or size, floor * self._scale
                )
            self._keep_point(self._route.attain(lam, self._upper_tol * size / 4))

        self._refine(self._attained, m, variance, self._upper_tol, floor, attain)
        self._note(self._points, self._attained.below(m)[1])

    def _note(self, samples: Sequence[Line | Point], deciding: int) -> None:
        if samples and not self._trouble:
            self._trouble = samples[deciding].trouble

    def _refine(
        self,
        tangents: Tangents,
        m: Real,
        variance: float | None,
        tol: float,
        floor: float,
        sample: Callable[[Real], object],
    ) -> None:
        """Sample until the tangents meet the hull at m, or until both are clear of ``variance``."""
        floor, cache = self._scale * (floor if self._family else 1e-2), self._setting.cache
        proposals = tangents.proposals(m)
        while True:
            low, high = max(tangents.below(m)[0], 0.0), tangents.above(m)
            if variance is not None and not low <= variance < high:
                return
            if high - low <= tol * max(low, floor):
                return
            if not self.affordable:
                self._trouble = held_back("The time for this verdict ran out", cache.budgets)
                return
            if (lam := next(proposals, None)) is None:
                if high - low > 2 * tol * max(low, floor):
                    self._trouble = self._trouble or (
                        f"The search over lam stopped {high - low:.1e} short, as the curve is too "
                        "steep for double precision here. Use a mean further from its limit."
                    )
                return
            sample(lam)

    def record(self) -> dict[str, Any]:
        """The inputs and all solves so far, as plain JSON values."""

        def plain(sample: Line | Point) -> dict[str, Any]:
            fields = vars(sample).items()
            return {name: np.asarray(value).tolist() for name, value in fields if name != "proof"}

        offset, cache = self._setting.offset, self._setting.cache
        return {
            "observables": observables_record(self.obs),
            "states": states_record(self.states),
            "rule": self.rule,
            "method": self.method,
            "trouble": self._trouble,
            "tol": self._setting.tol,
            "solver": repr(cache.solver),
            "search": repr(cache.search),
            "lines": [plain(line) for line in self.lines],
            "points": [plain(replace(point, mean=point.mean + offset)) for point in self._points],
        }

    def restore(self, record: dict[str, Any]) -> None:
        """Take over the solves of a `record` of this same curve."""
        self._trouble, offset = record["trouble"], self._setting.offset
        for sample in (*record["lines"], *record["points"]):
            lam, mean = (checked_lam(self.obs, sample[name]) for name in ("lam", "mean"))
            if self._family and not lam:
                continue
            sign = -1 if self._family and lam < 0 else 1
            sample = sample | {"lam": sign * lam, "mean": sign * (mean - offset)}
            if "g" in sample:
                self._keep_line(Line(**sample | {"g": sample["g"] + np.sum(lam * offset)}))
            else:
                self._keep_point(Point(**sample))

    def __repr__(self) -> str:
        lines = [
            f"Curve of {self.states} on {self.obs.n} sites, by {self.rule}",
            f"  proof   {self.method}",
            f"  solved  {len(self._lines)} proven line(s), {len(self._points)} attained point(s)",
        ]
        if self.message:
            lines.append(f"  {'note   ' if self.converged else 'NOT converged:'} {self.message}")
        return "\n".join(lines)
