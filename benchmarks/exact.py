"""The exact ground state of 20 spins with distinct phases, beside SciPy's eigsh.

Each side runs at the loosest of its tolerances that gives the energy and the gradient to the
accuracy below. eigsh gets a prebuilt CSR matrix, the coherent state to start from, and the quicker
of two Krylov sizes. Our time includes the set-up and a proof. The target is a ratio of 5.
"""

import argparse
from collections.abc import Callable
from functools import partial
from typing import Any, TypeAlias

import harness
import numpy as np
from scipy import sparse
from scipy.sparse.linalg import eigsh

import tnbound as tb

#: On the energy (a total), and on the gradient.
ACCURACY = 1e-9

#: The energy and the gradient.
Answer: TypeAlias = tuple[float, complex]


def sparse_problem(weights: Any, lam: float, s: complex) -> tuple[Any, Any]:
    """The matrix of (O − s)†(O − s) − λM for spins-1/2, and the diagonal of O."""
    states, bits = np.arange(2 ** len(weights), dtype=np.int32), range(len(weights))
    o = sum(f * (0.5 - (states >> bit & 1)) for bit, f in zip(bits, weights, strict=True))
    columns = np.column_stack([states, *(states ^ (1 << bit) for bit in bits)])
    entries = np.full(columns.shape, -lam / 2)
    entries[:, 0] = np.abs(o - s) ** 2
    rows = np.arange(0, columns.size + 1, columns.shape[1], dtype=np.int32)
    matrix = sparse.csr_array((entries.ravel(), columns.ravel(), rows))
    matrix.sort_indices()
    return matrix, o


def quickest(solve: Callable[[float], Answer], truth: Answer, loosest: int) -> tuple[float, float]:
    """The seconds at the loosest tolerance that is accurate enough, and that tolerance."""
    for tol in 10.0 ** -np.arange(loosest, 15):
        seconds, answer = harness.timed(partial(solve, tol))
        if np.abs(np.subtract(answer, truth)).max() <= ACCURACY:
            return min(seconds, harness.timed(partial(solve, tol))[0]), float(tol)
    raise RuntimeError(f"The two solvers disagree: {answer} against {truth}.")


def compare(n: int, lam: float, s: complex, krylov_sizes: list[int]) -> dict[str, Any]:
    """One row: both times at equal accuracy, and ours at full precision."""
    weights = np.exp(2.4j * np.arange(1, n + 1))
    matrix, o = sparse_problem(weights, lam, s)

    def ours(tol: float | None) -> Answer:
        found = tb.Exact().bind(tb.weighted_spins(weights)).solve(lam, s, prove=True, tol=tol)
        return found.energy, found.gradient

    def peer(size: int, tol: float) -> Answer:
        values, vectors = eigsh(matrix, 1, which="SA", v0=np.ones(2**n), ncv=size, tol=tol)
        return values[0], 2 * (s - vectors[:, 0] ** 2 @ o)

    # At s = 0 the gradient vanishes by symmetry; elsewhere it is first order in the residual.
    loosest = 7 if s else 2
    full, truth = harness.timed(partial(ours, None), repeats=2)
    seconds, tol = quickest(ours, truth, loosest)
    (peer_seconds, peer_tol), size = min(
        (quickest(partial(peer, size), truth, loosest), size) for size in krylov_sizes
    )
    return {
        "n": n,
        "lam": lam,
        "s": str(s),
        "tnbound_seconds": seconds,
        "tnbound_tol": tol,
        "tnbound_full_precision_seconds": full,
        "eigsh_seconds": peer_seconds,
        "eigsh_tol": peer_tol,
        "eigsh_ncv": size,
        "ratio": peer_seconds / seconds,
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--n", type=int, default=8 if harness.QUICK else 20, help="the number of spins"
    )
    parser.add_argument("--ncv", type=int, nargs="+", default=[10, 20], help="Krylov sizes")
    args = parser.parse_args()
    tb.ground_state(tb.structure_factor(8, 2.4), 1.0, 0.1, tb.Exact())
    cases = [(1.0, 0j), (1.0, 0.3 + 0.2j), (8.0, 0j)]
    harness.record("exact", [compare(args.n, lam, s, args.ncv) for lam, s in cases])


if __name__ == "__main__":
    main()
