"""DMRG, as the user meets it."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from tnbound.model.observables import Observables, checked_observables
from tnbound.solvers.dmrg.options import Options

if TYPE_CHECKING:
    from tnbound.solvers.dmrg.landscape import DMRGLandscape


@dataclass(frozen=True)
class DMRG(Options):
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

    def bind(self, obs: Observables) -> "DMRGLandscape":
        """Prepare to solve ``obs`` at many λ and s."""
        from tnbound.solvers.dmrg.landscape import DMRGLandscape

        return DMRGLandscape(self, checked_observables(obs))
