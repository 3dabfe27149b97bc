"""What a file holds, and how it would be read."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from tnbound.lab.readers import names
from tnbound.lab.readers.registry import Contents, opened
from tnbound.lab.readers.roles.columns import sample
from tnbound.lab.readers.table import Table
from tnbound.lab.shots import Ambiguity, Reading, Shots
from tnbound.support.types import PathLike

_MOST_COLUMNS, _MOST_QUESTIONS = 12, 8


@dataclass
class Survey:
    """A file, read with a first guess at each question that it raises."""

    format: str
    entries: list[str]  #: its arrays, sheets or tasks, if it can hold several
    reading: Reading  #: the options that were reached
    rows: int = 0
    columns: list[str] = field(default_factory=list)
    questions: list[str] = field(default_factory=list)
    answers: dict[str, Any] = field(default_factory=dict)
    shots: Shots | None = None
    refusal: str = ""  #: why there are no shots


def survey(path: PathLike, reading: Reading) -> Survey:
    """Look at a file. Only one that cannot be opened at all is refused."""
    with opened(path, reading) as contents:
        entries = [
            " ".join(filter(None, [key, " × ".join(map(str, entry.shape)), entry.about]))
            for key, entry in contents.entries.items()
            if key
        ]
        found = Survey(contents.format, entries, reading)
        for _ in range(_MOST_QUESTIONS):
            try:
                _read(contents, found)
                break
            except Ambiguity as question:
                found.questions.append(str(question))
                found.answers |= question.answer
                found.reading = replace(reading, **found.answers)
            except ValueError as error:
                found.refusal = str(error)
                break
    return found


def _read(contents: Contents, found: Survey) -> None:
    table, reading = contents.table(found.reading)
    found.rows, shown = len(table), table.columns[:_MOST_COLUMNS] if not table.order else []
    found.columns = [f"{table.title(j)}: {_values(table, j)}" for j in shown]
    if shown and len(table.columns) > len(shown):
        found.columns.append(f"and {len(table.columns) - len(shown):,} more columns")
    found.shots = contents.shots(table, reading)


def _values(table: Table, j: int) -> str:
    values = sample(table.column(j), 100_000)
    if table.is_text(j):
        return names.listed((cell[:24] for cell in dict.fromkeys(values.tolist())), 4)
    distinct = np.unique(values[~np.isnan(values)]).astype(float)
    if len(distinct) <= 4:
        return names.listed(f"{value:g}" for value in distinct) or "empty"
    return f"{distinct[0]:g} to {distinct[-1]:g}, average {np.nanmean(values, dtype=float):.4g}"
