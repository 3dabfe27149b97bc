"""Matrix product operators, written down at their least bond dimension.

Site arrays are ordered (left, right, bra, ket), as in quimb. They are assembled through autoray,
so they belong to the array library of the matrices that go in.
"""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from autoray import do

from tnbound.model.observables import (
    Observables,
    checked_lam,
    checked_observables,
    checked_shift,
)
from tnbound.networks.terms import Squares, Terms
from tnbound.support.checks import whole_number
from tnbound.support.types import ComplexLike, RealLike

if TYPE_CHECKING:
    from quimb.tensor import MatrixProductOperator


def variance_mpo(obs: Observables, index: int = 0) -> "MatrixProductOperator":
    """O = Σ O_j, the operator whose variance is measured, as a quimb MPO of bond dimension 2.

    Args:
        obs: the observables. The MPO has their sites, in their order and basis.
        index: which O, where there are several.

    Examples:
        >>> tb.variance_mpo(tb.structure_factor(10, 2.4)).max_bond()
        2
    """
    operators = checked_observables(obs).variances
    return as_quimb(sum_arrays(_chosen(operators, index, "variance")))


def mean_mpo(obs: Observables, index: int = 0) -> "MatrixProductOperator":
    """M = Σ M_j, the operator whose mean is measured, as a quimb MPO of bond dimension 2.

    Args:
        obs: the observables. The MPO has their sites, in their order and basis.
        index: which M, where there are several.

    Examples:
        >>> tb.mean_mpo(tb.structure_factor(10, 2.4)).max_bond()
        2
    """
    return as_quimb(sum_arrays(_chosen(checked_observables(obs).means, index, "mean")))


def hamiltonian_mpo(obs: Observables, lam: RealLike, s: ComplexLike = 0) -> "MatrixProductOperator":
    """(O − s)†(O − s) − λM as a quimb MPO.

    The bond dimension is 2 plus the number of independent Hermitian parts of the O. For
    O = Σ f Sz that is 4, or 3 where the weights lie on one line, and the arrays are real.

    Args:
        obs: the observables. The MPO has their sites, in their order and basis.
        lam: λ, with one entry for each mean.
        s: the shift, with one complex entry for each variance.

    Examples:
        >>> tb.hamiltonian_mpo(tb.structure_factor(10, 2.4), lam=1.0).max_bond()
        4
    """
    obs = checked_observables(obs)
    lam, s = checked_lam(obs, lam), checked_shift(obs, s)
    return as_quimb(hamiltonian_arrays(Terms(obs).at(lam, s)))


def sum_arrays(matrices: Sequence[Any]) -> list[Any]:
    """The site arrays of a sum of one-site terms."""
    return _closed([_site_array(matrix, []) for matrix in matrices])


def hamiltonian_arrays(squares: Squares) -> list[Any]:
    """The site arrays of H. Each site takes an equal share of the target and of the constant."""
    n = len(squares.fields)
    arrays = []
    for axes, field in zip(squares.axes, squares.fields, strict=True):
        one = _identity(field)
        shifted = [axes[a] - float(x) / n * one for a, x in enumerate(squares.target)]
        alone = sum((a @ a for a in shifted), field + squares.constant / n * one)
        arrays.append(_site_array(alone, shifted))
    return _closed(arrays)


def as_quimb(arrays: Sequence[Any]) -> Any:
    """The quimb MPO of site arrays whose outer bonds have dimension 1."""
    from quimb.tensor import MatrixProductOperator

    opened = [arrays[0][0], *arrays[1:]]
    opened[-1] = opened[-1][..., 0, :, :]
    return MatrixProductOperator(opened, shape="lrud")


def _site_array(alone: Any, axes: Sequence[Any]) -> Any:
    """One site of Σ_j alone_j + 2 Σ_a Σ_{i<j} a_i a_j.

    ⎡ 1   a   alone ⎤
    ⎢ 0   1   2a    ⎥
    ⎣ 0   0   1     ⎦
    """
    one, size = _identity(alone), len(axes) + 2
    grid = [[one if i == j else 0 * one for j in range(size)] for i in range(size)]
    grid[0][-1] = alone
    for a, axis in enumerate(axes, 1):
        grid[0][a], grid[a][-1] = axis, 2 * axis
    return do("stack", [do("stack", row, like=alone) for row in grid], like=alone)


def _identity(matrix: Any) -> Any:
    return do("eye", matrix.shape[0], like=matrix)


def _closed(arrays: list[Any]) -> list[Any]:
    arrays[0] = arrays[0][:1]
    arrays[-1] = arrays[-1][:, -1:]
    return arrays


def _chosen(operators: Sequence[Any], index: int, what: str) -> Any:
    if whole_number("index", index, 0) >= len(operators):
        raise ValueError(
            f"index = {index}, but the observables have {len(operators)} {what}(s), counted from 0."
        )
    return operators[int(index)]
