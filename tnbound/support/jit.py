"""The one decorator for compiled kernels."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numba


def kernel(
    function: Callable[..., Any] | None = None, /, inner: bool = False, **options: Any
) -> Any:
    """``numba.njit`` with a disk cache. Use as ``@kernel`` or ``@kernel(fastmath=True)``.

    A kernel on which a proof rests must not use ``fastmath``. An ``inner`` one is called only by
    other kernels, and compiles sooner.
    """
    # Unless told, a kernel inherits fastmath from its first caller. Unless inlined, it runs as
    # whichever copy the process loaded first, and the copies differ in their last digits.
    options = {"nogil": True, "fastmath": False, "forceinline": True, **options}
    options["no_cfunc_wrapper"] = True  # Nothing calls a kernel from C, and it compiles sooner.
    options["no_cpython_wrapper"] = inner

    def decorate(function: Callable[..., Any]) -> Any:
        dispatcher = numba.njit(**options)(function)
        if not numba.config.DISABLE_JIT:
            try:
                from tnbound.support.kernel_cache import install

                install(dispatcher, function, options)
            except (ImportError, AttributeError):  # This numba is built differently inside.
                with suppress(RuntimeError):  # Its public cache has found no folder to write to.
                    dispatcher.enable_caching()
        return dispatcher

    return decorate if function is None else decorate(function)
