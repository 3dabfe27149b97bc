"""The setting of a column, such as an angle, at which shots show the greatest depth."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from tnbound.lab.readers.registry import opened
from tnbound.lab.readers.roles.columns import find_column, named_column
from tnbound.lab.readers.roles.settings import groups, selected
from tnbound.lab.readers.roles.summaries import without_summaries
from tnbound.lab.shots import Reading, Shots
from tnbound.lab.verdict import ShotVerdict
from tnbound.support.display import Summary
from tnbound.support.progress import report
from tnbound.support.types import PathLike

MAX_SETTINGS = 200


@dataclass(frozen=True, eq=False, repr=False)
class SettingScan(Summary):
    """Depths over the values of a column, all valid together at one confidence."""

    column: str
    verdicts: dict[str, ShotVerdict]
    refused: dict[str, str]  #: why a value has no verdict

    @property
    def setting(self) -> str:
        """The best value."""
        return max(
            self.verdicts, key=lambda v: (self.verdicts[v].depth, -self.verdicts[v].variance)
        )

    def record(self) -> dict[str, Any]:
        """The report at the best value, with the whole scan."""
        scan = {
            "over": self.column,
            "settings": list(self.verdicts),
            "depths": [verdict.depth for verdict in self.verdicts.values()],
            "variances": [verdict.variance for verdict in self.verdicts.values()],
            "refused": self.refused,
        }
        return {**self.verdicts[self.setting].record(), "best_setting": self.setting, "scan": scan}

    def __repr__(self) -> str:
        lines = [f"{self.column:>12}  {'shots':>8}  {'variance':>10}  {'depth':>6}"]
        for value, verdict in self.verdicts.items():
            shots = verdict.inputs["z"]["shots"]
            lines.append(f"{value:>12}  {shots:>8,}  {verdict.variance:10.6g}  {verdict.depth:>6}")
        lines += [f"{value:>12}  refused: {why}" for value, why in self.refused.items()]
        count = len(self.verdicts) + len(self.refused)
        best = f"Best of {count}, which share the confidence: {self.column} = {self.setting}"
        return "\n".join([*lines, best, repr(self.verdicts[self.setting])])


def shots_by_setting(
    path: PathLike, reading: Reading, column: str, needed: bool = True
) -> dict[str, Shots]:
    """The shots at each value of a column. Unless it is ``needed``, a file may lack it."""
    if column in reading.where:
        raise ValueError(
            f"{reading.flag('where')} fixes {column}, which --over is to vary: drop one."
        )
    with opened(path, reading) as contents:
        table, left = contents.table(replace(reading, where={**reading.where, column: "all"}))
    left = replace(left, where=reading.where)
    if not needed and find_column(table, column) is None:
        return {}
    rows = without_summaries(table)
    values, codes = groups(rows, named_column(rows, column, "--over"))
    present = [values[code] for code in sorted(set(codes[selected(rows, left)[0]].tolist()))]
    if len(present) > MAX_SETTINGS:
        raise ValueError(
            f"{column} takes {len(present):,} values in {table.source}, and the limit is "
            f"{MAX_SETTINGS}. Scan over a setting, with many shots at each value."
        )
    return {
        v: contents.shots(table, replace(left, where={**left.where, column: v})) for v in present
    }


def scan_settings(
    column: str, values: list[str], certify: Callable[[str, int], ShotVerdict]
) -> SettingScan:
    """``certify(value, tries)`` at each value."""
    verdicts, refused = {}, {}
    for done, value in enumerate(values):
        report("settings", done, len(values))
        try:
            verdicts[value] = certify(value, len(values))
        except ValueError as error:
            refused[value] = str(error)
    if not verdicts:
        raise ValueError(refused[values[0]])
    return SettingScan(column, verdicts, refused)
