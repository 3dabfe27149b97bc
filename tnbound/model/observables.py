"""The measured operators: sums of one matrix for each site."""

import copy
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from tnbound.model.recognition import recognise
from tnbound.model.reduction import Reduction, reduce_sites
from tnbound.model.spins import SpinSites, spin_matrix
from tnbound.support.checks import finite_array, finite_number
from tnbound.support.types import Array, Complex, MatrixLike, Real, RealLike

Operator = tuple[Array, ...]


class Observables:
    """Σ_a Var(O_a) against the means ⟨M_b⟩, where each operator is a sum over sites.

    Args:
        variances: the operators O_a, each a list of one square matrix per site. They need not
            be Hermitian or normal.
        means: the operators M_b in the same form, each Hermitian.
        positions: where the sites are, one row each. Only ``Wide(distance=…)`` needs them.

    One O and one M that are f Sz and h Sx in some basis of each site are recognised, and get
    that family's fast solvers and proofs.

    Examples:
        >>> x, z = np.array([[0, 0.5], [0.5, 0]]), np.diag([0.5, -0.5])
        >>> planar = tb.Observables(variances=[[z] * 4, [x] * 4], means=[[x] * 4])
        >>> planar.n, planar.n_variances
        (4, 2)
    """

    #: The weights, fields and spins, or None outside the Sz/Sx family.
    family: SpinSites | None
    #: For the family: unitaries with O_j = U_j f_j Sz U_j†, or None where all are the identity.
    frames: Sequence[Array] | None
    positions: Array | None
    #: What was assumed in making them. Every verdict and report repeats it.
    notes: tuple[str, ...] = ()

    def __init__(
        self,
        variances: Sequence[Sequence[MatrixLike] | Array] | Array,
        means: Sequence[Sequence[MatrixLike] | Array] | Array = (),
        positions: RealLike | MatrixLike | None = None,
    ) -> None:
        self.variances = _operators("variances", variances)
        self.means = _operators("means", means)
        if not self.variances:
            raise ValueError("variances is empty: give at least one operator, as variances=[O].")
        self.dims = np.array([len(matrix) for matrix in self.variances[0]])
        _check_shapes("variances", self.variances, self.dims)
        _check_shapes("means", self.means, self.dims)
        self.means = tuple(_hermitian(b, operator) for b, operator in enumerate(self.means))
        self.n_variances, self.n_means = len(self.variances), len(self.means)
        self.positions = checked_positions(positions, self.n)
        single = self.n_variances == self.n_means == 1
        found = recognise(self.variances[0], self.means[0]) if single else None
        self.family, self.frames = found or (None, None)

    @classmethod
    def _of_family(
        cls, family: SpinSites, frames: Sequence[Array] | None = None, positions: Any = None
    ) -> "Observables":
        """Observables whose matrices are built only if something asks for them."""
        self = cls.__new__(cls)
        self.family, self.frames, self.positions = family, frames, positions
        self.dims, self.n_variances, self.n_means = family.dims, 1, 1
        return self

    @property
    def n(self) -> int:
        """The number of sites."""
        return len(self.dims)

    @cached_property
    def variances(self) -> tuple[Operator, ...]:
        """The matrices of each O, site by site."""
        assert self.family is not None
        return (self._family_operator("z", self.family.weights),)

    @cached_property
    def means(self) -> tuple[Operator, ...]:
        """The matrices of each M, site by site."""
        assert self.family is not None
        return (self._family_operator("x", self.family.fields),)

    def _family_operator(self, axis: str, factors: Array) -> Operator:
        unit = {dim: spin_matrix(axis, (dim - 1) / 2) for dim in set(self.dims.tolist())}
        matrices = [factor * unit[dim] for factor, dim in zip(factors, self.dims, strict=True)]
        if self.frames is not None:
            matrices = [u @ a @ u.conj().T for u, a in zip(self.frames, matrices, strict=True)]
        return tuple(matrices)

    @cached_property
    def reduction(self) -> Reduction:
        """The family's normal form. Ask only when `family` is not None."""
        assert self.family is not None
        return reduce_sites(self.family)

    @cached_property
    def mean_range(self) -> Array:
        """The least and greatest ⟨M⟩ (totals), one row for each mean."""
        if self.family is not None:
            return np.array([[-1.0, 1.0]]) * self.family.mean_limit
        ends = [[np.linalg.eigvalsh(m)[[0, -1]] for m in operator] for operator in self.means]
        return np.reshape(ends, (self.n_means, self.n, 2)).sum(axis=1)

    def with_notes(self, *notes: str) -> "Observables":
        """The same observables, with these assumptions added to `notes`."""
        noted = copy.copy(self)
        noted.notes = (*self.notes, *notes)
        return noted

    def select(self, sites: Sequence[int] | Array) -> "Observables":
        """The observables of these sites alone (counted from 0), in this order."""
        sites = np.asarray(sites, dtype=np.int64)
        positions = None if self.positions is None else self.positions[sites]
        if self.family is not None:
            frames = None if self.frames is None else [self.frames[j] for j in sites]
            return self._of_family(self.family.select(sites), frames, positions)
        return Observables(
            [[operator[j] for j in sites] for operator in self.variances],
            [[operator[j] for j in sites] for operator in self.means],
            positions,
        )

    def __repr__(self) -> str:
        if self.family is None:
            operators = f"{self.n_variances} variance(s), {self.n_means} mean(s)"
            return f"Observables({self.n} sites, {operators})"
        return f"Observables({self.n} spins, O = Σ f Sz, M = Σ h Sx)"


