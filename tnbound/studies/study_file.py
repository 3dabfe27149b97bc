"""The top level of a study file."""

from typing import Any

from tnbound.storage.documents import FORMAT_VERSION
from tnbound.studies.keys import GRID_KEYS, check_names


def study_arguments(table: dict[str, Any]) -> dict[str, Any]:
    """The arguments of `Study` that the file's table gives."""
    if (found := table.get("format_version", FORMAT_VERSION)) not in (
        FORMAT_VERSION,
        str(FORMAT_VERSION),
    ):
        raise ValueError(
            f"format_version is {found!r}, but this tnbound reads version {FORMAT_VERSION}: "
            "upgrade tnbound."
        )
    for name in table:
        if any(name in keys for keys in GRID_KEYS.values()):
            raise ValueError(f"The key {name!r} belongs under the line [grid]: move it there.")
    check_names(table, ("format_version", "kind", "grid", "cluster"), "key")
    if not {"kind", "grid"} <= set(table):
        raise ValueError('A study needs a line such as kind = "curve", and then a [grid] table.')
    return {name: value for name, value in table.items() if name != "format_version"}
