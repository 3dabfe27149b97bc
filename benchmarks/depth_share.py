"""The depth that the default statistics keep, as a share of the normal approximation's.

Collective readings are simulated: normal along z, and along x a loss of polarisation that is
gamma-distributed with shape 8. Each depth is the median of several runs.
"""

from collections.abc import Iterator
from functools import partial
from typing import Any

import harness
import numpy as np

import tnbound as tb

#: N, the shots in each basis, the mean and the variance.
CASES = [
    (1000, 300, 0.477, 0.037),
    (1000, 2000, 0.485, 0.02),
    (100_000, 500, 0.47, 0.01),
    (500_000, 2000, 0.45, 0.00105),
]


def rows() -> Iterator[dict[str, Any]]:
    for n, shots, mean, variance in CASES[:1] if harness.QUICK else CASES:
        rng, obs = np.random.default_rng(0), tb.structure_factor(n)
        depths: dict[str, list[int]] = {"auto": [], "capped": [], "normal": []}
        times = []
        for _ in range(1 if harness.QUICK else 9):
            z = rng.normal(0, (n * variance) ** 0.5, shots)
            x = n / 2 - rng.gamma(8, n * (0.5 - mean) / 8, shots)
            for method, found in depths.items():
                call = partial(tb.certify_shots, obs, z, x, scale="spin", method=method)
                seconds, verdict = harness.timed(call)
                found.append(verdict.depth)
                times += [seconds] * (method == "auto")
        medians = {method: float(np.median(found)) for method, found in depths.items()}
        share = medians["auto"] / medians["normal"]
        yield {"n": n, "shots": shots, **medians, "share": share, "seconds": np.median(times)}


if __name__ == "__main__":
    harness.record("depth_share", rows())
