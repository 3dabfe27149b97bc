"""A spectrum from a table: which column is which, and in what unit the energies are."""

import re
from collections.abc import Sequence

from tnbound.criteria.spectrum import UNITS, Integral, integral
from tnbound.lab.readers.numbers import read_columns
from tnbound.model.observables import Observables
from tnbound.support.types import PathLike

#: The start of a column's name, in lower case, for each role. The first that fits counts.
_ROLES = {
    "error": r".*(err|sigma|σ|uncert|std)|(d|δ|delta ?)(chi|χ|s\b|i\b|y\b)|sd\b",
    "chi": r"(im ?)?(chi|χ|suscept)",
    "s": r"s\b|sq|sz|sw\b|(dynamic\w* )?structure",
    "energy": r"(h|hbar|ħ|delta|d)? ?(e\b|en\b|energy|omega|ω|w\b|freq|nu\b)|[mu]?ev\b",
}


def file_integral(
    path: PathLike,
    temperature: str,
    obs: Observables,
    unit: str | None = None,
    kind: str | None = None,
    columns: Sequence[str] | None = None,
) -> Integral:
    """The Fisher information of a file. An option must agree with what the header says."""
    table, notes = read_columns(path, columns), []
    roles = {name: _role(name) for name in table}
    if columns is None and any(not name.isdigit() for name in table):
        names = _by_header(
            path, roles, {n for n in table if len(set(table[n].tolist())) == 1}, kind
        )
    else:
        names = list(table)
    if len(names) not in (2, 3):
        raise ValueError(
            f"{path} has {len(names)} columns of numbers. Name those of the energy, the spectrum "
            "and any errors, with --spectrum-columns."
        )
    said = roles[names[1]] if roles[names[1]] in ("chi", "s") else None
    stated = _unit(names[0])
    for option, given, header in (("--spectrum-kind", kind, said), ("--energy-unit", unit, stated)):
        if given and header and given != header:
            raise ValueError(
                f"{option} is {given}, but the header of {path} says {header}: drop it."
            )
    unit = unit or stated
    if unit is None and re.search(r"K\s*$|meV\s*$", temperature):
        unit = "meV"
        notes.append(f"{path} names no unit, so its energies are taken as meV: see --energy-unit.")
    errors = table[names[2]] if names[2:] else None
    found = integral(
        table[names[0]], table[names[1]], errors, temperature, unit, kind or said or "chi", obs
    )
    uses = ", ".join(
        f"{name!r} as the {use}"
        for name, use in zip(names, ("energy", "spectrum", "error"), strict=False)
    )
    return found._replace(notes=(f"{path}: read the column {uses}.", *notes, *found.notes))


def _words(name: str) -> str:
    return re.sub(r"[_\W]+", " ", name).strip()


def _role(name: str) -> str | None:
    words = _words(name).lower()
    return next((role for role, pattern in _ROLES.items() if re.match(pattern, words)), None)


def _unit(name: str) -> str | None:
    words = _words(name.replace("µ", "u").replace("μ", "u")).lower().split()
    if foreign := {"cm", "hz", "khz", "mhz", "rad", "ry", "kev"} & set(words):
        raise ValueError(
            f"The energies are in {min(foreign)}: convert them to one of {', '.join(UNITS)}."
        )
    return next((unit for unit in UNITS if unit.lower() in words), None)


def _by_header(
    path: PathLike, roles: dict[str, str | None], constant: set[str], kind: str | None
) -> list[str]:
    """The energy, the spectrum and any error. Other columns must be constant, as one q is."""

    def having(*wanted: str | None) -> list[str]:
        return [name for name, role in roles.items() if role in wanted]

    unknown = [name for name in having(None) if name not in constant]
    values = having(kind) if kind and having(kind) else having("chi", "s")
    if not values and kind:
        values, unknown = unknown, []
    if len(having("energy")) != 1 or len(values) != 1 or len(having("error")) > 1 or unknown:
        raise ValueError(
            f"The header of {path} ({', '.join(roles)}) does not tell its columns apart. Name them "
            "with --spectrum-columns ENERGY,VALUE[,ERROR], and give --spectrum-kind chi or s."
        )
    return having("energy") + values + having("error")
