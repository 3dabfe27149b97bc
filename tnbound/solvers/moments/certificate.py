"""From Clarabel's dual point to a proof: H − γ is a sum of squares."""

from dataclasses import dataclass

import numpy as np

from tnbound.solvers.moments.program import Program, triangle
from tnbound.support.extras import require
from tnbound.support.types import Array

#: The room asked for inside the cone, in turn, until a dual point passes the check.
_ROOMS = (1e-7, 3e-6, 1e-4, 1e-2)
#: Covers the rounding of the data, of sums of up to 200 terms, and of eigenvalues of order 31.
_ROUNDING = 1024 * np.finfo(float).eps


@dataclass(frozen=True)
class Certificate:
    """A proven lower bound on the least energy of a program."""

    lower: float  #: minus infinity if no dual point passed the check
    failure: str = ""  #: why it is weaker than the program allows, if the solver failed


def prove(program: Program) -> Certificate:
    """Solve for H − room Σ b†b, so that the dual point lies well enough inside the cone."""
    rows, columns = triangle(program.sizes)
    identity = (rows == columns).astype(float)
    lower = -np.inf
    for room in _ROOMS:
        try:
            gamma, dual, status = dual_point(program, room * program.matrix @ identity)
        # A panic inside Clarabel arrives as a BaseException that cannot be imported.
        except BaseException as error:
            if not isinstance(error, Exception) and type(error).__name__ != "PanicException":
                raise
            failure = f"{type(error).__name__}: {error}"
            continue
        failure = f"Clarabel stopped with {status}"
        if not is_proof(program, gamma, dual + room * identity):
            failure += ", at a dual point that did not pass the check"
        elif status in ("Solved", "AlmostSolved"):
            return Certificate(max(lower, gamma * program.scale))
        else:
            lower = max(lower, gamma * program.scale)
    return Certificate(lower, failure)


def dual_point(program: Program, discount: Array) -> tuple[float, Array, str]:
    """Clarabel's γ, packed Q and status for the cost less ``discount``. None is to be trusted."""
    from scipy.sparse import csc_matrix

    clarabel = require("clarabel", "sdp")
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.max_threads = 1
    settings.equilibrate_enable = False
    settings.chordal_decomposition_enable = False
    constraints = np.vstack([program.unit, -program.matrix.T])
    solution = clarabel.DefaultSolver(
        csc_matrix((len(program.cost),) * 2),
        program.cost - discount,
        csc_matrix(constraints),
        np.eye(1, len(constraints))[0],
        [clarabel.ZeroConeT(1), *map(clarabel.PSDTriangleConeT, program.sizes)],
        settings,
    ).solve()
    return -float(solution.z[0]), np.array(solution.z[1:]), str(solution.status)


def is_proof(program: Program, gamma: float, dual: Array) -> bool:
    """Whether the packed matrix Q = ``dual`` shows that cost · y ≥ γ for every state.

    With A the program's matrix, cost · y − γ = tr(Q X) + r · y, where r = cost − γ unit − A Q.
    Since X ⪰ 0, tr(Q X) ≥ λ_min(Q) tr X and |y| ≤ tr X / σ_min(A). So it is enough that
    λ_min(Q) ≥ |r| / σ_min(A), whatever the moments are.
    """
    if not (np.isfinite(gamma) and np.isfinite(dual).all()):
        return False
    rows, columns = triangle(program.sizes)
    square = np.zeros((sum(program.sizes),) * 2)
    square[columns, rows] = np.where(rows == columns, dual, dual / np.sqrt(2))
    least = np.linalg.eigvalsh(square, "L")[0] - _ROUNDING * np.linalg.norm(dual)
    residual = np.abs(program.cost - gamma * program.unit - program.matrix @ dual)
    terms = program.cost_size + np.abs(gamma * program.unit) + np.abs(program.matrix) @ np.abs(dual)
    singular = np.linalg.svd(program.matrix, compute_uv=False)
    reach = singular[-1] - _ROUNDING * np.linalg.norm(singular)
    return bool(reach > 0 and least * reach >= np.linalg.norm(residual + _ROUNDING * terms))
