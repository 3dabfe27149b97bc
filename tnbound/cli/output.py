"""JSON on standard output, and progress bars on a terminal."""

import json
import math
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from tnbound.support.progress import listening


def print_json(record: Any) -> None:
    """Print strict JSON: complex numbers as [re, im], NaN and infinity as null."""
    print(json.dumps(_plain(record), indent=2, allow_nan=False))


def _plain(value: Any) -> Any:
    if hasattr(value, "tolist"):
        return _plain(value.tolist())
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, complex):
        return _plain([value.real, value.imag])
    return None if isinstance(value, float) and not math.isfinite(value) else value


@contextmanager
def progress_bars() -> Iterator[None]:
    """Show a bar for each stage of the enclosed work, if standard error is a terminal."""
    if not sys.stderr.isatty():
        yield
        return
    from tqdm import tqdm

    bars: dict[str, Any] = {}

    def show(stage: str, done: int, total: int | None, note: str) -> None:
        if stage not in bars:
            bars[stage] = tqdm(desc=stage, leave=False, unit="", miniters=0)
        bar = bars[stage]
        bar.total, bar.n = total, done
        bar.set_postfix_str(note, refresh=False)
        bar.update(0)

    try:
        with listening(show):
            yield
    finally:
        for bar in reversed(bars.values()):
            bar.close()
