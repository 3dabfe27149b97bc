"""Shots as the readers return them, and the limits on their size."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from tnbound.support.types import Array

MAX_VALUES = 1_000_000_000
MAX_SHOTS = 50_000_000
#: How many values are handled at a time, so that no full-size float copy is ever made.
CHUNK = 1_000_000
#: The reason for leaving a shot out that ``keep_lost`` lifts.
INCOMPLETE = "with a missing value or a lost atom"


@dataclass(frozen=True)
class Reading:
    """The options of `read_shots`."""

    column: int | str | None = None
    key: str | None = None
    n: int | None = None
    scale: str | None = None
    header: bool | None = None
    decimal: str | None = None
    bit_order: str | None = None
    lost: float | None = None
    keep_lost: bool = False
    populations: tuple[str, str] | None = None
    basis: str | None = (
        None  #: "z", "x" or "transverse", where the caller knows what the shots are for
    )

    def flag(self, name: str) -> str:
        """The command line's flag for an option that each basis has its own of."""
        return f"--{self.basis}-{name}" if self.basis else f"{name}="


@dataclass(frozen=True, eq=False, repr=False)
class Shots:
    """The usable shots of one basis, with the values that the file has."""

    values: Array  #: shots × sites, or one collective reading for each shot
    source: str = "the array"
    dropped: Mapping[str, int] = field(default_factory=dict)  #: shots left out, by reason
    notes: tuple[str, ...] = ()  #: what the reader skipped or decided
    scale: str | None = None
    ordered: bool = True  #: False if the file does not tell which end is the first site
    sha256: str | None = None
    lines: Array | None = None  #: each shot's line in a text file
    columns: Sequence[int] | None = None  #: each site's column in the file, from 0
    atoms: Array | None = None  #: the atoms in each shot, where two populations were read

    @property
    def sites(self) -> int | None:
        """N, or None for collective readings."""
        return self.values.shape[1] if self.values.ndim == 2 else None

    def __len__(self) -> int:
        return len(self.values)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return np.array(self.values, dtype=dtype or float, copy=copy)

    def place(self, shot: int, site: int = 0) -> str:
        """Where a value came from, for messages."""
        row = f"shot {shot + 1}" if self.lines is None else f"line {self.lines[shot]}"
        column = site if self.columns is None else self.columns[site]
        return f"{self.source}, {row}, column {column + 1}"

    def __repr__(self) -> str:
        kind = f"shots of {self.sites} sites" if self.sites else "collective readings"
        left_out = "".join(f"; left out {count} {why}" for why, count in self.dropped.items())
        return f"{len(self)} {kind} from {self.source}{left_out}"


def check_size(source: str, shape: Sequence[float]) -> None:
    """Refuse an array of this shape if it is past the limits."""
    if math.prod(shape) > MAX_VALUES or (len(shape) and shape[0] > MAX_SHOTS):
        raise ValueError(
            f"{source} holds about {math.prod(shape):.3g} values, which is past the limit of "
            f"{MAX_VALUES:,} values or {MAX_SHOTS:,} shots. Use a part of it."
        )


def compact(values: Array) -> Array:
    """The same numbers in one or two bytes each, where that loses nothing."""
    if values.dtype == np.int8 or not values.size:
        return values
    with np.errstate(invalid="ignore", over="ignore"):
        for small in (np.int8, np.float16):
            packed = values.astype(small)
            if ((packed == values) | ((packed != packed) & (values != values))).all():
                return packed
    return values.astype(float, copy=False)


def row_chunks(values: Array) -> list[slice]:
    """Runs of rows with about `CHUNK` values each."""
    step = max(1, CHUNK // max(1, math.prod(values.shape[1:])))
    return [slice(start, start + step) for start in range(0, len(values), step)]


def usable(shots: Shots, reading: Reading) -> Shots:
    """The shots that hold no NaN and no lost atom, unless those are kept. Others are counted."""
    values, lost = shots.values, reading.lost
    keep = np.ones(len(values), bool)
    if values.dtype.kind == "f" or lost is not None:
        for rows in row_chunks(values):
            part = np.atleast_2d(values[rows].T).T
            if np.isfinite(part).all() and lost is None:
                continue
            for shot, site in np.argwhere(np.isinf(part))[:1]:
                raise ValueError(f"{shots.place(rows.start + shot, site)} is infinite: mend it.")
            keep[rows] = ~(np.isnan(part) | (part == lost if lost is not None else False)).any(1)
    if reading.keep_lost and shots.sites and not reading.populations and not keep.all():
        if lost is not None:
            values = np.where(values == lost, np.float16("nan"), values)
        return replace(shots, values=values)
    if not keep.all():
        why = INCOMPLETE
        count = shots.dropped.get(why, 0) + int((~keep).sum())
        lines = None if shots.lines is None else shots.lines[keep]
        notes = shots.notes
        if shots.lines is not None:
            first = shots.lines[np.argmin(keep)]
            notes += (f"{shots.source}: the first missing value is on line {first}.",)
        dropped = {**shots.dropped, why: count}
        shots = replace(shots, values=values[keep], lines=lines, dropped=dropped, notes=notes)
    if not shots.values.size:
        raise ValueError(f"There is no usable shot: {shots}.")
    if reading.populations:
        up, down = shots.values.astype(float).T
        return replace(shots, values=(up - down) / 2, atoms=up + down, scale="spin")
    return shots
