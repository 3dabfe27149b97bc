"""A cache on disk for compiled kernels. It alone uses numba's private parts.

numba's own cache keeps one index for all signatures of a function, which processes that compile
at once can leave pointing at each other's code, and it misses changes in the kernels that a
kernel calls. Here each signature has one file that stands alone. It is replaced atomically, and
used only if its checksum shows that it is whole and was made from today's code.
"""

import hashlib
import os
import pickle
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba.core import caching, compiler, serialize, sigutils
from numba.core.runtime import nrt

from tnbound.support import compiling
from tnbound.support.files import replacing
from tnbound.support.fingerprint import fingerprint

_CHECKSUM_BYTES = 32


def install(dispatcher: Any, function: Any, options: dict[str, Any]) -> None:
    """Give a kernel this cache. Raises if numba lacks a private part that the cache needs."""
    _ = compiler.CompileResult._rebuild, compiler.CompileResult._reduce, nrt.rtsys.initialize
    _ = serialize.dumps, sigutils.normalize_signature, dispatcher._cache
    dispatcher._cache = _KernelCache(function, options, dispatcher.enable_caching)


class _KernelCache(caching.NullCache):
    """The compiled signatures of one kernel."""

    def __init__(self, function: Any, options: dict[str, Any], give_up: Callable[[], None]) -> None:
        self._function, self._options, self._give_up = function, options, give_up

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        """The cached code, or None, after which numba compiles and calls `save_overload`."""
        try:
            return self._load(sig, target_context)
        except Exception:  # A private part has changed.
            self._fall_back()
            return None

    def save_overload(self, sig: Any, result: Any) -> None:
        """Keep the code in the first folder that takes it, if any does."""
        compiling.end()
        try:
            self._save(sig, result)
        except Exception:
            self._fall_back()

    def _fall_back(self) -> None:
        with suppress(RuntimeError):  # numba's own cache has found no folder to write to.
            self._give_up()

    def _load(self, sig: Any, target_context: Any) -> Any:
        # Cached code needs only numba's runtime. Its compiler takes half a second to load.
        nrt.rtsys.initialize(target_context)
        name = self._file_name(sig, target_context.codegen())
        for folder in self._folders:
            with suppress(OSError):
                content = (folder / name).read_bytes()
                payload = content[_CHECKSUM_BYTES:]
                if content[:_CHECKSUM_BYTES] == self._checksum(payload):
                    return compiler.CompileResult._rebuild(target_context, *pickle.loads(payload))
        compiling.begin()
        return None

    def _save(self, sig: Any, result: Any) -> None:
        if result.library.has_dynamic_globals or result.lifted:
            return  # It holds addresses that mean nothing in another process.
        payload = serialize.dumps(result._reduce())
        name = self._file_name(sig, result.codegen)
        for folder in self._folders:
            with suppress(OSError):
                folder.mkdir(parents=True, exist_ok=True)
                with replacing(folder / name) as scratch:
                    scratch.write_bytes(self._checksum(payload) + payload)
                return

    @cached_property
    def _fingerprint(self) -> str:
        digest = fingerprint(self._function)
        if self._function.__closure__:
            # Closures of one factory would share a file, and a symbol in the machine code.
            self._function.__qualname__ += f"_{digest[:12]}"
        return digest

    def _checksum(self, payload: bytes) -> bytes:
        return hashlib.sha256(self._fingerprint.encode() + payload).digest()

    def _file_name(self, sig: Any, codegen: Any) -> str:
        """Nodes with different processors may share a folder, so each has its own files."""
        arguments, _ = sigutils.normalize_signature(sig)
        types = [(str(kind), getattr(kind, "fields", None)) for kind in arguments]
        tools = sys.implementation.cache_tag, numba.__version__, np.__version__
        target = codegen.magic_tuple(), numba.config.BOUNDSCHECK, self._options
        closure = self._fingerprint if self._function.__closure__ else None
        slot = hashlib.sha256(repr((types, tools, target, closure)).encode()).hexdigest()[:16]
        return f"{self._function.__module__}.{self._function.__name__}.{slot}.nbc"

    @cached_property
    def _folders(self) -> list[Path]:
        """NUMBA_CACHE_DIR or else the install folder, and then the user's cache folder."""
        source = Path(self._function.__code__.co_filename).absolute().parent
        install = f"{source.name}_{hashlib.sha256(os.fsencode(source)).hexdigest()[:12]}"
        chosen = numba.config.CACHE_DIR
        folders = [Path(chosen, install) if chosen else source / "__pycache__"]
        user = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))
        return [*folders, user / "tnbound" / install] if user.is_absolute() else folders
