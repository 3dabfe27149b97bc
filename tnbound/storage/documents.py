"""JSON files that say what they are, which version they have and what wrote them."""

import json
import math
import os
import platform
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

from tnbound.support.checks import check_format_version
from tnbound.support.files import replacing
from tnbound.support.version import __version__

FORMAT_VERSION = 1


class WriteError(OSError):
    """A file could not be written. Whatever was stored before is still whole."""


class DamagedFile(ValueError):
    """A file is cut short, or is not what its name says."""


@contextmanager
def writing(path: Path) -> Iterator[Path]:
    """`replacing`, with an error that says what is safe and what to do."""
    try:
        with replacing(path) as scratch:
            yield scratch
    except OSError as error:
        reason = os.strerror(error.errno) if error.errno else str(error)
        raise WriteError(
            f"Cannot write {path}: {reason}. All that was stored before is whole: free some space "
            "or mend the folder's permissions, then run the same command again."
        ) from error


def document(name: str, content: Mapping[str, Any]) -> str:
    """``content`` under the common header, as strict JSON."""
    header = {"format": f"tnbound.{name}", "format_version": FORMAT_VERSION, "packages": packages()}
    return json.dumps(plain({**header, **content}), allow_nan=False) + "\n"


def write_document(path: Path, name: str, content: Mapping[str, Any]) -> None:
    """Write the whole file or nothing."""
    text = document(name, content)
    with writing(path) as scratch:
        scratch.write_text(text, encoding="utf-8")


def parse_document(path: Path, content: bytes, name: str) -> dict[str, Any]:
    """The content of the file ``path``, if it is a whole document of this name and version."""
    try:
        record = json.loads(content)
    except (ValueError, RecursionError):
        raise DamagedFile(f"{path} is cut short or is not JSON.") from None
    if not isinstance(record, dict) or record.get("format") != f"tnbound.{name}":
        raise DamagedFile(f"{path} is not a tnbound {name} file.")
    check_format_version(str(path), record.get("format_version"), FORMAT_VERSION)
    return record


def plain(value: Any) -> Any:
    """Lists for arrays, and "nan", "inf" and "-inf" for the numbers that JSON lacks."""
    if hasattr(value, "tolist"):
        return plain(value.tolist())
    if isinstance(value, Mapping):
        return {name: plain(item) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return str(value) if isinstance(value, float) and not math.isfinite(value) else value


@cache
def packages() -> dict[str, str]:
    """The versions on which the numbers depend."""
    found = {name: version(name) for name in ("numpy", "scipy", "numba", "quimb")}
    return {"tnbound": __version__, "python": platform.python_version(), **found}
