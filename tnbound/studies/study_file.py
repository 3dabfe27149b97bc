"""Study files: TOML, in the encodings that editors save."""

import codecs
import tomllib
from pathlib import Path
from typing import Any

from tnbound.storage.documents import FORMAT_VERSION
from tnbound.studies.keys import GRID_KEYS, check_names

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def read_study(path: Path) -> dict[str, Any]:
    """The arguments of `Study` that the file gives."""
    try:
        table = tomllib.loads(_decoded(path.read_bytes()))
    except tomllib.TOMLDecodeError as error:
        raise ValueError(
            f'not valid TOML: {error}. Text needs straight quotes, as in q = "2pi/16", and a '
            "number a decimal point with a digit on each side."
        ) from None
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


def _decoded(content: bytes) -> str:
    encoding = next((name for mark, name in _MARKS.items() if content.startswith(mark)), None)
    if encoding is None and b"\0" in content[:2]:
        encoding = "utf-16-be" if content[0] == 0 else "utf-16-le"
    try:
        decoded = content.decode(encoding or "utf-8-sig")
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise ValueError(f"Line {line} is not UTF-8 text: save the file as UTF-8.") from None
    return decoded.replace("\r\n", "\n").replace("\r", "\n").replace("\N{NO-BREAK SPACE}", " ")
