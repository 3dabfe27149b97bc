"""The options of DMRG."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, field
from typing import TYPE_CHECKING

from tnbound.model.observables import Observables, checked_observables
from tnbound.solvers.protocol import Sweep
from tnbound.support.checks import one_of, positive_number, whole_number

if TYPE_CHECKING:
    from tnbound.solvers.dmrg.landscape import DMRGLandscape


@dataclass(frozen=True)
class DMRG:
    """Minimise ⟨(O − s)†(O − s) − λM⟩ over tensor networks.

    The energy is attained, so it errs upwards: it finds a bound's value and never proves it.
    Sites are sorted and merged, and the sweeps run on a binary tree whose bonds grow as needed.

    Args:
        tol: the error allowed in the energy, per spin.
        max_bond: the largest bond dimension of the tree.
        max_sweeps: the most sweeps. Each visits every tensor once.
        engine: ``"tnbound"`` for our own sweep, or ``"quimb"`` for quimb's DMRG2.
        seed: seeds the starting state, where that is random.
        callback: called after each sweep with its ``energy``, ``change``, ``bond``,
            ``discarded`` and ``seconds`` as attributes. Return True to stop the run.
        threads: how many to use. By default OMP_NUM_THREADS, or else every core that the process
            may use. The result does not depend on it.

    Examples:
        >>> result = tb.ground_state(tb.structure_factor(64, q=2.4), 4.0, solver=tb.DMRG(tol=1e-6))
        >>> print(f"{result.energy:.3f}", result.converged)
        -120.001 True
    """

    tol: float = 1e-6
    _: KW_ONLY
    max_bond: int = 256
    max_sweeps: int = 60
    engine: str = "tnbound"
    seed: int = 0
    callback: Callable[[Sweep], object] | None = field(default=None, repr=False)
    threads: int | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        checked = {
            "tol": positive_number("tol", self.tol),
            "max_bond": whole_number("max_bond", self.max_bond),
            "max_sweeps": whole_number("max_sweeps", self.max_sweeps),
            "engine": one_of("engine", self.engine, ("tnbound", "quimb")),
            "seed": whole_number("seed", self.seed, 0),
            "threads": None if self.threads is None else whole_number("threads", self.threads),
        }
        for name, value in checked.items():
            object.__setattr__(self, name, value)
        if self.callback is not None and not callable(self.callback):
            raise ValueError(f"callback must be a function of one sweep, not {self.callback!r}.")

    def bind(self, obs: Observables) -> "DMRGLandscape":
        """Prepare to solve ``obs`` at many λ and s."""
        from tnbound.solvers.dmrg.landscape import DMRGLandscape

        return DMRGLandscape(self, checked_observables(obs))
