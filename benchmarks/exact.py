"""The exact ground state of 20 spins with distinct phases, beside SciPy's eigsh.

eigsh gets a prebuilt CSR matrix, the coherent state to start from, and the quickest of several
Krylov sizes at the loosest tolerance that still gives the energy and the gradient to the accuracy
below. Our time includes the set-up and the proof. The target is a ratio of 5.
"""

import argparse
from functools import partial
from typing import Any

import harness
import numpy as np
from scipy import sparse
from scipy.sparse.linalg import eigsh

import tnbound as tb

#: On the energy (a total), and on the gradient.
ACCURACY = 1e-9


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


def compare(n: int, lam: float, s: complex, krylov_sizes: list[int]) -> dict[str, Any]:
    """One row: both times, and how far the answers differ."""
    weights = np.exp(2.4j * np.arange(1, n + 1))
    ours, found = harness.timed(
        lambda: tb.ground_state(tb.weighted_spins(weights), lam, s, tb.Exact()), repeats=3
    )
    matrix, o = sparse_problem(weights, lam, s)
    peer, settings, errors = np.inf, "", (np.nan, np.nan)
    tolerances = [1e-5, 1e-6, 1e-7, 1e-8, 1e-9, 1e-10, 1e-11][2 if s else 0 :]
    for size in krylov_sizes:
        while True:
            options = {"which": "SA", "v0": np.ones(2**n), "ncv": size, "tol": tolerances[0]}
            seconds, (values, vectors) = harness.timed(partial(eigsh, matrix, 1, **options))
            gradient = 2 * (s - vectors[:, 0] ** 2 @ o)
            off = float(abs(values[0] - found.energy)), float(abs(gradient - found.gradient))
            if max(off) <= ACCURACY:
                break
            tolerances.pop(0)
        if seconds < peer:
            peer, settings, errors = seconds, f"ncv={size},tol={tolerances[0]:g}", off
    return {
        "n": n,
        "lam": lam,
        "s": str(s),
        "tnbound_seconds": ours,
        "proven_width": found.energy - found.lower,
        "eigsh_seconds": peer,
        "eigsh_settings": settings,
        "eigsh_energy_error": errors[0],
        "eigsh_gradient_error": errors[1],
        "ratio": peer / ours,
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--n", type=int, default=20, help="the number of spins")
    parser.add_argument("--ncv", type=int, nargs="+", default=[10, 20], help="Krylov sizes")
    args = parser.parse_args()
    tb.ground_state(tb.structure_factor(8, 2.4), 1.0, 0.1, tb.Exact())
    cases = [(1.0, 0j), (1.0, 0.3 + 0.2j), (8.0, 0j)]
    harness.record("exact", [compare(args.n, lam, s, args.ncv) for lam, s in cases])


if __name__ == "__main__":
    main()
