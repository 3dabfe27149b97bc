"""The results of a quench: its values, and the depths that they prove."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np

from tnbound.dynamics.depths import Simulated, depths_of
from tnbound.dynamics.problem import Problem
from tnbound.model.observables import Observables
from tnbound.support.display import Summary
from tnbound.support.types import Array

if TYPE_CHECKING:
    from quimb.tensor import MatrixProductState

    from tnbound.curves.curve import Witness
    from tnbound.curves.curve_set import CurveSet


class Method(Protocol):
    """`TEBD` or `ExactEvolution`."""

    @property
    def tol(self) -> float:
        """The error allowed in the mean and the variance, per spin."""


@dataclass(frozen=True, eq=False, repr=False)
class QuenchRun(Summary):
    """⟨M⟩ and Var(O) after a quench. Each array but `couplings` has one entry for each time.

    Examples:
        >>> run = tb.quench(tb.cosine_couplings(8, 0), -3, [0, 0.1], tb.structure_factor(8))
        >>> run.variance.round(3), run.fisher.round(3)
        (array([0.25 , 0.112]), array([1.   , 2.658]))
        >>> run.certify().depth
        array([1, 4])
    """

    couplings: Array  #: J, with zeros on its diagonal
    field: float  #: B
    times: Array  #: as they were given
    obs: Observables  #: what was measured
    method: Method  #: `TEBD` or `ExactEvolution`, with its options
    mean: Array  #: per spin; one column for each mean where there is not exactly one
    variance: Array  #: per spin, summed over the variances
    trotter_error: Array  #: an estimate that covers both mean and variance
    truncation_error: Array  #: the same for the weight that the bond left out
    bond: Array  #: the largest bond dimension; 0 where no tensor network was needed
    discarded: Array  #: the weight discarded so far
    energy_drift: Array  #: (⟨H⟩ − ⟨H⟩ at time 0) per spin
    step: float = 0.0  #: the longest Trotter step; 0 where none was taken
    trotter_order: int = 0  #: 2 or 4; 0 where no step was taken
    message: str = ""  #: from when and why the run did not converge, and what to change
    #: None for all spins along +x, else the start state's tensors (left, site, right).
    start: tuple[Array, ...] | None = None
    #: Builds the last state and its order. A run in closed form has none.
    make_state: Callable[[], tuple[Any, Array]] | None = None
    #: ⟨Jx² + Jy²⟩ / (J(J + 1)), where J = N/2 and z is O's axis. This and the next three are None
    #: unless there is one O = Σ f_j a·S_j, with the same axis a on every spin.
    transverse: Array | None = None
    #: The best quantum Fisher information per spin: 4 Var(Σ f_j n·S_j) / N at the best direction n.
    fisher: Array | None = None
    transverse_error: Array | None = None  #: an estimate with a margin; at least ``tol``
    fisher_error: Array | None = None  #: likewise

    @property
    def error(self) -> Array:
        """The estimated error of `mean` and of `variance`: Trotter plus truncation."""
        return self.trotter_error + self.truncation_error

    @property
    def trusted(self) -> Array:
        """Whether the error has stayed within the method's ``tol`` up to each time."""
        return np.logical_and.accumulate(self.error <= self.method.tol)

    @property
    def converged(self) -> bool:
        """Whether every time can be trusted."""
        return bool(self.trusted.all())

    @property
    def untrusted_from(self) -> float | None:
        """The first time whose values cannot be trusted, or None."""
        return None if self.converged else float(self.times[np.argmin(self.trusted)])

    @cached_property
    def _built(self) -> tuple[Any, Array]:
        if self.make_state is None:
            raise ValueError(
                "This run holds no state: it was found in closed form at zero field. Run it again "
                "with TEBD(max_bond=…)."
            )
        return self.make_state()

    @property
    def state(self) -> "MatrixProductState":
        """The state at the last time, as a quimb MPS. See `order`."""
        return self._built[0]

    @property
    def order(self) -> Array:
        """Tensor i of `state` is spin ``order[i]``."""
        return self._built[1]

    def certify(self, rule: str | None = None, criterion: str = "variance") -> "Depths":
        """The proven entanglement depth at every time, from one set of curves.

        A depth holds for every point within the method's ``tol`` of the simulated one. Times that
        cannot be trusted get depth 1.

        Args:
            rule: ``"worst_block"`` or ``"partition"``; by default the second.
            criterion: ``"variance"``, ``"dicke"`` or ``"fisher"``. Give `plot` a list of the
                results to compare them.
        """
        least = [
            None if value is None or error is None else value - error
            for value, error in (
                (self.transverse, self.transverse_error),
                (self.fisher, self.fisher_error),
            )
        ]
        run = Simulated(self.obs, self.trusted, self.mean, self.variance, self.method.tol, *least)
        curves, found = depths_of(run, rule, criterion)
        depths, witnesses = zip(*found, strict=True)
        return Depths(self, np.array(depths), witnesses, curves.rule, curves, criterion)

    def __repr__(self) -> str:
        best = int(np.argmin(self.variance))
        lines = [
            f"Quench of {self.obs.n} spins at field {self.field:g}, "
            f"{len(self.times)} time(s) up to {self.times[-1]:g}",
            f"  least variance  {self.variance[best]:.6g} at t = {self.times[best]:g}, "
            f"mean {np.round(self.mean[best], 6)}",
            f"  method          {self.method}",
        ]
        if self.trotter_order:
            lines += [
                f"  steps           order {self.trotter_order}, at most {self.step:.3g} long, "
                f"bond {self.bond.max()}",
                f"  errors          Trotter {self.trotter_error.max():.1e}, "
                f"truncation {self.truncation_error.max():.1e}, "
                f"energy drift {np.abs(self.energy_drift).max():.1e}",
            ]
        lines.append("  converged" if self.converged else f"  NOT converged: {self.message}")
        return "\n".join(lines)


