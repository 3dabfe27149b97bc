"""DMRG on long and on strongly squeezed chains, beside the first release, and on two threads.

The release is taken from the git history. Each solve has a process of its own, so that its peak
memory is its own.
"""

import harness  # isort: skip

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np

import tnbound as tb

RELEASE = "277919a"
Q = 2.4
#: N, λ, and whether the release ends within minutes.
CHAINS = [
    (200, 0.5, True),
    (1000, 4, True),
    (200, 0.05, False),
    (3000, 4, False),
    (10**4, 4, False),
]


def solve(n: int, lam: float, **options: Any) -> Any:
    return tb.ground_state(tb.structure_factor(n, Q), lam, solver=tb.DMRG(**options))


def measure(n: int, lam: float, **options: Any) -> dict[str, Any]:
    solve(16, 1.0)
    seconds, result = harness.timed(partial(solve, n, lam, **options))
    if seconds < 3:
        seconds = min(seconds, harness.timed(partial(solve, n, lam, **options), 2)[0])
    facts = {"bond": result.history[-1].bond, "converged": result.converged}
    return {"seconds": seconds, "megabytes": harness.peak_megabytes(), **facts}


def in_process(arguments: dict[str, Any], package: Path) -> dict[str, Any]:
    words, variables = (
        [sys.executable, __file__, json.dumps(arguments)],
        {"PYTHONPATH": str(package)},
    )
    return json.loads(subprocess.check_output(words, env=os.environ | variables))


def rows(here: Path, release: Path) -> Iterator[dict[str, Any]]:
    for n, lam, comparable in [(20, 4, False)] if harness.QUICK else CHAINS:
        row = {"n": n, "lam": lam}
        one, two = (in_process({**row, "threads": threads}, here) for threads in (1, 2))
        old = in_process(row, release)["seconds"] / one["seconds"] if comparable else None
        yield (
            row | one | {"two_threads_gain": one["seconds"] / two["seconds"], "release_ratio": old}
        )
    yield matmul_share(20 if harness.QUICK else 3000)


def matmul_share(n: int) -> dict[str, Any]:
    """The rate of the nodes' products with H, against a large product in the same precision."""
    from tnbound.networks.sweep.node_solver import NodeHamiltonian

    big = np.random.default_rng(0).random((1500, 1500), np.float32)
    peak = 2 * len(big) ** 3 / harness.timed(lambda: big @ big, repeats=3)[0]
    apply, spent = NodeHamiltonian.__call__, np.zeros(2)

    def watched(h: Any, flat: Any) -> Any:
        seconds, image = harness.timed(partial(apply, h, flat))
        *_, a, b, e = h._shape
        spent[:] += seconds, 2 * len(h._a) * flat.size * (2 * a + b + e)
        return image

    with patch.object(NodeHamiltonian, "__call__", watched):
        whole, _ = harness.timed(partial(solve, n, 4.0, threads=1))
    shares = {"share_of_time": spent[0] / whole, "share_of_matmul_rate": spent[1] / spent[0] / peak}
    return {"n": n, "part": "products with H", **shares, "matmul_gflops": peak / 1e9}


def main() -> None:
    here = Path(__file__).resolve().parents[1]
    with tempfile.TemporaryDirectory() as release:
        if not harness.QUICK:
            archive = subprocess.check_output(["git", "archive", RELEASE, "tnbound"], cwd=here)
            subprocess.run(["tar", "-x", "-C", release], input=archive, check=True)
        harness.record("dmrg_scaling", rows(here, Path(release)))


if __name__ == "__main__":
    if sys.argv[1:]:
        print(json.dumps(measure(**json.loads(sys.argv[1]))))
    else:
        main()
