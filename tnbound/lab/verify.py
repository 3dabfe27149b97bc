"""Prove the claim of a stored report again."""

import json
import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from tnbound.lab.recheck import recheck
from tnbound.lab.report import FORMAT, FORMAT_VERSION
from tnbound.support.checks import check_format_version


@dataclass(frozen=True, repr=False)
class Verification:
    """Whether a report's claim was proven again. It is true exactly when ``ok`` is."""

    ok: bool
    depth: int  #: the depth that was proven again; 1 if the report was rejected
    message: str

    def __bool__(self) -> bool:
        return self.ok

    def __repr__(self) -> str:
        return f"{'Verified' if self.ok else 'REJECTED'}: {self.message}"


def verify(report: str | os.PathLike[str] | Mapping[str, Any]) -> Verification:
    """Check λ · mean_lower + g(λ) − variance_upper > 0 again, without DMRG.

    The confidence bounds are worked out from the stored statistics, and g is proven afresh.

    Args:
        report: a report file, or what a verdict's ``record()`` returned.

    Raises:
        ValueError: if it is not a report of a known format version.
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
        try:
            report = json.loads(Path(report).read_bytes())
        except (ValueError, RecursionError) as error:
            raise ValueError(f"{name} is not valid JSON: {error}.") from None
    if not isinstance(report, Mapping) or report.get("format") != FORMAT:
        raise ValueError(f"{name} is not a report: write one with tnbound certify --report FILE.")
    check_format_version(name, report.get("format_version"), FORMAT_VERSION)
    return dict(report)
