"""Shots as the readers return them, and the limits on their size."""

import math
import shlex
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


SCALES = ("spin", "normalised", "counts", "fraction")
#: The options of which each basis has its own on the command line.
_BY_BASIS = ("column", "key", "where")


class Ambiguity(ValueError):
    """A file can be read in several ways. ``answer`` holds the options of one of them."""

    def __init__(self, message: str, **answer: object) -> None:
        super().__init__(message)
        self.answer = answer


@dataclass(frozen=True)
class Reading:
    """The options of `read_shots`."""

    column: int | str | None = None
    key: str | None = None
    where: Mapping[str, str] = field(default_factory=dict)
    weights: str | None = None
    populations: tuple[str, str] | None = None
    n: int | None = None
    scale: str | None = None
    header: bool | None = None
    decimal: str | None = None
    bit_order: str | None = None
    lost: float | None = None
    keep_lost: bool = False
    basis: str | None = None  #: "z", "x" or "transverse", if the caller knows

    def flag(self, name: str) -> str:
        """What the user calls an option."""
        if not self.basis:
            return f"{name}="
        return f"--{self.basis}-{name}" if name in _BY_BASIS else "--" + name.replace("_", "-")

    def option(self, name: str, value: object) -> str:
        """An option with its value, as the user would type it."""
        if not self.basis:
            return f"{name}={value!r}"
        if isinstance(value, Mapping):
            return " ".join(self.option(name, f"{key}={item}") for key, item in value.items())
        text = ",".join(value) if isinstance(value, tuple) else str(value)
        return f"{self.flag(name)} {shlex.quote(text)}"


def column_pair(given: str | Sequence[int | str] | None) -> tuple[str, str] | None:
    """The two columns of ``populations``."""
    if given is None:
        return None
    names = given.split(",") if isinstance(given, str) else np.atleast_1d(given).tolist()
    if len(names) != 2:
        raise ValueError(f"populations needs two columns, as in N_up,N_down, not {given!r}.")
    return str(names[0]).strip(), str(names[1]).strip()


@dataclass(frozen=True, eq=False, repr=False)
class Shots:
    """The usable shots of one basis, with the values that the file has.

    Examples:
        >>> tb.read_shots(["011", "100", "110"])
        3 shots of 3 sites from the data
    """

    values: Array  #: shots × sites, or one collective reading for each shot
    source: str = "the array"  #: the file, and the array in it
    dropped: Mapping[str, int] = field(default_factory=dict)  #: shots left out, by reason
    notes: tuple[str, ...] = ()  #: what the reader skipped or decided
    scale: str | None = None  #: as it was given
    ordered: bool = True  #: False if the file does not tell which end is the first site
    sha256: str | None = None  #: the checksum of the file
    lines: Array | None = None  #: each shot's line in a text file
    columns: Sequence[int] | None = None  #: each site's column in the file, from 0
    atoms: Array | None = None  #: the atoms in each shot, where two populations were read
    account: tuple[str, ...] = ()  #: what was read as what
    lattice: tuple[int, ...] | None = None  #: its sides, if the file has them
    missing: str = INCOMPLETE  #: what a NaN in the file means
    idle: tuple[str, ...] = ()  #: the options that found nothing to act on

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


def check_size(source: str, shape: Sequence[float], itemsize: int = 8) -> None:
    """Refuse an array of this shape if it is past the limits."""
    if math.prod(shape) * max(itemsize / 8, 1) > MAX_VALUES or (
        len(shape) and shape[0] > MAX_SHOTS
    ):
        raise ValueError(
            f"{source} holds about {math.prod(shape):.3g} values, which is past the limit of "
            f"{MAX_VALUES:,} values or {MAX_SHOTS:,} shots. Use a part of it."
        )


def compact(values: Array) -> Array:
    """The same numbers in one or two bytes each, where that loses nothing."""
    if values.dtype == np.int8 or values.dtype.kind not in "biuf" or not values.size:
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
        why = shots.missing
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
        if np.median(up + down) < 2 or min(np.median(up), np.median(down)) < -0.1 * np.median(
            up + down
        ):
            raise ValueError(
                f"{shots.source}: the populations add up to {np.median(up + down):.3g}, but they "
                "must count atoms. For shares of them name one column, with --scale fraction."
            )
        return replace(shots, values=(up - down) / 2, atoms=up + down, scale="spin")
    return shots
