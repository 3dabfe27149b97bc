"""Shots written as bit strings."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from tnbound.lab.shots import check_size
from tnbound.support.types import Array


def bit_rows(strings: Sequence[str], width: int, place: Callable[[int], str]) -> Array:
    """One row of ``width`` digits for each string. ``place(i)`` says where string i is."""
    lengths = np.fromiter(map(len, strings), np.int64, len(strings))
    for i in np.flatnonzero(lengths != width)[:1]:
        raise ValueError(
            f"{place(i)}: {strings[i][:40]!r} has {lengths[i]} characters, not {width} bits. "
            "Mend or remove it."
        )
    codes = np.frombuffer("".join(strings).encode("ascii", "replace"), np.uint8)
    digits = (codes - np.uint8(ord("0"))).reshape(len(strings), width)
    if (digits > 9).any():
        i, j = np.argwhere(digits > 9)[0]
        raise ValueError(f"{place(i)}, column {j + 1}: {strings[i][j]!r} is not a bit. Mend it.")
    return digits.view(np.int8)


def repeated(rows: Array, counts: Sequence[Any] | Array, source: str) -> Array:
    """Each row as many times as it was counted."""
    try:
        times = np.array(counts, float)
    except (TypeError, ValueError, OverflowError):
        raise ValueError(f"{source}: each count must be one whole number.") from None
    wrong = times[~((times >= 0) & (times == np.rint(times)))]
    if times.ndim != 1 or len(wrong):
        raise ValueError(
            f"{source}: each count must be a whole number of shots, not {[*wrong, 'a list'][0]}. "
            "Probabilities and error-mitigated counts carry no confidence: give the raw counts."
        )
    check_size(source, (times.sum(), *rows.shape[1:]))
    return np.repeat(rows, times.astype(np.int64), axis=0)
