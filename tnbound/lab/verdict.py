"""The result of `certify_shots`."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from tnbound.curves.curve import Witness
from tnbound.curves.curve_set import CurveSet
from tnbound.lab.report import report_of
from tnbound.lab.statistics.confidence import ConfidenceRegion


@dataclass(frozen=True, eq=False, repr=False)
class ShotVerdict:
    """A depth with its confidence, beside the plain estimate. Means and variances are per spin."""

    depth: int  #: at least this many spins are entangled, at `confidence`
    confidence: float
    method: str
    mean_lower: float  #: the bound on the size of the mean
    variance_upper: float  #: the bound on the variance that the depth rests on
    witness: Witness | None
    mean: float  #: the plain estimate of its size
    variance: float  #: the plain estimate
    plain_depth: int | None  #: if the estimates were exact; None if no state reaches them
    shots_needed: int | None  #: roughly, in the larger basis, for depth + 1; None if no number is
    inputs: Mapping[str, Mapping[str, Any]]  #: for "z" and "x": the source and the shots left out
    notes: tuple[str, ...]
    region: ConfidenceRegion
    curves: CurveSet

    def record(self) -> dict[str, Any]:
        """The report, as plain JSON values. `verify` proves its claim again."""
        return report_of(self)

    def __repr__(self) -> str:
        shown = "" if self.depth > 1 else " (no entanglement shown)"
        plain = (
            "which no state reaches" if self.plain_depth is None else f"depth {self.plain_depth}"
        )
        lines = [
            f"Depth {self.depth} of {len(self.region.sites)} spins at "
            f"{100 * self.confidence:.12g}% confidence{shown}",
            f"  bounds    |mean| >= {self.mean_lower:.6g}, variance <= {self.variance_upper:.6g} "
            f"({self.method})",
            f"  estimate  mean {self.mean:.6g}, variance {self.variance:.6g}, {plain} "
            "(plain, with no confidence)",
        ]
        if self.witness is not None:
            w = self.witness
            lines.append(
                f"  witness   {w.states}, {w.rule}: lam {w.lam:.6g}, g {w.g:.8g}, "
                f"margin {w.margin:.3g}"
            )
        if self.shots_needed is not None:
            lines.append(
                f"  next      depth {self.depth + 1} needs about {self.shots_needed:,} shots, "
                "if the estimate holds"
            )
        for basis, given in self.inputs.items():
            count = f"{given['shots']:,} shots from " if "shots" in given else ""
            dropped = "".join(
                f"; left out {n:,} {why}" for why, n in given.get("dropped", {}).items()
            )
            lines.append(f"  {basis}         {count}{given['source']}{dropped}")
        return "\n".join(lines + [f"  note      {note}" for note in self.notes])