def of_sites(
    sites: SpinSites, frames: Sequence[Array] | None = None, positions: Any = None
) -> Observables:
    """The family's observables on ``sites``, which are taken as already checked."""
    return Observables._of_family(sites, frames, positions)


def checked_observables(obs: Any) -> Observables:
    """``obs``, if it is an `Observables`."""
    if not isinstance(obs, Observables):
        raise ValueError(
            f"Expected observables, not {type(obs).__name__}: make them with structure_factor(), "
            "weighted_spins() or Observables()."
        )
    return obs


def spin_sites(obs: Observables, who: str = "Shots and quoted figures need") -> SpinSites:
    """The weights, fields and spins of observables that must be in the Sz/Sx family."""
    family = checked_observables(obs).family
    if family is None:
        raise ValueError(
            f"{who} O = Σ f Sz and M = Σ h Sx. For other observables, bound the mean and the "
            "variance yourself and give the bounds to certify."
        )
    return family


def checked_lam(obs: Observables, lam: Any) -> Real:
    """λ as a float for one mean, else as an array. A single 0 stands for all zeros."""
    if obs.n_means == 1 and np.ndim(lam) == 0:
        return finite_number("lam", lam)
    array = _one_each("lam", finite_array("lam", lam), obs.n_means, "mean")
    return float(array[0]) if obs.n_means == 1 else array


def checked_shift(obs: Observables, s: Any) -> Complex:
    """s as a complex for one variance, else as an array. A single 0 stands for all zeros."""
    array = _one_each("s", finite_array("s", s, complex), obs.n_variances, "variance")
    return complex(array[0]) if obs.n_variances == 1 else array


def checked_positions(positions: Any, n: int | None = None) -> Array | None:
    """Positions as an array with one row for each site."""
    if positions is None:
        return None
    array = finite_array("positions", positions)
    if array.ndim not in (1, 2) or not array.size:
        raise ValueError(f"positions needs one row for each site, but has shape {array.shape}.")
    if n is not None and len(array) != n:
        raise ValueError(f"positions has {len(array)} rows for {n} sites: give one for each.")
    return array.reshape(len(array), -1)


def _one_each(name: str, array: Array, count: int, what: str) -> Array:
    if array.ndim == 0 and (count == 1 or array == 0):
        return np.full(count, array)
    if array.shape != (count,):
        raise ValueError(f"{name} needs one entry for each {what}: {count}, not {array.size}.")
    return array


def _operators(name: str, operators: Any) -> tuple[Operator, ...]:
    try:
        return tuple(
            tuple(_site_matrix(f"{name}[{a}][{j}]", matrix) for j, matrix in enumerate(operator))
            for a, operator in enumerate(operators)
        )
    except TypeError:
        raise ValueError(
            f"{name} must be a list of operators, each a list of one square matrix per site."
        ) from None


def _site_matrix(name: str, value: Any) -> Array:
    matrix = finite_array(name, value.toarray() if hasattr(value, "toarray") else value, complex)
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or not matrix.size:
        raise ValueError(
            f"{name} has shape {matrix.shape}, not that of a square matrix. Give a list of "
            "operators, each a list of one square matrix per site, as in [[sz, sz, sz]]."
        )
    return matrix if matrix.imag.any() else matrix.real.copy()


def _check_shapes(name: str, operators: tuple[Operator, ...], dims: Array) -> None:
    for a, operator in enumerate(operators):
        if not operator:
            raise ValueError(f"{name}[{a}] has no sites: give one matrix for each site.")
        if len(operator) != len(dims):
            raise ValueError(
                f"{name}[{a}] has {len(operator)} sites but variances[0] has {len(dims)}: give "
                "every operator one matrix per site, with zeros where it does not act."
            )
        for j, (matrix, dim) in enumerate(zip(operator, dims, strict=True)):
            if len(matrix) != dim:
                raise ValueError(
                    f"{name}[{a}][{j}] has shape {matrix.shape} but site {j} has dimension {dim}: "
                    "all matrices of one site must have the same shape."
                )


def _hermitian(index: int, operator: Operator) -> Operator:
    for j, matrix in enumerate(operator):
        if np.abs(matrix - matrix.conj().T).max() > 1e-12 * np.abs(matrix).max():
            raise ValueError(
                f"means[{index}][{j}] is not Hermitian, so its mean is not real. Give its "
                "Hermitian and anti-Hermitian parts as two means."
            )
    return tuple((matrix + matrix.conj().T) / 2 for matrix in operator)