@dataclass(frozen=True, eq=False, repr=False)
class Depths(Summary):
    """The proven entanglement depth at each time of a quench. `QuenchRun` has an example.

    Examples:
        >>> run = tb.quench(tb.cosine_couplings(6, 0), -4, [0, 0.1], tb.structure_factor(6))
        >>> print(run.certify().depth)
        [1 6]
    """

    run: QuenchRun
    depth: Array  #: one for each time
    witnesses: "tuple[Witness | None, ...]"  #: the proof at each time; None at depth 1
    rule: str  #: how blocks were combined
    curves: "CurveSet"  #: the curves that all times shared
    criterion: str = "variance"  #: "variance", "dicke" or "fisher"

    @property
    def times(self) -> Array:
        """The times of the run."""
        return self.run.times

    @property
    def window(self) -> tuple[float, float]:
        """The first and last time of the first unbroken stretch at the greatest depth."""
        first = int(np.argmax(self.depth))
        length = int(np.argmin(np.append(self.depth[first:] == self.depth[first], False)))
        return float(self.times[first]), float(self.times[first + length - 1])

    def __repr__(self) -> str:
        first, last = self.window
        found = f"Depth {self.depth.max()} of {self.run.obs.n} for {first:g} <= t <= {last:g}"
        lines = [
            found if self.depth.max() > 1 else "No entanglement is proven at any time",
            f"  rule {self.rule}, allowing an error of {self.run.method.tol:g}"
            if self.criterion == "variance"
            else f"  criterion {self.criterion}, allowing for the run's errors",
        ]
        if not self.run.converged:
            lines.append(f"  nothing is claimed from t = {self.run.untrusted_from:g} on")
        return "\n".join(lines)


def run_of(
    problem: Problem, method: Method, values: Array, collective: Array, errors: Array | float = 0.0
) -> QuenchRun:
    """A run whose mean and variance have no errors yet. The arrays have a row for each time.

    Args:
        values: the variance and then the means.
        collective: ``transverse`` and ``fisher``, or NaN where they are not defined.
        errors: of those two. ``tol`` times the value, or times 1 if that is more, is added.
    """
    names = ("transverse", "fisher", "transverse_error", "fisher_error")
    columns = np.hstack([collective, errors + method.tol * np.maximum(collective, 1)]).T
    spin: dict[str, Any] = {} if np.isnan(columns).any() else dict(zip(names, columns, strict=True))
    return QuenchRun(
        couplings=problem.couplings,
        field=problem.field,
        times=problem.times,
        obs=problem.obs,
        method=method,
        mean=values[:, 1] if problem.obs.n_means == 1 else values[:, 1:],
        variance=values[:, 0],
        trotter_error=np.zeros(len(values)),
        truncation_error=np.zeros(len(values)),
        bond=np.zeros(len(values), int),
        discarded=np.zeros(len(values)),
        energy_drift=np.zeros(len(values)),
        start=problem.start,
        **spin,
    )
