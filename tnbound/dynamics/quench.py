"""Evolution under the Ising Hamiltonian in a transverse field."""

from typing import TYPE_CHECKING

from tnbound.dynamics.exact.method import ExactEvolution
from tnbound.dynamics.exact.state_vector import MergedSpace
from tnbound.dynamics.problem import Problem, checked_problem
from tnbound.dynamics.result import QuenchRun
from tnbound.dynamics.tebd.method import TEBD
from tnbound.model.observables import Observables
from tnbound.support.types import ComplexLike, MatrixLike, RealLike

if TYPE_CHECKING:
    from quimb.tensor import MatrixProductState

#: Up to this many amplitudes, exact evolution is the quicker method.
_SMALL = 2**18


def quench(
    couplings: MatrixLike,
    field: float,
    times: RealLike,
    observe: Observables,
    *,
    method: TEBD | ExactEvolution | None = None,
    start: "MatrixProductState | ComplexLike | None" = None,
) -> QuenchRun:
    """⟨M⟩/N and Var(O)/N of exp(−iHt)|start⟩, with H = Σ_{i<j} J_ij σz_i σz_j + B Σ σx_i.

    Args:
        couplings: J, any real symmetric matrix. Its diagonal is ignored.
        field: B. The start state squeezes where B and J have opposite signs.
        times: from 0 on, in increasing order.
        observe: any observables of N spins-1/2.
        method: `TEBD` or `ExactEvolution`. By default exact where that is quick, else ``TEBD()``.
        start: a quimb MPS, or a vector of 2^N amplitudes with the first spin varying slowest and
            spin up first. By default every spin points along +x.

    Examples:
        >>> J, obs = tb.cosine_couplings(8, 2.4), tb.structure_factor(8, 2.4)
        >>> tb.quench(J, field=-3, times=[0, 0.1], observe=obs).variance.round(3)
        array([0.25 , 0.178])
    """
    problem = checked_problem(couplings, field, times, observe, start)
    return checked_method(method, problem).evolve(problem)


def checked_method(method: object, problem: Problem) -> TEBD | ExactEvolution:
    """``method``, or for None the one that suits ``problem``."""
    if method is None:
        return ExactEvolution() if MergedSpace(problem).size <= _SMALL else TEBD()
    if not isinstance(method, TEBD | ExactEvolution):
        raise ValueError(f"method must be TEBD(…) or ExactEvolution(), not {method!r}.")
    return method
