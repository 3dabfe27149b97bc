"""Seconds and memory of whole `certify` calls, warm, and of whole `tnbound` processes."""

import subprocess
import sys
from collections.abc import Callable
from functools import partial
from typing import Any

import harness
import numpy as np

import tnbound as tb

#: name, N, q, mean, variance, target in seconds
POINTS = [
    ("the paper's point", 15, 2 * np.pi / 16, 0.470458, 0.102289, 10),
    ("q = 0, depth near 1,000", 500_000, 0.0, 0.45, 0.00118, 2),
    ("N = 200, moderate depth", 200, 2.4, 0.47, 0.04, 60),
    ("N = 200, great depth", 200, 2.4, 0.47, 0.02, 60),
    ("N = 1,000", 1000, 2.4, 0.47, 0.007, None),
]
COMMANDS = [("--help", 0.3), ("certify --n 500000 --q 0 --mean 0.45 --variance 0.00118", 1.5)]


def row(name: str, work: Callable[[], Any], target: float | None) -> dict[str, Any]:
    seconds, verdict = harness.timed(work)
    return {
        "work": name,
        "depth": verdict.depth,
        "ceiling": verdict.ceiling,
        "seconds": seconds,
        "target": target,
        "megabytes": harness.peak_megabytes(),
    }


def main() -> None:
    for n, q, variance in ((7, 2.4, 0.13), (999, 0.0, 0.002), (40, 2.4, 0.06)):
        tb.certify(tb.structure_factor(n, q), 0.45, variance)
    rows = []
    for name, n, q, mean, variance, target in POINTS:
        rows.append(
            row(name, partial(tb.certify, tb.structure_factor(n, q), mean, variance), target)
        )
    for words, limit in COMMANDS:
        command = [sys.executable, "-m", "tnbound", *words.split()]
        call = partial(subprocess.run, command, check=True, capture_output=True)
        rows.append(
            {"work": f"tnbound {words}", "seconds": harness.timed(call, 3)[0], "target": limit}
        )
    harness.record("certify", rows)


if __name__ == "__main__":
    main()
