"""Prove the claim of a stored report again."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from tnbound.criteria.records import FORMAT, FORMAT_VERSION
from tnbound.lab.recheck import recheck
from tnbound.support.checks import check_format_version
from tnbound.support.parsing import read_json

_WHOLE = {"n", "k", "depth", "shots", "searches", "parts", "level", "real", "imag"}


@dataclass(frozen=True, repr=False)
class Verification:
    """Whether a report's claim was proven again. It is true exactly when ``ok`` is.

    Examples:
        >>> report = tb.certify_fisher(tb.structure_factor(100), 5.2).record()
        >>> bool(tb.verify(report | {"depth": 7}))
        False
    """

    ok: bool  #: whether the claim holds
    depth: int  #: the depth that was proven again; 1 if the report was rejected
    message: str  #: what was proven, or what does not follow

    def __bool__(self) -> bool:
        return self.ok

    def __repr__(self) -> str:
        return f"{'Verified' if self.ok else 'REJECTED'}: {self.message}"


def verify(report: str | os.PathLike[str] | Mapping[str, Any]) -> Verification:
    """Prove the claim of a report again, without DMRG.

    The confidence bounds are worked out from the stored statistics, and g is proven afresh.

    Args:
        report: a report file, or what a verdict's ``record()`` returned.

    Raises:
        ValueError: if it is not a report of a known format version.

    Examples:
        >>> tb.verify(tb.certify_fisher(tb.structure_factor(100), 5.2).record())
        Verified: depth 6 of 100 spins by the criterion fisher from numbers taken as exact, ...
    """
    record = _loaded(report)
    try:
        message = recheck(record)
    except KeyError as error:
        return Verification(False, 1, f"the report has no entry {error}.")
    except (ValueError, TypeError, AttributeError, IndexError, ArithmeticError) as error:
        return Verification(False, 1, f"{str(error).rstrip('.')}.")
    return Verification(True, int(record["depth"]), message)


def _loaded(report: Any) -> dict[str, Any]:
    name = "This"
    if isinstance(report, str | os.PathLike):
        name = str(report)
        report = read_json(report)
    if not isinstance(report, Mapping) or report.get("format") != FORMAT:
        raise ValueError(f"{name} is not a report: write one with tnbound certify --report FILE.")
    check_format_version(name, report.get("format_version"), FORMAT_VERSION)
    return _whole(dict(report))


def _whole(value: Any, name: str = "") -> Any:
    """Editors and other languages rewrite 8 as 8.0."""
    if isinstance(value, dict):
        return {key: _whole(item, key) for key, item in value.items()}
    return (
        int(value) if name in _WHOLE and isinstance(value, float) and value.is_integer() else value
    )
