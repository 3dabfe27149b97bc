"""Checks on what users pass in. Each raises a ValueError that names the argument."""

import math
import numbers
from collections.abc import Collection
from typing import Any

import numpy as np

from tnbound.support.types import Array


def finite_array(name: str, value: Any, dtype: type = float) -> Array:
    """A fresh array of ``dtype`` (float or complex) with no NaN or infinity."""
    try:
        array = np.array(value, dtype=complex)
    except (TypeError, ValueError):
        raise ValueError(f"{name} must be a number or a regular array of numbers.") from None
    if not np.isfinite(array).all():
        raise ValueError(f"{name} must be finite, but it holds NaN or infinity.")
    if dtype is complex:
        return array
    if array.imag.any():
        raise ValueError(f"{name} must be real, but it has an imaginary part.")
    return array.real.copy()


def finite_number(name: str, value: Any) -> float:
    """One finite real number."""
    if isinstance(value, float) and math.isfinite(value):
        return float(value)
    array = finite_array(name, value)
    if array.ndim:
        raise ValueError(f"{name} must be one number, not an array of shape {array.shape}.")
    return float(array)


def positive_number(name: str, value: Any) -> float:
    """One finite number above zero."""
    number = finite_number(name, value)
    if number <= 0:
        raise ValueError(f"{name} must be above 0, not {number:g}.")
    return number


def whole_number(name: str, value: Any, least: int = 1) -> int:
    """An integer of at least ``least``. Floats such as 5e5 count when they are whole."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if not is_number or not math.isfinite(value) or value != int(value):
        raise ValueError(f"{name} must be a whole number, not {value!r}.")
    if value < least:
        raise ValueError(f"{name} must be at least {least}, not {int(value)}.")
    return int(value)


def one_of(name: str, value: Any, choices: Collection[Any]) -> Any:
    """``value``, if it is among ``choices``."""
    if value not in tuple(choices):
        listed = ", ".join(map(repr, choices))
        raise ValueError(f"{name} must be one of {listed}, not {value!r}.")
    return value


def check_format_version(name: str, found: Any, known: int) -> None:
    """Refuse a stored file whose format version is not the one that we read."""
    if found != known:
        raise ValueError(
            f"{name} has format version {found!r}, but this tnbound reads version {known}: "
            "upgrade tnbound."
        )
