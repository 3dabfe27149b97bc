"""How DMRG scales: a long chain, time and memory at a fixed bond, and where a sweep's time goes."""

import harness  # isort: skip

import time
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from functools import partial
from multiprocessing import get_context
from typing import Any
from unittest.mock import patch

import numpy as np
from scipy.linalg.blas import dgemm

import tnbound as tb
from tnbound.networks.sweep import sweeper as sweep

Q, LAM = 2.4, 4.0
FIXED_BOND = 16
#: The two axes, Re O and Im O, and those with H.
AXES, STACK = 2, 3
#: Which argument of each kernel is the site's tensor.
KERNELS = {"descend": 3, "enriched_basis": 2, "absorb": 2, "variance_term": 2, "carry_gram": 1}


def solve(n: int, **options: Any) -> Any:
    return tb.ground_state(tb.structure_factor(n, Q), LAM, solver=tb.DMRG(**options))


def measured(n: int, options: dict[str, Any]) -> dict[str, Any]:
    """One solve. Call it in a fresh process, so that the peak memory is its own."""
    solve(16)
    before = harness.peak_megabytes()
    seconds, result = harness.timed(partial(solve, n, **options))
    peak = harness.peak_megabytes()
    return {
        "n": n,
        "bond": result.history[-1].bond,
        "converged": result.converged,
        "seconds": seconds,
        "peak_mb": peak,
        "ms_per_site": 1e3 * seconds / n,
        "kb_per_site": 1024 * (peak - before) / n,
    }


def in_fresh_process(n: int, **options: Any) -> dict[str, Any]:
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(measured, n, options).result()


def product_flops(name: str, shape: tuple[int, ...], result: Any) -> float:
    """The arithmetic in the matrix products of one call, on a tensor (site, left, right)."""
    levels, left, right = shape
    on_left, on_right = 2 * levels * left**2 * right, 2 * levels * left * right**2
    if name == "descend":
        return float((result + 1) * AXES * (on_left + on_right))
    if name == "enriched_basis":
        return float(AXES * on_left + STACK * (STACK + result.shape[2] / right) * on_right)
    if name == "absorb":
        return AXES * on_left + (STACK + 1) * on_right + 4 * AXES * right**3
    pairs = STACK * (STACK + 1) / 2
    if name == "variance_term":
        return AXES * on_left + (AXES + pairs) * on_right
    return pairs * on_left + (AXES + pairs) * on_right


def time_by_kernel(n: int) -> list[dict[str, Any]]:
    """Each kernel's share of one solve, and its rate against that of a large matrix product."""
    big = np.asfortranarray(np.random.default_rng(0).normal(size=(1500, 1500)))
    peak = 2 * len(big) ** 3 / harness.timed(partial(dgemm, 1.0, big, big), repeats=3)[0]
    seconds: Counter[str] = Counter()
    flops: Counter[str] = Counter()

    def watch(name: str, kernel: Callable[..., Any], *arguments: Any) -> Any:
        start = time.perf_counter()
        result = kernel(*arguments)
        seconds[name] += time.perf_counter() - start
        flops[name] += product_flops(name, arguments[KERNELS[name]].shape, result)
        return result

    whole, _ = harness.timed(partial(solve, n), repeats=2)
    with ExitStack() as stack:
        for name in KERNELS:
            watched = partial(watch, name, getattr(sweep, name))
            stack.enter_context(patch.object(sweep, name, watched))
        solve(n)
    seconds["whole solve"], flops["whole solve"] = whole, flops.total()
    return [
        {
            "n": n,
            "part": name,
            "share_of_time": spent / whole,
            "share_of_matmul_rate": flops[name] / spent / peak,
            "matmul_gflops": peak / 1e9,
        }
        for name, spent in seconds.items()
    ]


def main() -> None:
    # A child inherits its parent's peak memory, so the children come first.
    rows = [{"task": "to 1e-6 per spin", **in_fresh_process(1000)}]
    for n in (1000, 3000, 10_000):
        row = in_fresh_process(n, max_bond=FIXED_BOND, max_sweeps=6)
        rows.append({"task": "six sweeps", **row})
    harness.record("dmrg_scaling", rows + time_by_kernel(200))


if __name__ == "__main__":
    main()
