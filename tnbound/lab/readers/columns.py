"""Which columns of a table hold the shots."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tnbound.lab.shots import Reading
from tnbound.support.types import Array

_LABEL = re.compile(
    r"(unnamed.*|index|idx|id|row|shot|shots|run|trial|rep|repetition|sample|no|nr|number"
    r"|time|timestamp|date|datetime)([ _.-]*(id|index|no|nr|number|#))?\.?"
)
_COUNT = ("count", "counts", "frequency", "occurrences")


def plain_name(name: str) -> str:
    """A column's or array's name without its case, spacing and punctuation."""
    return re.sub(r"[\s_'\"-]+", " ", name.casefold()).strip(" /#")


def chosen_columns(
    reading: Reading, headers: Sequence[Sequence[str]], width: int, source: str
) -> list[int]:
    """The columns, from 0, that ``reading.column`` names in any of the header rows."""

    def find(text: str) -> int | None:
        if re.fullmatch(r"\s*\d+\s*", text) and 1 <= int(text) <= width:
            return int(text) - 1
        for names in reversed(headers):
            hits = [j for j, name in enumerate(names[:width]) if name == text.strip()]
            hits = hits or [
                j for j, name in enumerate(names[:width]) if plain_name(name) == plain_name(text)
            ]
            if len(hits) > 1:
                raise ValueError(f"{source} has {len(hits)} columns {text!r}: give a number.")
            if hits:
                return hits[0]
        return None

    if reading.populations:
        alone = (replace(reading, column=name, populations=None) for name in reading.populations)
        return [chosen_columns(one, headers, width, source)[0] for one in alone]
    wanted = str(reading.column)
    if (single := find(wanted)) is not None:
        return [single]
    first, last = (find(end) if end else None for end in wanted.partition(":")[::2])
    if first is not None and last is not None and first <= last:
        return list(range(first, last + 1))
    known = f", or one of {', '.join(headers[-1][:20])}" if headers else ""
    raise ValueError(
        f"{source} has no column {wanted!r}: give {reading.flag('column')} a number from 1 to "
        f"{width}{known}."
    )


def is_index(column: Array) -> bool:
    """Whether a column numbers the shots. No spin rises through whole numbers for long."""
    steps = np.diff(column)
    if len(column) < 3 or not (column == np.rint(column)).all() or column[0] < 0:
        return False
    return bool((steps == 1).all() or (len(column) >= 12 and (steps > 0).all()))


def label_columns(names: Sequence[str], sample: Array, texts: Sequence[int]) -> list[int]:
    """The columns that label shots: indices, times, and the ``texts`` that hold no numbers."""
    labels = {*texts, *(j for j, name in enumerate(names) if _LABEL.fullmatch(plain_name(name)))}
    if sample.shape[1] > 1 and (is_index(sample[:, 0]) or (any(names) and not names[0])):
        labels.add(0)
    return sorted(labels) if len(labels) < sample.shape[1] else list(texts)


def count_column(names: Sequence[str], columns: Sequence[int]) -> int | None:
    """The last of several columns, if its name says that it counts how often each row came."""
    named = len(columns) > 1 and names and plain_name(names[columns[-1]]) in _COUNT
    return columns[-1] if named else None


def site_columns(
    names: Sequence[str], columns: list[int], source: str, reading: Reading
) -> list[int]:
    """The columns in the order of their numbers, where they are named as in q0, q1, q2.

    A stray column among them is refused: a flag that is always 1 would pass for a spin.
    """
    if not names or len(columns) < 2:
        return columns
    stems = [re.sub(r"\d+", "0", plain_name(names[j])) for j in columns]
    stem, count = Counter(stems).most_common(1)[0]
    if "0" not in stem or count < 2:
        return columns
    if count < len(stems):
        stray = next(j for j, other in zip(columns, stems, strict=True) if other != stem)
        raise ValueError(
            f"{source}: column {stray + 1}, {names[stray]!r}, is not named like the other sites. "
            f"Name the sites with {reading.flag('column')} FIRST:LAST, or one column of "
            "collective readings."
        )
    if stem.count("0") > 1 or reading.bit_order:
        return columns
    return sorted(columns, key=lambda j: int(re.sub(r"\D", "", names[j])))
