"""Finding one's way in decoded JSON."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from itertools import islice
from typing import Any

from tnbound.lab.readers.protocol import Entry, damage
from tnbound.lab.readers.table import Table


def field(record: Any, *path: str) -> Any:
    """The value under these keys, each in camelCase or snake_case, or None."""
    for name in path:
        if not isinstance(record, Mapping):
            return None
        plain = name.lower().replace("_", "")
        alike = (v for k, v in record.items() if str(k).lower().replace("_", "") == plain)
        record = record[name] if name in record else next(alike, None)
    return record


def scalars(record: Any) -> str:
    """The first few plain values of an object, which may tell one task from another."""
    items = islice(record.items(), 20) if isinstance(record, Mapping) else ()
    return " ".join([f"{k}={v}"[:40] for k, v in items if isinstance(v, str | int | float)][:3])


def under(name: str, found: dict[str, Entry], about: str = "") -> dict[str, Entry]:
    """The entries one level further in."""
    return {
        f"{name}/{key}" if key else name: replace(entry, about=f"{entry.about} {about}".strip())
        for key, entry in found.items()
    }


def guarded(load: Callable[..., Table], *args: Any, about: str = "") -> Entry:
    """An entry that calls ``load(*args, source)``, and takes a broken layout for damage."""

    def table(source: str) -> Table:
        with damage(source):
            return load(*args, source)

    return Entry(table, about=about)
