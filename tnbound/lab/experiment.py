"""What the user gave, reduced to one confidence region for each criterion that it feeds."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from tnbound.lab.outcomes import Outcomes
from tnbound.lab.quoted import Quoted
from tnbound.lab.statistics.conditions import AtomNumber, Detector
from tnbound.lab.statistics.confidence import ConfidenceRegion
from tnbound.lab.statistics.joint.setup import suits
from tnbound.lab.statistics.readings import readings_of
from tnbound.lab.statistics.samples import MeanSample, mean_sample, variance_sample
from tnbound.model.spins import SpinSites
from tnbound.support.checks import one_of
from tnbound.support.types import Array

#: What each criterion needs, and the flags that give it.
NEEDS = {
    "variance": (("z", "x"), "--z-shots, --variance or dB, and --x-shots, --mean or --contrast"),
    "dicke": (
        ("z", "transverse"),
        "--z-shots, --variance or --squeezing-db, and --transverse or --transverse-shots",
    ),
    "fisher": (("fisher",), "--fisher or --spectrum"),
    "wineland": (("z",), "--wineland-db, with no contrast"),
}


@dataclass(frozen=True, eq=False)
class Experiment:
    """The data by basis ("z", "x", "transverse", "fisher"), and what is known of N."""

    sites: SpinSites
    data: dict[str, Outcomes | Quoted]
    fluctuating: bool = False
    n_spread: float | None = None

    def criteria(self, asked: str | None) -> list[str]:
        """The criteria to try. Data that none of them would use are refused."""
        one_of("criterion", asked, (None, "best", *NEEDS))
        z = self.data.get("z")
        wineland = isinstance(z, Quoted) and z.name == "wineland_db"
        fed = [name for name, (bases, _) in NEEDS.items() if set(bases) <= set(self.data)]
        # With a contrast, Wineland's parameter shows more by the variance than alone.
        unfit = (
            {"dicke"} | ({"wineland"} if "variance" in fed else set()) if wineland else {"wineland"}
        )
        fed = [name for name in fed if name not in unfit]
        if asked == "variance" and wineland and fed == ["wineland"]:
            asked = "wineland"
        if not fed or asked not in (None, "best", *fed):
            name = asked if asked in NEEDS else "dicke" if "transverse" in self.data else "variance"
            raise ValueError(f"The criterion '{name}' needs {NEEDS[name][1]}.")
        if asked is None and len(fed) > 1:
            raise ValueError(
                f"These data feed the criteria {' and '.join(fed)}. Give --criterion best to try "
                "each and share the confidence, or leave out the data of all but one."
            )
        names = fed if asked in (None, "best") else [asked]
        for basis in set(self.data) - {basis for name in names for basis in NEEDS[name][0]}:
            raise ValueError(
                f"The {basis} data play no part in the criterion '{names[0]}'. Leave them out, or "
                "give --criterion best with all that their own criterion needs."
            )
        return names

    def region(
        self, criterion: str, confidence: float, method: str, tries: float, x_noise: float | None
    ) -> ConfidenceRegion:
        """The region of one criterion. The method "auto" is settled here."""
        first, second = (self.data.get(basis) for basis in (*NEEDS[criterion][0], "")[:2])
        assert first is not None
        if criterion == "dicke" and self.atoms and (self.atoms.spread is None or self.lost):
            raise ValueError(
                "Dicke's criterion needs the mean and the spread of an N that varies: give them "
                "as in --n 2300+-100, or give --populations."
            )
        o = self._totals("z", first) if isinstance(first, Outcomes) else None
        m = self._totals(NEEDS[criterion][0][1], second) if isinstance(second, Outcomes) else None
        region = ConfidenceRegion(
            self.sites,
            first
            if isinstance(first, Quoted)
            else variance_sample(np.asarray(o), self.sites, first.collective),
            mean_sample(np.asarray(m), second.collective)
            if isinstance(second, Outcomes)
            else second,
            confidence,
            "capped" if method == "auto" else method,
            criterion=criterion,
            tries=tries,
            atoms=self.atoms,
            detector=Detector(x_noise),
        )
        if method == "joint" or (method == "auto" and suits(region)):
            atoms = second.atoms if isinstance(second, Outcomes) else None
            return with_readings(region, o, m, atoms)
        return region

    @property
    def measured(self) -> list[Outcomes]:
        """The bases that have shots."""
        return [data for data in self.data.values() if isinstance(data, Outcomes)]

    @property
    def lost(self) -> bool:
        """Whether site-resolved shots lack some of their atoms."""
        return any(data.atoms is not None and data.shots.sites for data in self.measured)

    @cached_property
    def atoms(self) -> AtomNumber | None:
        """How N varies, or None if it is fixed."""
        n = len(self.sites)
        if all(data.atoms is None for data in self.measured):
            varies = self.fluctuating or self.n_spread is not None
            if varies and any(data.shots.sites for data in self.measured):
                raise ValueError("Site-resolved shots tell their own N: for gaps give --keep-lost.")
            return AtomNumber.around(n, self.n_spread) if varies else None
        if any(data.atoms is None and not data.shots.sites for data in self.measured):
            raise ValueError("The atoms are counted in one basis only. Count them in both.")
        if np.ptp(np.abs(self.sites.fields) * self.sites.spins) > 1e-14 * self.sites.mean_limit / n:
            raise ValueError("Counted or lost atoms need the same field and spin on every site.")
        counts = [np.full(len(d.shots), n) if d.atoms is None else d.atoms for d in self.measured]
        means = [float(numbers.mean()) for numbers in counts]
        error = float(np.sqrt(sum(numbers.var() / len(numbers) for numbers in counts)))
        if np.ptp(means) > 6 * error + 0.02 * n:
            raise ValueError(
                f"The bases hold {min(means):.6g} and {max(means):.6g} atoms on average, so they "
                "are not shots of one state. Take them in turn, under the same conditions."
            )
        if not self.lost and abs(np.mean(means) - n) > 6 * error + 0.05 * n:
            raise ValueError(
                f"The shots hold {np.mean(means):.6g} atoms on average, not {n}: drop --n."
            )
        return AtomNumber.of(
            mean_sample(np.concatenate(counts) * 1.0).totals, n if self.lost else None
        )

    def _totals(self, basis: str, data: Outcomes) -> Array:
        """What each shot gives for O, for M, or for Jx² + Jy²."""
        sites, n = self.sites, len(self.sites)
        column = {"z": sites.weights, "x": sites.fields}.get(basis, np.ones(n))
        totals = data.totals(column[:, None])[:, 0]
        share = 1.0 if data.atoms is None else data.atoms / n
        if basis == "x" and data.atoms is not None:
            return np.copysign(1, totals.mean()) * totals + (1 - share) * sites.mean_limit
        if basis != "transverse":
            return totals
        whole = float(sites.spins.sum())
        # Hoeffding's inequality: sound data fail once in a million times.
        if abs(totals.mean()) > np.abs(totals).max() * np.sqrt(30 / len(totals)):
            raise ValueError(
                f"The readings of {data.shots.source} average {totals.mean():.4g}, not 0, so their "
                "direction was not random from shot to shot. For a fixed one use --x-shots."
            )
        return 2 * totals**2 + whole * (whole + 1) - share * whole * (share * whole + 1)


def with_readings(
    region: ConfidenceRegion, o: Array | None, m: Array | None, atoms: Array | None = None
) -> ConfidenceRegion:
    """The region for the joint test, from the totals that its samples were made of."""
    z, x, sites = region.z, region.x, region.sites
    if o is not None and not isinstance(z, Quoted):
        z = replace(z, readings=readings_of((o / (sites.axis or 1)).real))
    if m is not None and isinstance(x, MeanSample):
        lost = sites.mean_limit - np.copysign(1, x.average) * m
        x = replace(x, readings=readings_of(lost, atoms))
    return replace(region, z=z, x=x, method="joint")
