"""The one decorator for compiled kernels."""

from collections.abc import Callable
from typing import Any

import numba


def kernel(function: Callable[..., Any] | None = None, /, **options: Any) -> Any:
    """``numba.njit`` with a disk cache. Use as ``@kernel`` or ``@kernel(fastmath=True)``.

    A kernel on which a proof rests must not use ``fastmath``.
    """
    decorate = numba.njit(cache=True, nogil=True, **options)
    return decorate if function is None else decorate(function)
