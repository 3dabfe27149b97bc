"""Seconds and memory of whole `certify` calls, warm, and of whole `tnbound` processes."""

import os
import subprocess
import sys
import tempfile
from functools import partial
from typing import Any

import harness
import numpy as np

import tnbound as tb
from tnbound.model.spins import spin_matrix
from tnbound.support.progress import listening


def nematic(n: int) -> tb.Observables:
    x, y, z = (spin_matrix(axis, 1) for axis in "xyz")
    return tb.Observables([[x] * n], [[y @ y - z @ z] * n])


def two_variances(n: int) -> tb.Observables:
    x, z, weights = spin_matrix("x", 0.5), spin_matrix("z", 0.5), np.exp(2.4j * np.arange(n))
    return tb.Observables([[f * z for f in weights], [f * x for f in weights]], [[x] * n])


chain = partial(tb.structure_factor, q=2.4)
#: Contrast 0.9 and a Wineland parameter of −10 dB, for the weights sin².
CAVITY = 0.9 / 4, 0.1 * 0.9**2 * 3 / 32
#: The name, the observables, N, the mean and the variance.
POINTS = [
    ("the paper's point", partial(tb.structure_factor, q=np.pi / 8), 15, 0.470458, 0.102289),
    ("q = 0", tb.structure_factor, 500_000, 0.45, 0.00118),
    ("q = 2.4", chain, 200, 0.47, 0.04),
    ("q = 2.4", chain, 1000, 0.47, 0.007),
    ("q = 2.4, strong squeezing", chain, 1000, 0.3, 0.002),
    ("q = 2.4", chain, 10_000, 0.47, 0.002),
    ("q = 2.4, no squeezing", chain, 5000, 0.4999, 0.25),
    ("a cavity", tb.standing_wave, 2000, *CAVITY),
    ("a cavity", tb.standing_wave, 100_000, *CAVITY),
    ("a cavity", tb.standing_wave, 1_000_000, *CAVITY),
    ("spin-nematic", nematic, 10_000, 0.94, 0.08),
    ("two variances", two_variances, 40, 0.45, 0.17),
]
FIRST = "certify --n 500000 --mean 0.45 --variance 0.00118"
SECOND = "certify --n 200 --q 2.4 --mean 0.47 --variance 0.04"


def row(name: str, make: Any, n: int, mean: float, variance: float) -> dict[str, Any]:
    start, news = harness.now(), []
    with listening(lambda stage, *_: None if stage else news.append(harness.now() - start)):
        seconds, verdict = harness.timed(lambda: tb.certify(make(n), mean, variance))
    return {
        "work": f"{name}, N = {n}",
        "depth": verdict.depth,
        "ceiling": verdict.ceiling,
        "converged": verdict.converged,
        "seconds_to_depth": min([seconds, *news]),
        "seconds": seconds,
        "megabytes": harness.peak_megabytes(),
    }


def command(words: str, cache: str | None = None) -> dict[str, Any]:
    """With an empty ``cache``, it is a first run."""
    variables = os.environ | ({"NUMBA_CACHE_DIR": cache, "XDG_CACHE_HOME": cache} if cache else {})
    line = [sys.executable, "-m", "tnbound", *words.split()]
    call = partial(subprocess.run, line, check=True, capture_output=True, env=variables)
    seconds, _ = harness.timed(call, 1 if cache else 2)
    return {"work": f"tnbound {words}", "first_run": bool(cache), "seconds": seconds}


def rows() -> Any:
    yield command("--help")
    if harness.QUICK:
        yield row(*POINTS[1])
        return
    for words in (FIRST, SECOND):
        with tempfile.TemporaryDirectory() as cache:
            yield command(words, cache)
        yield command(words)
    for n, q, variance in ((7, 2.4, 0.13), (999, 0.0, 0.002), (40, 2.4, 0.06)):
        tb.certify(tb.structure_factor(n, q), 0.45, variance)
    yield from (row(*point) for point in POINTS)


if __name__ == "__main__":
    harness.record("certify", rows())
