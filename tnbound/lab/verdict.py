"""The result of `certify_shots`."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from tnbound.criteria.records import plain, report_head
from tnbound.curves.curve import Witness
from tnbound.curves.curve_set import CurveSet
from tnbound.lab.report import statistics_record
from tnbound.lab.statistics.confidence import ConfidenceRegion
from tnbound.model.records import observables_record
from tnbound.support.display import Summary


class Inferred(NamedTuple):
    """The depth of the state before detection, if the stated errors are right."""

    depth: int
    witness: Witness | None
    assumes: str
    region: ConfidenceRegion


@dataclass(frozen=True, eq=False, repr=False)
class ShotVerdict(Summary):
    """A depth with its confidence, beside the plain estimate.

    Means and variances are per spin, and NaN for a criterion that has none.

    Examples:
        >>> verdict = tb.certify_shots(tb.structure_factor(2300), tb.Quoted(wineland_db=-8.2))
        >>> verdict.criterion, verdict.depth
        ('wineland', 12)
    """

    depth: int  #: at least this many spins are entangled, at `confidence`
    confidence: float  #: the chance that the claim is not false, at least
    method: str  #: the statistics that were used
    mean_lower: float  #: the bound on the size of the mean; the joint test does not need it
    variance_upper: float  #: the bound on the variance for blocks of depth − 1; likewise
    witness: Witness | None  #: the proof against blocks of depth − 1, or None at depth 1
    mean: float  #: the plain estimate of its size
    variance: float  #: the plain estimate
    plain_depth: int | None  #: if the estimates were exact; None if no state reaches them
    shots_needed: int | None  #: roughly, in the larger basis, for depth + 1; None if no number is
    inputs: Mapping[str, Mapping[str, Any]]  #: for each basis: the source, and how it was read
    notes: tuple[str, ...]  #: what was assumed
    region: ConfidenceRegion  #: the statistics of the data
    curves: CurveSet  #: the solves so far, which `plot` goes on from
    inferred: Inferred | None = None  #: with the stated detection errors taken off
    parts: int | None = None  #: from a Fisher information: it separates into no more blocks
    criteria: Mapping[str, int] = field(default_factory=dict)  #: for "best", the depth by each

    @property
    def criterion(self) -> str:
        """The name of the criterion: "variance", "dicke", "fisher" or "wineland"."""
        return self.region.criterion

    @property
    def inferred_depth(self) -> int | None:
        """The depth with the stated detection errors taken off. It is not the claim."""
        return None if self.inferred is None else self.inferred.depth

    def record(self) -> dict[str, Any]:
        """The report, as plain JSON values. `verify` proves its claim again."""
        names = ["confidence", "method", "mean_lower", "variance_upper", "mean", "variance"]
        names += ["plain_depth", "shots_needed", "inferred_depth", "parts"]
        n, more = len(self.region.sites), {}
        if inferred := self.inferred:
            more["inferred"] = {
                "witness": report_head(self.criterion, n, inferred.depth, inferred.witness)[
                    "witness"
                ],
                "assumes": inferred.assumes,
                "tries": inferred.region.tries,
                "detector": vars(inferred.region.detector),
            }
        return {
            **report_head(self.criterion, n, self.depth, self.witness),
            **{name: plain(getattr(self, name)) for name in names},
            **more,
            "criteria": dict(self.criteria),
            "fluctuating": self.curves.fluctuating,
            "effort": self.curves.effort,
            "inputs": {basis: dict(given) for basis, given in self.inputs.items()},
            "notes": list(self.notes),
            "observables": observables_record(self.curves.obs),
            "statistics": statistics_record(self.region),
        }

    def __repr__(self) -> str:
        head = (
            f"Depth {self.depth} of {len(self.region.sites)} spins at "
            f"{100 * self.confidence:.12g}% confidence"
        )
        rows = (f"  {name:<8}  {text}" for name, text in self._rows())
        return "\n".join([head + " (no entanglement shown)" * (self.depth == 1), *rows])

    def _rows(self) -> Iterator[tuple[str, str]]:
        region, w = self.region, self.witness
        if self.criteria:
            depths = ", ".join(f"{name} {depth}" for name, depth in self.criteria.items())
            yield "criteria", f"{depths} (they share the confidence)"
        if self.criterion != "variance":
            yield "by", f"the criterion {self.criterion}"
        bounds, estimate = self._numbers()
        if self.method == "joint":
            yield (
                "test",
                "one bet on both bases, valid for any state and any number of shots (joint)",
            )
        else:
            yield "bounds", bounds + f" ({self.method})" * (region.x is not None)
        plainly = f"depth {self.plain_depth}" if self.plain_depth else "which no state reaches"
        yield "estimate", f"{estimate}, {plainly} (plain, with no confidence)"
        if w is not None:
            yield (
                "witness",
                f"{w.states}, {w.rule}: lam {w.lam:.6g}, g {w.g:.8g}, margin {w.margin:.3g}",
            )
        if self.parts is not None and self.parts < len(region.sites):
            yield "parts", f"{self.parts} (the state separates into no more)"
        if self.inferred:
            yield "inferred", f"depth {self.inferred.depth}, assuming {self.inferred.assumes}"
        if self.shots_needed is not None:
            needs = f"needs about {self.shots_needed:,} shots, if the estimate holds"
            yield "next", f"depth {self.depth + 1} {needs}"
        for basis, given in self.inputs.items():
            count = f"{given['shots']:,} shots from " if "shots" in given else ""
            dropped = "".join(
                f"; left out {n:,} {why}" for why, n in given.get("dropped", {}).items()
            )
            yield basis, f"{count}{given['source']}{dropped}"
            if given.get("read_as"):
                yield "read as", given["read_as"]
        yield from (("note", note) for note in self.notes)

    def _numbers(self) -> tuple[str, str]:
        """The bounds, and the plain estimates."""
        region = self.region
        if region.x is None:
            name, sign = ("fisher", ">=") if self.criterion == "fisher" else ("wineland_db", "<=")
            return f"{name} {sign} {region.figure():.6g}", f"{name} {region.figure(True):.6g}"
        bound, estimate = f"|mean| >= {self.mean_lower:.6g}", f"mean {self.mean:.6g}"
        if self.criterion == "dicke":
            bound = f"transverse >= {region.transverse():.6g}"
            estimate = f"transverse {region.transverse(True):.6g}"
        return (
            f"{bound}, variance <= {self.variance_upper:.6g}",
            f"{estimate}, variance {self.variance:.6g}",
        )
