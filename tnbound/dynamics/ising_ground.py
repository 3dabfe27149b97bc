"""The other route to a squeezed state: the ground state of the Ising Hamiltonian."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tnbound.dynamics.depths import curves_for, safe_depth
from tnbound.dynamics.exact.state_vector import MergedSpace
from tnbound.dynamics.problem import Problem, checked_problem, mps_tensors
from tnbound.dynamics.tebd.measure import measure_network
from tnbound.dynamics.tebd.site_order import Layout
from tnbound.model.builders import weighted_spins
from tnbound.model.observables import Observables
from tnbound.model.spins import spin_matrix
from tnbound.solvers.dmrg.solver import DMRG
from tnbound.solvers.ground import ground_state
from tnbound.support.checks import positive_number
from tnbound.support.threads import one_blas_thread
from tnbound.support.types import Array, MatrixLike, Real

#: Up to this many amplitudes, Lanczos on a state vector is used.
_EXACT = 2**18
#: A state whose parity is this far from 1 has broken the symmetry.
_BROKEN = 0.01


@dataclass(frozen=True)
class GroundDepth:
    """The entanglement depth proven for a ground state."""

    depth: int
    witness: Any  #: the violated line; None at depth 1
    rule: str


@dataclass(frozen=True, eq=False, repr=False)
class IsingGround:
    """⟨M⟩ and Var(O) in the ground state of H."""

    couplings: Array
    field: float
    obs: Observables
    energy: float  #: a total
    mean: Real  #: per spin
    variance: float  #: per spin
    error: float  #: an estimate that covers both mean and variance
    tol: float
    method: str  #: "exact" or "DMRG"
    message: str = ""  #: why it did not converge, and what to change

    @property
    def converged(self) -> bool:
        """Whether the error is within `tol`."""
        return self.error <= self.tol

    def certify(self, rule: str | None = None) -> GroundDepth:
        """The depth that holds for every point within `tol`; 1 if the state did not converge."""
        curves = curves_for(self.obs, rule)
        if not self.converged:
            return GroundDepth(1, None, curves.rule)
        depth, witness = safe_depth(curves, self.mean, self.variance, self.tol)
        return GroundDepth(depth, witness, curves.rule)

    def __repr__(self) -> str:
        return (
            f"Ground state of {self.obs.n} spins at field {self.field:g} ({self.method})\n"
            f"  energy {self.energy:.10g}, mean {np.round(self.mean, 6)}, "
            f"variance {self.variance:.6g}, error about {self.error:.1e}\n"
        ) + ("  converged" if self.converged else f"  NOT converged: {self.message}")


def ising_ground_state(
    couplings: MatrixLike,
    field: float,
    observe: Observables,
    *,
    tol: float = 1e-4,
    solver: DMRG | None = None,
) -> IsingGround:
    """⟨M⟩/N and Var(O)/N in the ground state of H = Σ_{i<j} J_ij σz_i σz_j + B Σ σx_i.

    Args:
        couplings: J, any real symmetric matrix.
        field: B, not zero.
        observe: any observables of N spins-1/2.
        tol: the error allowed on the mean and on the variance.
        solver: a `DMRG`, whose tolerance is tightened until two solves agree to ``tol``. By
            default the solve is exact where that is quick, else by ``DMRG()``.

    Examples:
        >>> found = tb.ising_ground_state(tb.cosine_couplings(6, 0), -2, tb.structure_factor(6))
        >>> print(f"{found.variance:.4f}")
        0.1253
    """
    problem, tol = checked_problem(couplings, field, 0.0, observe), positive_number("tol", tol)
    if problem.field == 0:
        raise ValueError("At field 0 the ground state is degenerate: give a field other than 0.")
    if solver is not None and not isinstance(solver, DMRG):
        raise ValueError(f"solver must be a DMRG(…) or None, not {solver!r}.")
    space = MergedSpace(problem)
    exact = solver is None and space.size <= _EXACT
    with one_blas_thread():
        found = _by_lanczos(space) if exact else _by_dmrg(problem, tol, solver or DMRG())
    energy, values, error, doubt = found
    return IsingGround(
        couplings=problem.couplings,
        field=problem.field,
        obs=observe,
        energy=energy,
        mean=float(values[1]) if observe.n_means == 1 else values[1:],
        variance=float(values[0]),
        error=error,
        tol=tol,
        method="exact" if exact else "DMRG",
        message=doubt if error > tol else "",
    )


def _by_lanczos(space: MergedSpace) -> tuple[float, Array, float, str]:
    """The ground state has the parity Π σx of the spins along the field, so stay in that sector.

    In an ordered phase the other parity's lowest level is too close to tell apart.
    """
    from scipy.sparse.linalg import LinearOperator, eigsh

    sign = -np.sign(space.problem.field)

    def multiply(vector: Array) -> Array:
        vector = vector.ravel() + sign**space.problem.n * vector.ravel()[::-1]
        return space.hamiltonian(vector / 2 + 0j).real

    if space.size <= 256:
        levels, vectors = np.linalg.eigh([multiply(row) for row in np.eye(space.size)])
    else:
        operator = LinearOperator((space.size, space.size), multiply, dtype=float)
        levels, vectors = eigsh(operator, 2, which="SA", v0=space.along_x(sign).real, tol=1e-12)
    vector = vectors[:, np.argmin(levels)]
    angle = np.linalg.norm(multiply(vector) - levels.min() * vector) / np.ptp(np.sort(levels)[:2])
    size = np.linalg.norm(space.operators, 2, axis=(2, 3)).sum()
    error = float(angle * (2 * size + 6 * size**2) / space.problem.n)
    doubt = "the two lowest levels are too close to tell apart. Use a stronger field."
    return float(levels.min()), space.measure(vector + 0j), error, doubt


def _by_dmrg(problem: Problem, tol: float, solver: DMRG) -> tuple[float, Array, float, str]:
    """J + μ = Σ_a v_a v_aᵀ makes H a sum of squares, as DMRG needs: two of them for cosines."""
    levels, vectors = np.linalg.eigh(problem.couplings)
    # In these units the weights are about 1, which DMRG's tolerance per spin assumes.
    unit = max(-levels[0], abs(problem.field) / problem.n)
    kept = levels - levels[0] > 1e-10 * unit
    weights = (vectors[:, kept] * np.sqrt(2 * (levels[kept] - levels[0]) / unit)).T
    if len(weights) <= 2:
        squares = weighted_spins(np.array([1, 1j])[: len(weights)] @ weights)
    else:
        sz, sx = spin_matrix("z", 0.5), spin_matrix("x", 0.5)
        squares = Observables(weights[:, :, None, None] * sz, [[sx] * problem.n])
    before, error = None, np.inf
    for _ in range(4):
        found = ground_state(squares, -2 * problem.field / unit, 0, solver)
        couplings = problem.couplings[np.ix_(found.order, found.order)]
        obs, tensors = problem.obs.select(found.order), tuple(mps_tensors(found.state))
        layout = Layout(Problem(couplings, problem.field, problem.times, obs, tensors), False)
        values = measure_network(layout, layout.start, None)[1:]
        doubt = found.message or "successive solves still differ. Raise tol."
        if broken := (odd := 1 - _parity(layout.start)) > _BROKEN:
            doubt = "DMRG broke the symmetry Π σx, as in an ordered phase. Use a stronger field."
        if not found.converged or broken:
            error = np.inf
            break
        if before is not None:
            # A trace of the odd state gives O a mean, which its variance then lacks.
            error = max(float(np.abs(values - before).max()), odd * values[0])
            if error <= tol:
                break
        before, solver = values, replace(solver, tol=solver.tol / 30)
    return unit * found.energy + problem.n * float(levels[0]) / 2, values, error, doubt


def _parity(tensors: list[Array]) -> float:
    """|⟨Π σx⟩| of a normalised MPS."""
    overlap = np.ones((1, 1))
    for tensor in tensors:
        overlap = np.einsum(
            "ab,azc,bzd->cd", overlap, tensor.conj(), tensor[:, ::-1], optimize=True
        )
    return float(abs(overlap[0, 0]))
