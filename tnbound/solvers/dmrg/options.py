"""The options of DMRG, checked. `solver.DMRG` documents them."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, field

from tnbound.solvers.protocol import Sweep
from tnbound.support.checks import one_of, positive_number, whole_number


@dataclass(frozen=True)
class Options:
    """What a run may spend, and how it starts."""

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
