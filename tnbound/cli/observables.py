"""Observables from the command line's flags."""

import argparse
import itertools
import json
import math
import re
from pathlib import Path
from typing import Any

from tnbound.model.builders import MAX_SITES, structure_factor, weighted_spins
from tnbound.model.observables import Observables

_FORMAT_VERSION = 1


def from_flags(args: argparse.Namespace, n: int | None) -> Observables:
    """The observables of --observables, --lattice or --n. ``n`` stands in for a missing --n."""
    q = args.q or [0.0]
    if args.observables:
        if args.q or args.lattice:
            raise ValueError("--observables names the operators in full: drop --q and --lattice.")
        obs = _from_file(Path(args.observables))
    elif args.lattice:
        obs = structure_factor(None, q, args.spin, positions=_grid(args.lattice), axes=args.axes)
    elif args.n is None and n is None:
        raise ValueError("Give --n, the number of spins.")
    elif len(q) > 1:
        raise ValueError("--q has several components: give --lattice too, or one number.")
    else:
        obs = structure_factor(n if args.n is None else args.n, q[0], args.spin, axes=args.axes)
    if args.n not in (None, obs.n):
        raise ValueError(f"--n is {args.n} but the observables have {obs.n} sites: drop --n.")
    return obs


def read_json(path: Path) -> Any:
    """A JSON file in any Unicode encoding."""
    try:
        return json.loads(path.read_bytes())
    except ValueError as error:
        raise ValueError(f"{path} is not valid JSON: {error}.") from None


def _grid(text: str) -> list[tuple[int, ...]]:
    if not re.fullmatch(r"[1-9]\d*(x[1-9]\d*)*", text.lower()):
        raise ValueError(f"Cannot read --lattice {text!r}: write its sides as in 4x4 or 3x3x2.")
    sides = [int(side) for side in text.lower().split("x")]
    if math.prod(sides) > MAX_SITES:
        raise ValueError(f"--lattice {text} is above the limit of {MAX_SITES} sites.")
    return list(itertools.product(*map(range, sides)))


def _from_file(path: Path) -> Observables:
    """Complex entries are strings such as "1-2j", which the array checks convert."""
    record = read_json(path)
    if not isinstance(record, dict) or not {"variances", "weights"} & set(record):
        raise ValueError(f'{path} must be a JSON object with the key "variances" or "weights".')
    if record.pop("format_version", _FORMAT_VERSION) != _FORMAT_VERSION:
        raise ValueError(
            f"{path} has a format version other than {_FORMAT_VERSION}: upgrade tnbound."
        )
    general = "variances" in record
    keys = ["variances", "means"] if general else ["weights", "fields", "spin", "axes"]
    keys.append("positions")
    unknown = sorted(set(record) - set(keys))
    if unknown:
        raise ValueError(f"{path} has the unknown key {unknown[0]!r}: use {', '.join(keys)}.")
    return Observables(**record) if general else weighted_spins(**record)
