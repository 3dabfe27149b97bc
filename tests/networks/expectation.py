"""Expectation values of MPOs in an MPS, in any array library that autoray knows."""

from collections.abc import Sequence
from typing import Any

from autoray import do


def expectation(tensors: Sequence[Any], *operators: Sequence[Any]) -> Any:
    """⟨ψ|W_1 W_2 …|ψ⟩ / ⟨ψ|ψ⟩ for tensors (left, site, right) and the site arrays of MPOs."""
    return _sandwich(tensors, operators) / _sandwich(tensors, ())


def _sandwich(tensors: Sequence[Any], operators: Sequence[Sequence[Any]]) -> Any:
    """Carry an environment with the legs (ket, W_last, …, W_first, bra) along the chain.

    ┌── ψ ──
    │   │
    ├── W ──
    │   │
    └── ψ* ─
    """
    depth = len(operators)
    carried = do("ones", (1,) * (depth + 2), like=tensors[0])
    for j, tensor in enumerate(tensors):
        # Each contraction eats the first leg and appends its new bond; the site leg stays last.
        carried = do("tensordot", carried, do("transpose", tensor, (0, 2, 1)), ((0,), (0,)))
        for operator in reversed(operators):
            carried = do("tensordot", carried, operator[j], ((0, depth + 2), (0, 3)))
        carried = do("tensordot", carried, do("conj", tensor), ((0, depth + 2), (0, 1)))
    return do("sum", carried)
