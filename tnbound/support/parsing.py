"""JSON and TOML from anyone: the values, or a one-line ValueError that names the file."""

import codecs
import json
import os
import re
import tomllib
from collections import Counter
from typing import Any

from tnbound.support.types import PathLike

#: Far above any real file's, and far below what would overflow the stack of the code that follows.
MAX_DEPTH = 32
MAX_JSON_BYTES = 256_000_000
#: Enough to list the million values that an axis of a study may have.
MAX_TOML_BYTES = 24_000_000

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
#: a.b.c… nests tables too, and the TOML parser takes quadratic time and memory over it.
_LONG_KEY = re.compile(
    rf"""(?:\.[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+){{{MAX_DEPTH}}}"""
)


def read_json(path: PathLike, max_bytes: int = MAX_JSON_BYTES) -> Any:
    """The value in a JSON file in any Unicode encoding."""
    return parse_json(read_bytes(path, max_bytes), path)


def parse_json(content: bytes | str, name: PathLike) -> Any:
    """The value in JSON ``content``. A key that one object holds twice is refused."""
    text = content if isinstance(content, str) else decoded(content, name)
    try:
        value = json.loads(text, object_pairs_hook=_without_repeats)
    except RecursionError:
        raise _too_deep(name) from None
    except ValueError as error:
        raise ValueError(f"{name} is not valid JSON: {_reason(error)}.") from None
    _check_depth(value, name)
    return value


def read_toml(path: PathLike) -> dict[str, Any]:
    """The table in a TOML file, as any editor saves it."""
    text = decoded(read_bytes(path, MAX_TOML_BYTES), path)
    text = text.replace("\r\n", "\n").replace("\r", "\n").replace("\N{NO-BREAK SPACE}", " ")
    if _LONG_KEY.search(text):
        raise _too_deep(path)
    try:
        table = tomllib.loads(text)
    except RecursionError:
        raise _too_deep(path) from None
    except ValueError as error:
        raise ValueError(
            f"{path} is not valid TOML: {_reason(error)}. Text needs straight quotes, as in "
            'q = "2pi/16", and a number a decimal point with a digit on each side.'
        ) from None
    _check_depth(table, path)
    return table


def read_bytes(path: PathLike, max_bytes: int) -> bytes:
    """The content of a file or pipe of at most ``max_bytes``."""
    if os.path.isdir(path):
        raise ValueError(f"{path} is a folder: name a file.")
    with open(path, "rb") as file:
        if os.fstat(file.fileno()).st_size <= max_bytes:
            content = file.read(max_bytes + 1)
            if len(content) <= max_bytes:
                return content
    raise ValueError(
        f"{path} is above the limit of {max_bytes / 1e6:g} MB: check that it is the right file."
    )


def decoded(content: bytes, name: PathLike) -> str:
    """Text from UTF-8, UTF-16 or UTF-32, with or without a byte-order mark."""
    encoding = next((codec for mark, codec in _MARKS.items() if content.startswith(mark)), None)
    if encoding is None and b"\0" in content[:2]:
        bits = 32 if content[:4].count(0) == 3 else 16
        encoding = f"utf-{bits}-{'be' if content[0] == 0 else 'le'}"
    try:
        return content.decode(encoding or "utf-8-sig")
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise ValueError(
            f"{name}: Line {line} is not UTF-8 text: save the file as UTF-8."
        ) from None


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    table = dict(pairs)
    if len(table) < len(pairs):
        [(key, _)] = Counter(key for key, _ in pairs).most_common(1)
        raise ValueError(f"the key {key[:60]!r} appears twice in one object")
    return table


def _check_depth(value: Any, name: PathLike) -> None:
    level = [[value]]
    for _ in range(MAX_DEPTH + 1):
        members = (box.values() if isinstance(box, dict) else box for box in level)
        level = [item for items in members for item in items if type(item) in (list, dict)]
        if not level:
            return
    raise _too_deep(name)


def _too_deep(name: PathLike) -> ValueError:
    return ValueError(
        f"{name} is nested too deeply, above the limit of {MAX_DEPTH} levels: check that it is the "
        "right file."
    )


def _reason(error: ValueError) -> str:
    """Without Python's advice to programmers on very long integers."""
    return str(error).partition("; use sys.")[0][:200]
