"""Outputs: checked before the work, and written whole or not at all."""

from __future__ import annotations

import csv
import os
import shutil
import stat
import sys
import tempfile
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:  # It imports NumPy, which `tnbound --help` does without.
    from tnbound.support.types import PathLike


def check_output(path: PathLike) -> None:
    """Raise a ValueError now if `replacing` could not write to ``path`` later."""
    try:
        target, old = _destination(path)
        if not _in_place(target, old):
            probe = _scratch(target.parent, path)
            probe.touch(exist_ok=False)
            probe.unlink()
    except OSError as error:
        raise ValueError(f"Cannot write {path}: {error.strerror}. Choose another path.") from None


def same_file(first: PathLike, second: PathLike) -> bool:
    """Whether writing to one path would replace the other, through any kind of link."""
    try:
        return os.path.samefile(first, second) and os.path.isfile(first)
    except (OSError, ValueError):
        names = (os.path.normcase(os.path.realpath(path)) for path in (first, second))
        return len(set(names)) == 1


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """Yield a scratch path with the same suffix, and move it onto ``path`` on success.

    A symbolic link is followed, and a file that is replaced keeps its mode and owner. Devices and
    pipes cannot be replaced, and get a copy. An OSError names ``path``, not the scratch file.
    """
    scratch = None
    try:
        target, old = _destination(path)
        in_place = _in_place(target, old)
        scratch = _scratch(Path(tempfile.gettempdir()) if in_place else target.parent, path)
        if old is not None:
            scratch.touch(mode=0o600)  # The old file may be private.
        yield scratch
        if old is not None and in_place:
            _copy_into(path, old, scratch)
            return
        with open(scratch, "rb+") as written:
            os.fsync(written.fileno())
        if old is not None:
            _inherit(scratch, old)
        os.replace(scratch, target)
    except OSError as error:
        if error.errno:
            error.filename = os.fspath(path)
            del error.filename2
        raise
    finally:
        if scratch is not None:
            with suppress(OSError):
                scratch.unlink()


def write_text(path: PathLike, text: str) -> None:
    """Write UTF-8 text through `replacing`."""
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8", errors="backslashreplace")


def write_csv(path: PathLike, rows: Iterable[Iterable[object]]) -> None:
    """Write a table through `replacing`. Text that a spreadsheet would run gets a leading '."""
    with (
        replacing(path) as scratch,
        open(scratch, "w", newline="", encoding="utf-8", errors="backslashreplace") as file,
    ):
        csv.writer(file).writerows(map(_as_text, row) for row in rows)


def _as_text(cell: object) -> object:
    if not isinstance(cell, str) or not cell.lstrip().startswith(("=", "+", "-", "@")):
        return cell
    try:
        [float(word) for word in cell.split()]
    except ValueError:
        return "'" + cell
    return cell


def _destination(path: PathLike) -> tuple[Path, os.stat_result | None]:
    """The file at the end of any links, and its status if it exists."""
    target = Path(os.path.realpath(path))
    if os.path.isdir(target) or os.fspath(path).endswith(("/", os.sep)):
        raise ValueError(f"Cannot write {path}: it is a folder. Name a file in it.")
    try:
        old = os.stat(path)
    except (FileNotFoundError, NotADirectoryError):
        if target.parent.is_dir():
            return target, None
        folder = target.parent if os.path.islink(path) else Path(path).parent
        raise ValueError(f"Cannot write {path}: create the folder {folder} first.") from None
    if not os.access(path, os.W_OK) and os.path.exists(path):
        raise PermissionError(13, "The file is read-only")
    return target, old


def _scratch(folder: Path, path: PathLike) -> Path:
    return folder / f".{uuid.uuid4().hex}.part{Path(path).suffix[:16]}"


def _in_place(target: Path, old: os.stat_result | None) -> bool:
    """Whether the file can be written to, but not swapped for another."""
    return old is not None and (
        not stat.S_ISREG(old.st_mode)
        or _standard_stream(old) is not None
        or not os.access(target.parent, os.W_OK)
    )


def _standard_stream(file: os.stat_result) -> int | None:
    for descriptor in (1, 2):
        with suppress(OSError):
            if file.st_ino and os.path.samestat(file, os.fstat(descriptor)):
                return descriptor
    return None


def _copy_into(path: PathLike, old: os.stat_result, scratch: Path) -> None:
    """What was printed to the same file stays in front of the copy."""
    stream = _standard_stream(old)
    if stream is not None and sys.stdout is not None:
        sys.stdout.flush()
    with open(scratch, "rb") as source, open(os.dup(stream) if stream else path, "wb") as sink:
        shutil.copyfileobj(source, sink)


def _inherit(scratch: Path, old: os.stat_result) -> None:
    """As far as the user's rights and the file system allow."""
    for owner in ((-1, old.st_gid), (old.st_uid, -1)):
        with suppress(OSError, AttributeError):
            os.chown(scratch, *owner)
    with suppress(OSError):
        os.chmod(scratch, stat.S_IMODE(old.st_mode))
