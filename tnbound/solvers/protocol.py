"""What every solver of E(λ, s) takes and gives."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, Protocol, runtime_checkable

import numpy as np

from tnbound.model.observables import Observables
from tnbound.support.display import Summary
from tnbound.support.types import Array, Complex, Real

if TYPE_CHECKING:
    from quimb.tensor import MatrixProductState


@dataclass(frozen=True)
class Sweep:
    """One DMRG sweep.

    Examples:
        >>> result = tb.ground_state(tb.structure_factor(40, 2.4), 4.0, solver=tb.DMRG(max_bond=8))
        >>> result.history[-1].bond
        8
    """

    energy: float
    change: float  #: from the sweep before
    bond: int  #: the largest bond dimension
    discarded: float  #: the largest discarded weight
    seconds: float


@dataclass(frozen=True, eq=False, repr=False)
class GroundState(Summary):
    """The lowest eigenvalue of (O − s)†(O − s) − λM, as a total over the sites.

    Examples:
        >>> result = tb.ground_state(tb.structure_factor(8, q=2.4), lam=1.0)
        >>> print(f"{result.energy:.6f}", result.state.L)
        -2.742315 8
    """

    obs: Observables
    lam: Real
    s: Complex
    energy: float  #: attained: that of the normalised state
    expectation: Complex  #: ⟨O⟩
    mean: Real  #: ⟨M⟩, a total
    converged: bool
    solver: "Solver"  #: the solver, with its options
    #: Builds the quimb MPS and its order. It must survive pickling, to travel between workers.
    make_state: Callable[[], tuple[Any, Array]]
    lower: float = -np.inf  #: proven, where the solver gave a proof
    energy_variance: float = np.nan  #: ⟨H²⟩ − ⟨H⟩², or NaN where it was not measured
    error: float = np.nan  #: an estimate of energy − E, a total
    message: str = ""  #: why the run did not converge, and what to raise
    history: tuple[Sweep, ...] = field(default=())  #: each DMRG sweep
    #: DMRG's own form of the state, from which ``ground_state(start=…)`` goes on.
    network: dict[str, Array] | None = None

    @property
    def gradient(self) -> Complex:
        """∂E/∂Re s + i ∂E/∂Im s = 2(s − ⟨O⟩)."""
        return 2 * (self.s - self.expectation)

    @property
    def value(self) -> float:
        """Var(O) − λ⟨M⟩ of the state: attained, never above `energy`, and never below G(λ)."""
        return self.energy - float(np.sum(np.abs(self.s - self.expectation) ** 2))

    @property
    def variance(self) -> float:
        """Var(O) of the state, a total."""
        return max(self.value + float(np.dot(self.lam, self.mean)), 0.0)

    @cached_property
    def _built(self) -> tuple[Any, Array]:
        return self.make_state()

    @property
    def state(self) -> "MatrixProductState":
        """The normalised state as a quimb MPS, in the user's basis. See `order`."""
        return self._built[0]

    @property
    def order(self) -> Array:
        """Tensor i of `state` is site ``order[i]``, so `state` belongs to ``obs.select(order)``."""
        return self._built[1]

    def __repr__(self) -> str:
        lines = [
            f"Ground state of {self.obs.n} sites at lam = {self.lam}, s = {self.s}",
            f"  energy    {self.energy:.12g} (error about {self.error:.1e})",
            f"  gradient  {np.round(self.gradient, 9)}",
            f"  solver    {self.solver}",
        ]
        if self.history:
            lines.append(f"  sweeps    {len(self.history)}, to bond {self.history[-1].bond}")
        lines.append("  converged" if self.converged else f"  NOT converged: {self.message}")
        return "\n".join(lines)


class Landscape(Protocol):
    """E(λ, s) of one set of observables. It keeps its set-up and last states as warm starts.

    Examples:
        >>> landscape = tb.Exact().bind(tb.structure_factor(2))
        >>> print([round(landscape.solve(1.0, s).energy, 4) for s in (0j, 0.5 + 0j)])
        [-0.618, -0.5519]
    """

    #: Whether ``solve(prove=True)`` gives a `GroundState.lower` worth searching with.
    proves: bool

    def solve(
        self, lam: Real, s: Complex, *, prove: bool = False, tol: float | None = None
    ) -> GroundState:
        """Solve at a checked λ (of either sign) and s.

        ``tol``, per spin, replaces the solver's own for this call.
        """


@runtime_checkable
class Solver(Protocol):
    """An immutable object that names an algorithm and its options.

    Examples:
        >>> isinstance(tb.DMRG(), tb.Solver)
        True
    """

    def bind(self, obs: Observables) -> Landscape:
        """Prepare to solve ``obs``. Work that is too large is refused here, before allocating."""
