"""Observables from the command line's flags."""

import argparse
import math
import re
from pathlib import Path
from typing import Any

import numpy as np

from tnbound.model.builders import MAX_SITES, structure_factor, weighted_spins
from tnbound.model.observables import Observables, spin_sites
from tnbound.model.profiles import coupled, gaussian_beam, histogram_spins, standing_wave
from tnbound.support.parsing import read_json
from tnbound.support.types import Array

_FORMAT_VERSION = 1


def from_flags(args: argparse.Namespace, n: int | None) -> Observables:
    """The observables of --observables, --lattice or --n. ``n`` stands in for a missing --n."""
    q = args.q or [0.0]
    if args.waist is not None and not (args.profile or "").startswith("gaussian"):
        raise ValueError("--waist goes with --profile gaussian-beam or gaussian-cloud: drop it.")
    if args.profile or args.site_weights:
        obs = _coupled(args, n if args.n is None else args.n, q)
    elif args.fields:
        raise ValueError("--fields goes with --profile or --site-weights: drop it.")
    elif args.observables:
        if args.q or args.lattice or args.spin != 0.5 or args.axes != "zx":
            raise ValueError(
                "--observables names the operators in full: drop --q, --lattice, --spin and --axes."
            )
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


def _coupled(args: argparse.Namespace, n: int | None, q: list[float]) -> Observables:
    """The observables of --profile or --site-weights."""
    others = [args.profile and args.site_weights, args.lattice, args.observables, args.axes != "zx"]
    if any(others) or len(q) > 1:
        raise ValueError(
            "Give one of --profile and --site-weights, with no --lattice, --observables or --axes."
        )
    chosen: dict[str, Any] = {"spin": args.spin} | ({"fields": args.fields} if args.fields else {})
    if args.site_weights:
        return _measured(args.site_weights, n, q[0], chosen)
    if n is None:
        raise ValueError("Give --n, the number of spins.")
    if args.profile == "standing-wave":
        if q[0]:
            raise ValueError("The atoms of a standing wave have no order: drop --q.")
        return standing_wave(n, **chosen)
    if args.waist is None:
        raise ValueError(f"--profile {args.profile} needs --waist, the beam's 1/e² radius.")
    return gaussian_beam(n, args.waist, q[0], cloud=args.profile == "gaussian-cloud", **chosen)


def _measured(path: str, n: int | None, q: float, chosen: dict[str, Any]) -> Observables:
    """One column is a weight for each site. A second must be named as their counts."""
    from tnbound.lab.readers import names
    from tnbound.lab.readers.numbers import read_columns
    from tnbound.lab.readers.roles.columns import counts_up

    table = read_columns(path)
    counts = [k for k in table if names.says(names.COUNT, k) or names.plain(k) in ("atoms", "n")]
    indices = [k for k in list(table)[:-1] if not counts and counts_up(table[k], gaps=False)]
    rest = [k for k in table if k not in counts + indices]
    if len(rest) != 1 or len(counts) > 1 or (counts and q):
        raise ValueError(
            f"{path} must hold one column of weights, a row for each site; or, with no --q, a "
            "histogram under the header weight,count."
        )
    weights = table[rest[0]]
    if counts:
        return histogram_spins(weights, table[counts[0]], n, **chosen)
    phases = spin_sites(structure_factor(len(weights), q)).weights
    note = f"The weights are the column {rest[0]!r} of {path}, taken as exact."
    return coupled(weights * phases, chosen.get("fields", "even"), chosen["spin"], note)


def _grid(text: str) -> Array:
    if not re.fullmatch(r"[1-9]\d*(x[1-9]\d*)*", text.lower()):
        raise ValueError(f"Cannot read --lattice {text!r}: write its sides as in 4x4 or 3x3x2.")
    sides = [int(side) for side in text.lower().split("x")]
    if math.prod(sides) > MAX_SITES:
        raise ValueError(f"--lattice {text} is above the limit of {MAX_SITES} sites.")
    return np.indices(sides).reshape(len(sides), -1).T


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
    try:
        return Observables(**record) if general else weighted_spins(**record)
    except (TypeError, OverflowError) as error:
        raise ValueError(f"{path} has an entry of the wrong kind ({error}). Mend it.") from None
