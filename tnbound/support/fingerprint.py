"""A digest of everything that goes into a compiled kernel.

numba copies the kernels that a kernel calls, and the constants that it reads, into its machine
code. So the digest follows those too, across files. It is taken from the loaded objects, not
from the source files, which may have been replaced since they were imported.
"""

import hashlib
from collections.abc import Iterator
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np
from numba.core.typing.templates import builtin_registry

_CONSTANTS = (int, float, complex, str, bytes, type(None), np.generic, np.dtype)


def fingerprint(function: Any) -> str:
    """Changes whenever the code compiled for ``function`` could."""
    walk = _Walk(function.__module__.partition(".")[0])
    return hashlib.sha256("\n".join(walk.parts(function)).encode()).hexdigest()


class _Walk:
    """Visits each function of one package once, so that recursion ends."""

    def __init__(self, package: str) -> None:
        self._package = package
        self._seen: list[Any] = []

    def parts(self, value: Any, names: tuple[str, ...] = ()) -> Iterator[str]:
        """Describe ``value``, of which the attributes ``names`` may be used."""
        if isinstance(value, _CONSTANTS):
            yield repr(value)
        elif isinstance(value, np.ndarray):
            yield f"{value.dtype}{value.shape}{hashlib.sha256(value.tobytes()).hexdigest()}"
        elif isinstance(value, frozenset):
            yield repr(sorted(map(repr, value)))
        elif isinstance(value, tuple):
            yield f"{len(value)}{getattr(value, '_fields', '')}"
            for item in value:
                yield from self.parts(item, names)
        elif isinstance(value, CodeType):
            yield f"{value.co_code.hex()}{value.co_exceptiontable.hex()}"
            yield from self.parts((value.co_names, value.co_varnames, value.co_consts))
        elif isinstance(value, ModuleType):
            yield value.__name__
            if self._is_ours(value.__name__) and self._is_new((value, names)):
                yield from self._named(vars(value), names)
        else:
            yield f"{getattr(value, '__qualname__', type(value).__name__)}"
            yield f"{getattr(value, '_fields', '')}{getattr(value, 'targetoptions', '')}"
            function = getattr(value, "__wrapped__", value)
            is_ours = isinstance(function, FunctionType) and self._is_ours(function.__module__)
            if is_ours and self._is_new(function):
                yield from self._function(function, is_plain=function is value)

    def _function(self, function: FunctionType, is_plain: bool) -> Iterator[str]:
        names = tuple(_names_in(function.__code__))
        cells = tuple(cell.cell_contents for cell in function.__closure__ or ())
        yield from self.parts((function.__code__, function.__defaults__, cells), names)
        yield from self._named(function.__globals__, names)
        # A kernel can call a plain function only through what `numba.extending.overload` set up.
        for template in builtin_registry.functions if is_plain else ():
            if getattr(template, "key", None) is function:
                yield from self.parts(getattr(template, "_overload_func", None))

    def _named(self, namespace: dict[str, Any], names: tuple[str, ...]) -> Iterator[str]:
        for name in names:
            if name in namespace:
                yield from self.parts(namespace[name], names)

    def _is_ours(self, module: str | None) -> bool:
        return (module or "").partition(".")[0] == self._package

    def _is_new(self, item: Any) -> bool:
        if item in self._seen:
            return False
        self._seen.append(item)
        return True


def _names_in(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names_in(constant)
