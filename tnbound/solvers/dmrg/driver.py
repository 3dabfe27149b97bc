"""Sweep a DMRG run until it converges, or say what holds it back."""

import math
from collections.abc import Callable

from tnbound.model.observables import Observables
from tnbound.networks.sweep.hamiltonian import Chain
from tnbound.networks.sweep.passes import Effort
from tnbound.networks.sweep.sweeper import Sweeper
from tnbound.solvers.dmrg import local_minima as traps
from tnbound.solvers.dmrg import memory
from tnbound.solvers.dmrg.convergence import SHARP
from tnbound.solvers.dmrg.options import Options
from tnbound.solvers.dmrg.run import MAX_LEVELS, Engine, Run
from tnbound.support import checkpoint, progress
from tnbound.support.threads import thread_count
from tnbound.support.types import Array

#: A run that is this slow to settle is checked for a trap at once.
_SUSPICIOUS_SWEEPS = 8
#: A stalled run is given up once its allowance has fallen to this share of the first.
_EXHAUSTED = 1e-4
STOPPED = "the callback stopped the run"

#: A proven floor under E, if one can be had in so many seconds.
Proof = Callable[[float], float]


def _own_sweep(sweeper: Sweeper, chain: Chain, effort: Effort) -> Sweeper:
    return sweeper.swept(effort)


class Driver:
    """Applies the options of one solver to runs on sites with these levels."""

    def __init__(self, solver: Options, levels: Array, obs: Observables) -> None:
        self._solver, self._family = solver, obs.family is not None
        self._max_bond = solver.max_bond  #: less where the memory is short
        self._engine: Engine = _own_sweep
        # DMRG2 needs two sites, and one has no bond to optimise.
        if solver.engine == "quimb" and len(levels) > 1:
            from tnbound.solvers.dmrg.quimb_engine import quimb_sweep

            self._engine = quimb_sweep

    def best(self, runs: list[Run], key: str) -> Run:
        """Finish the runs and return the lowest. They must cover every basin between them."""
        best, floor, obstacle = runs[0], math.inf, ""
        while runs and obstacle != STOPPED:
            run = runs.pop(0)
            self.finish(run, checkpoint.key_of(key, len(runs)), None)
            best = run if run.energy < best.energy else best
            floor, obstacle = min(floor, run.energy - run.error), run.obstacle or obstacle
        floor = best.chain.floor if runs else floor
        if obstacle and best.energy - floor > best.monitor.goal:
            best.monitor.lowest, best.obstacle = floor, obstacle
        return best

    def finish(self, run: Run, key: str, proof: Proof | None) -> Run:
        """Sweep until the run converges or is held back. With a ``proof``, guard against traps."""
        solver, saved = self._solver, checkpoint.current()
        record = saved.load(key) if saved is not None else None
        if record is not None:
            run.resume(record)
        while True:
            self._max_bond = self._affordable_bond(run)
            sweep = run.sweep(self._engine, self._max_bond)
            note = f"energy {sweep.energy:.10g}, bond {sweep.bond}"
            progress.report("DMRG sweeps", len(run.history), None, note)
            stop = solver.callback is not None and solver.callback(sweep)
            due = run.monitor.settled or len(run.history) >= _SUSPICIOUS_SWEEPS
            if proof is not None and due and math.isnan(run.monitor.lowest):
                self._guard(run, proof)
            obstacle = STOPPED if stop else self._obstacle(run)
            if run.error > run.monitor.goal and obstacle:
                run.obstacle = obstacle
                run.measure()
                return run
            # A state that the guard handed over gets one sweep, so that the history ends on it.
            if run.error <= run.monitor.goal and (obstacle or run.energy == sweep.energy):
                run.measure()
                return run
            if saved is not None and saved.due():
                saved.save(key, run.record())

    def _affordable_bond(self, run: Run) -> int:
        sweeper, threads = run.sweeper, thread_count(self._solver.threads)
        sizes, operators = [level.size for level in sweeper.branches], len(run.chain.sites[0])
        unit = sweeper.state.root.itemsize / sweeper.state.sectors
        bond = memory.widest(sizes, self._solver.max_bond, operators, threads, unit)
        return min(max(bond, sweeper.state.bond), self._solver.max_bond)

    def _guard(self, run: Run, proof: Proof) -> None:
        """Where the run may be trapped, measure its error from an energy that can be trusted."""
        chain, family = run.chain, self._family
        doubtful = chain.weak.any() or run.monitor.stiff or run.monitor.stalled
        if family and (not doubtful or len(chain.sites) == 1):
            return
        frozen = traps.frozen(chain, run.densities)
        limit = traps.SEARCHED_SPACE if frozen and family else traps.SMALL_SPACE
        found = None
        if traps.space(chain.dims) <= limit and chain.dims.max() <= MAX_LEVELS:
            if (chain.levels < chain.dims).any():
                run.widen(chain.dims)
            solver, goal = self._solver, run.monitor.goal
            found = traps.whole_space(run.chain, goal, self._max_bond, solver.seed)
        if found is not None:
            run.monitor.lowest = found[0]
            if run.error > run.monitor.goal:
                run.offer(found[1])
        elif frozen:
            run.monitor.lowest = max(chain.floor, proof(SHARP.proof_seconds))
        elif (floor := proof(run.monitor.rules.proof_seconds)) > -math.inf:
            run.monitor.lowest = floor

    def _obstacle(self, run: Run) -> str:
        """What ends an unconverged run now, if anything."""
        solver, monitor = self._solver, run.monitor
        if monitor.goal < monitor.rounding and run.error <= 2 * monitor.rounding:
            return "tol is below the rounding error of the energy: raise tol"
        if monitor.lowest == run.chain.floor and monitor.settled:
            return (
                "the field is too weak for sweeps to rule out a lower arrangement of the spins: "
                "raise lam or tol, or use Exact()"
            )
        capped = run.history[-1].bond + run.sweeper.state.sectors > self._max_bond
        if capped and monitor.stalled:
            if self._max_bond < solver.max_bond:
                return f"a bond above {self._max_bond} would not fit in memory: raise tol"
            return f"held back by max_bond = {solver.max_bond}: raise max_bond"
        if len(run.history) >= solver.max_sweeps:
            also = f", and max_bond from {solver.max_bond}" if capped else ""
            return f"held back by max_sweeps = {solver.max_sweeps}: raise max_sweeps{also}"
        if monitor.stalled and monitor.allowance < _EXHAUSTED * monitor.first_allowance:
            return "further sweeps gain nothing: raise tol, or use Exact()"
        return ""
