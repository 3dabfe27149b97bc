"""The keys of a study, and the checks that bring their values into one form."""

import difflib
import math
import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np

from tnbound.model.builders import MAX_SPIN
from tnbound.support.angles import parse_angle
from tnbound.support.checks import finite_number, one_of, positive_number, whole_number

MAX_TASKS = 1_000_000
REQUIRED: Any = object()

#: What people call a key, where spelling alone would not lead to it.
_SYNONYMS = {
    "lambda": "lam",
    "λ": "lam",
    "chi": "bond",
    "max_bond": "bond",
    "bond_dim": "bond",
    "b": "field",
    "t": "times",
    "m": "mean",
    "size": "n",
    "sites": "n",
    "tolerance": "tol",
    "class": "states",
    "type": "kind",
    "task": "kind",
    "partition": "queue",
    "method": "solver",
    "solver": "method",
}


@dataclass(frozen=True)
class Key:
    """How one value is checked, and what stands in for it. None leaves it to the library."""

    check: Callable[[str, Any], Any]
    default: Any = None


def check_names(given: Collection[Any], known: Collection[str], what: str) -> None:
    """Refuse the first unknown name, and suggest the nearest known one."""
    for name in given:
        if name not in known:
            word = str(name).strip().lower()
            meant = [_SYNONYMS[word]] if _SYNONYMS.get(word) in known else []
            meant = meant or difflib.get_close_matches(word, known, n=1, cutoff=0.5)
            hint = f" Did you mean {meant[0]!r}?" if meant else ""
            raise ValueError(f"Unknown {what} {name!r}.{hint} The choices: {', '.join(known)}.")


def checked_table(name: str, table: Any, keys: Mapping[str, Key]) -> dict[str, Any]:
    """``table`` with its defaults filled in, in the order of ``keys``, values not yet checked."""
    if not isinstance(table, Mapping):
        raise ValueError(f"{name} must be a table of keys and values, not {table!r}.")
    check_names(table, keys, f"{name} key")
    given = {key: value for key, value in table.items() if value is not None}
    filled = {key: given.get(key, rule.default) for key, rule in keys.items()}
    for key, value in filled.items():
        if value is REQUIRED:
            raise ValueError(f"{name} lacks the key {key!r}: add it.")
    return {key: value for key, value in filled.items() if value is not None}


def checked_values(name: str, value: Any, key: Key) -> Any:
    """One value, or an axis: a tuple without repeats, from a list or a range table."""
    if isinstance(value, Mapping):
        value = _range(name, value)
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if not isinstance(value, list | tuple | range):
        return key.check(name, value)
    if not 0 < len(value) <= MAX_TASKS:
        raise ValueError(f"{name} lists {len(value)} values: give from 1 to {MAX_TASKS}.")
    items = (item.item() if isinstance(item, np.generic) else item for item in value)
    return tuple(dict.fromkeys(key.check(name, item) for item in items))


def _range(name: str, table: Mapping[str, Any]) -> list[float]:
    keys = {"start": Key(number, REQUIRED), "stop": Key(number, REQUIRED)}
    keys |= {"num": Key(whole_number, REQUIRED), "log": Key(flag, False)}
    filled = checked_table(f"{name}'s range", table, keys)
    start, stop, num, log = (keys[k].check(f"{name}.{k}", v) for k, v in filled.items())
    if num > MAX_TASKS:
        raise ValueError(f"{name}.num = {num} is above the limit of {MAX_TASKS}.")
    if log and start * stop <= 0:
        raise ValueError(f"With log = true, {name}.start and {name}.stop need one sign and no 0.")
    values = (np.geomspace if log else np.linspace)(start, stop, num)
    # Rounded, so that a finer range finds the tasks of a coarser one, and 0.1 + 0.2 those of 0.3.
    # Multiples of π keep their digits: rounding would hide that sites share a phase.
    if re.search("pi|π", f"{filled['start']}{filled['stop']}".lower()):
        turns = (value / math.pi for value in values)
        return [_nearest_fraction(turn) * math.pi for turn in turns]
    floor = 0.0 if log else 1e-13 * max(abs(start), abs(stop))
    return [float(f"{value:.13g}") if abs(value) > floor else 0.0 for value in values]


