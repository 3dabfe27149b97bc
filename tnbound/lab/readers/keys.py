"""Which of a file's arrays, sheets or tasks is meant, and what the others say about it."""

import re
from collections.abc import Mapping
from dataclasses import replace

from tnbound.lab.readers import names
from tnbound.lab.readers.protocol import Entry
from tnbound.lab.readers.table import Table
from tnbound.lab.shots import Ambiguity, Reading

_MOST_NEIGHBOURS = 64


def chosen_key(entries: Mapping[str, Entry], source: str, reading: Reading) -> tuple[str, Reading]:
    """The entry that is named, the only one, or the only one named for the basis.

    Also gives the options that are left for reading that entry.
    """
    if not entries:
        raise ValueError(
            f"{source} holds no shots: it has no counts, bit strings or lists of numbers in a "
            "form that is known. Save the shots as a table, with one row for each."
        )
    if list(entries) == [""] and reading.key is not None:
        raise ValueError(f"{source} holds one table only: drop {reading.flag('key')}.")
    if reading.key is None and isinstance(reading.column, str) and reading.column in entries:
        reading = replace(reading, key=reading.column, column=None)
    hits = _unnamed(entries, reading) if reading.key is None else _named(entries, reading.key)
    if len(hits) == 1:
        return hits[0], reading
    choices = sorted(hits or entries, key=lambda key: re.sub(r"\d+", lambda m: m[0].zfill(9), key))
    shown = (f"{key} ({entries[key].about})" if entries[key].about else key for key in choices)
    lack = f"has no {reading.key!r}, but " if reading.key is not None and not hits else ""
    raise Ambiguity(
        f"{source} {lack}holds {names.listed(shown, 20)}: name one with {reading.flag('key')}.",
        key=choices[0],
    )


def _named(entries: Mapping[str, Entry], wanted: str) -> list[str]:
    """The key itself, or those that have it as their end or as any part."""
    wanted = wanted.strip("/")
    if wanted in entries:
        return [wanted]
    part, paths = f"/{names.plain(wanted)}/", {key: f"/{names.plain(key)}/" for key in entries}
    for fits in (str.__eq__, str.startswith, str.endswith, str.__contains__):
        if hits := [key for key, path in paths.items() if fits(path, part)]:
            return [key for key in hits if not entries[key].minor] or hits
    return []


def _unnamed(entries: Mapping[str, Entry], reading: Reading) -> list[str]:
    if reading.populations and (hits := _named(entries, reading.populations[0])):
        return hits
    used = {names.plain(name) for name in (*reading.where, reading.weights or "")}

    def describes(key: str) -> bool:
        name = key.rpartition("/")[2]
        said = names.plain(name) in used or names.says(names.QUBITS, name)
        return len(entries[key].shape) == 1 and said

    def named_for(key: str, basis: str | None) -> bool:
        return basis in names.plain(key.replace("/", " ")).split()

    keys = [key for key in entries if not describes(key)] or list(entries)
    major = [key for key in keys if not entries[key].minor] or keys
    for group in (major, keys):
        if hits := [key for key in group if named_for(key, reading.basis)]:
            return hits
    # Beside counts_x, plain counts are the z shots.
    rest = [key for key in major if not named_for(key, "x")]
    return rest if reading.basis == "z" and rest == ["counts"] else major


def with_neighbours(table: Table, key: str, entries: Mapping[str, Entry]) -> Table:
    """The table with the lists beside it: of its qubits, and those with a value for each row."""
    folder = key.rpartition("/")[0]
    beside = {
        name: entry
        for other, entry in entries.items()
        for parent, _, name in [other.rpartition("/")]
        if other != key and parent == folder and len(entry.shape) == 1
    }
    apart, labels = dict(table.apart), dict(table.names)
    for name, entry in list(beside.items())[:_MOST_NEIGHBOURS]:
        qubits = names.says(names.QUBITS, name) and entry.shape[0] != len(table)
        if not qubits and (entry.shape[0] != len(table) or table.counts is not None):
            continue
        try:
            other = entry.load(name)
        except ValueError:
            continue
        assert isinstance(other, Table)
        if not qubits:
            j = max(table.width - 1, *apart, 0) + 1
            apart[j], labels[j] = other.column(0), name
        elif not other.is_text(0):
            table = replace(table, qubits=other.column(0).astype(int).tolist())
    if table.width == 1 and len(apart) > len(table.apart):
        labels.setdefault(0, key.rpartition("/")[2])
    return replace(table, apart=apart, names=labels)
