"""The options of DMRG."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, field

from tnbound.model.observables import Observables, checked_observables
from tnbound.solvers.protocol import Landscape, Sweep
from tnbound.support.checks import one_of, positive_number, whole_number


@dataclass(frozen=True)
class DMRG:
    """Minimise ⟨(O − s)†(O − s) − λM⟩ over matrix product states.

    The energy is attained, so it errs upwards: it finds a bound's value and never proves it.
    Sites are sorted and merged, the bond grows as needed, and each solve starts from the nearest
    earlier one on the same observables.

    Args:
        tol: the error allowed in the energy, per spin.
        max_bond: the largest bond dimension.
        max_sweeps: the most sweeps, each one pass along the chain.
        engine: ``"tnbound"`` for the compiled one-site sweep, or ``"quimb"`` for quimb's DMRG2.
        seed: seeds the starting state, where that is random.
        callback: called after each sweep with its ``energy``, ``change``, ``bond``,
            ``discarded`` and ``seconds`` as attributes. Return True to stop the run.
    """

    tol: float = 1e-6
    _: KW_ONLY
    max_bond: int = 256
    max_sweeps: int = 60
    engine: str = "tnbound"
    seed: int = 0
    callback: Callable[[Sweep], object] | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        checked = {
            "tol": positive_number("tol", self.tol),
            "max_bond": whole_number("max_bond", self.max_bond),
            "max_sweeps": whole_number("max_sweeps", self.max_sweeps),
            "engine": one_of("engine", self.engine, ("tnbound", "quimb")),
            "seed": whole_number("seed", self.seed, 0),
        }
        for name, value in checked.items():
            object.__setattr__(self, name, value)
        if self.callback is not None and not callable(self.callback):
            raise ValueError(f"callback must be a function of one sweep, not {self.callback!r}.")

    def bind(self, obs: Observables) -> Landscape:
        """Prepare to solve ``obs`` at many λ and s."""
        from tnbound.solvers.dmrg.landscape import DMRGLandscape

        return DMRGLandscape(self, checked_observables(obs))