def _nearest_fraction(value: float) -> float:
    near = float(Fraction(value).limit_denominator(10_000))
    return near if abs(near - value) <= 1e-14 else value


def number(name: str, value: Any) -> float:
    """A finite number, or text such as "2pi/16" or "1/2"."""
    if isinstance(value, bool):
        raise ValueError(f"{name} must be a number, not {str(value).lower()}.")
    if isinstance(value, str):
        try:
            value = parse_angle(value)
        except ValueError:
            raise ValueError(
                f'Cannot read {name} = {value!r}: write a number, as in 2.4, "1/2" or "2pi/16".'
            ) from None
    return finite_number(name, value) + 0.0  # Adding zero turns −0.0 into 0.0.


def positive(name: str, value: Any) -> float:
    """A `number` above zero."""
    return positive_number(name, number(name, value))


def flag(name: str, value: Any) -> bool:
    """true or false."""
    if not isinstance(value, bool):
        raise ValueError(f"{name} must be true or false, not {value!r}.")
    return value


def text(name: str, value: Any) -> str:
    """Text that is not empty."""
    if not isinstance(value, str) or not value.strip():
        raise ValueError(f"{name} must be text in quotes, not {value!r}.")
    return value


def choice(*choices: str) -> Callable[[str, Any], str]:
    """A check for one of a few words, in any case."""

    def check(name: str, value: Any) -> str:
        word = text(name, value).strip().lower()
        check_names([word], choices, name)
        return word

    return check


def _spin(name: str, value: Any) -> float:
    spin = positive(name, value)
    if spin > MAX_SPIN:
        raise ValueError(f"{name} = {spin:g} is above the limit of {MAX_SPIN:g}. Use less.")
    if 2 * spin != round(2 * spin):
        raise ValueError(f"{name} must be one of 0.5, 1, 1.5, …, not {spin:g}.")
    return spin


def _time(name: str, value: Any) -> float:
    time = number(name, value)
    if time < 0:
        raise ValueError(f"{name} must be at least 0, not {time:g}.")
    return time


_CHAIN = {"n": Key(whole_number, REQUIRED), "q": Key(number, 0.0)}
_SPINS = {**_CHAIN, "spin": Key(_spin, 0.5)}
_LAM = {"lam": Key(number, REQUIRED)}
_RULE = {"rule": Key(choice("worst_block", "partition"))}
_ACCURACY = {"bond": Key(whole_number), "tol": Key(positive)}
_SOLVER = {
    "solver": Key(choice("auto", "dmrg", "quimb", "exact"), "auto"),
    **_ACCURACY,
    "sweeps": Key(whole_number),
    "seed": Key(partial(whole_number, least=0), 0),
}
_SEARCH = {"search": Key(choice("mengi", "chords")), "gamma": Key(number)}
_SAVE = {"save": Key(flag)}

#: The keys of each kind of task.
GRID_KEYS: dict[str, dict[str, Key]] = {
    "ground_state": {
        **_SPINS,
        **_LAM,
        "s": Key(number, 0.0),
        "s_imag": Key(number, 0.0),
        **_SOLVER,
        **_SAVE,
    },
    "block_bound": {**_SPINS, **_LAM, **_SOLVER, **_SEARCH, **_SAVE},
    "curve": {
        **_SPINS,
        "k": Key(whole_number, REQUIRED),
        "states": Key(choice("producible", "wide", "separable"), "producible"),
        **_RULE,
        **_SOLVER,
        **_SAVE,
        "mean": Key(number, REQUIRED),
    },
    "quench": {
        **_CHAIN,
        "field": Key(number, REQUIRED),
        "alpha": Key(number),
        "strength": Key(number, 1.0),
        "method": Key(choice("auto", "tebd", "exact"), "auto"),
        **_ACCURACY,
        "step": Key(positive),
        "order": Key(lambda name, value: one_of(name, whole_number(name, value), (2, 4))),
        "certify": Key(flag),
        **_RULE,
        **_SAVE,
        "times": Key(_time, REQUIRED),
    },
}
#: The key whose values all belong to each single task.
INNER_AXIS = {"curve": "mean", "quench": "times"}
