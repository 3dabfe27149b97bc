"""E(λ, s) of one set of observables by DMRG: where a run starts, when it ends, what it reports."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from tnbound.model.observables import Observables
from tnbound.networks.chain import Chain, Chains, MatrixChains
from tnbound.networks.spin_chain import SpinChains
from tnbound.networks.states import user_state
from tnbound.networks.sweep import Canonical, Effort, Sweeper
from tnbound.solvers import dmrg_traps as traps
from tnbound.solvers.dmrg import DMRG
from tnbound.solvers.dmrg_run import CHECKPOINT_VERSION, MAX_LEVELS, ChainOf, Engine, Run
from tnbound.solvers.protocol import GroundState
from tnbound.support import checkpoint, progress
from tnbound.support.checks import positive_number
from tnbound.support.threads import one_blas_thread
from tnbound.support.types import Array, Complex, Real

#: The most sites after merging.
MAX_CHAIN = 100_000
#: The most numbers in a state and its blocks, 8 GB.
_MAX_NUMBERS = 1e9
#: The most warm starts, and the most numbers in those beyond the first.
_STARTS, _START_NUMBERS = 8, 1e7
_STOPPED = "the callback stopped the run"


@dataclass(frozen=True, eq=False)
class _Start:
    """The end of an earlier run."""

    lam: Real
    s: Complex
    state: Canonical
    levels: Array
    gap: float
    error: float


class DMRGLandscape:
    """Solves one set of observables again and again, each time from the nearest earlier state."""

    proves = False

    def __init__(self, solver: DMRG, obs: Observables) -> None:
        self._solver, self._obs = solver, obs
        block = None if obs.family is None else obs.reduction.block
        n = obs.n if block is None else len(block)
        if n > MAX_CHAIN:
            raise ValueError(
                f"DMRG takes at most {MAX_CHAIN} distinct sites, and this block has {n}. Use "
                "fewer, or a q that is a multiple of 2π/z, so that sites of one phase merge."
            )
        self._chains: Chains = MatrixChains(obs) if block is None else SpinChains(block)
        per_bond = self._chains.fewest_levels.sum() + n * (1 + 2 * obs.n_variances)
        self._max_bond = min(solver.max_bond, int(math.sqrt(_MAX_NUMBERS / per_bond)))
        self._engine: Engine = _own_sweep
        if solver.engine == "quimb" and n > 1:
            from tnbound.solvers.dmrg_quimb import quimb_sweep

            self._engine = quimb_sweep
        self._starts: list[_Start] = []
        if obs.family is None:
            problem = [a for operator in obs.variances + obs.means for a in operator]
        else:
            problem = [obs.family.weights, obs.family.fields, obs.family.spins]
        self._key = checkpoint.key_of("dmrg", CHECKPOINT_VERSION, solver, obs.dims, *problem)

    def solve(
        self, lam: Real, s: Complex, *, prove: bool = False, tol: float | None = None
    ) -> GroundState:
        """Solve at a checked λ and s. DMRG proves nothing, so ``prove`` changes nothing."""
        tol = self._solver.tol if tol is None else positive_number("tol", tol)
        # A run depends on those before it, through its warm start.
        self._key = checkpoint.key_of(self._key, np.array(lam), np.array(s), tol)
        goal, chain_of = tol * self._obs.n, partial(self._chains.at, lam, s)
        with one_blas_thread():
            run = self._warm(lam, s, chain_of, goal) or self._cold(lam, s, chain_of, goal)
            self._remember(lam, s, run)
            return self._result(lam, s, run)

    def _warm(self, lam: Real, s: Complex, chain_of: ChainOf, goal: float) -> Run | None:
        """The run from the nearest earlier state, if one is near and cannot trap it."""
        start = min(self._starts, key=lambda start: self._distance(start, lam, s), default=None)
        if start is None or self._distance(start, lam, s) >= 1:
            return None
        chain = chain_of(start.levels)
        if chain.weak.any() and traps.space(chain.dims) <= traps.SEARCHED_SPACE:
            return None
        run = Run(chain_of, chain, start.state, goal)
        run.monitor.known_gap = start.gap
        spare = min(3 * start.error / goal, 1.0) ** (1 / 10)
        run.monitor.bond = max(4, math.ceil(start.state.bond * spare))
        return self._finish(run, "warm")

    def _cold(self, lam: Real, s: Complex, chain_of: ChainOf, goal: float) -> Run:
        """The best run from product states."""
        chains = self._chains
        chain = chain_of(chains.fewest_levels)
        if not isinstance(chains, SpinChains):
            # Noise puts the mean-field state in every sector of whatever H conserves.
            rng = np.random.default_rng(self._solver.seed)
            vectors = [np.eye(d)[0] + rng.normal(size=d) * 0.3 / d**0.5 for d in chain.levels]
            return self._finish(Run(chain_of, chain, traps.product_state(vectors), goal), "cold")
        if chain.weak.any() and len(chain.sites) > 1:
            searchable = traps.space(chain.dims) <= traps.SEARCHED_SPACE
            whole = (chain.dims <= MAX_LEVELS) & (searchable | (chain.weak & (chain.dims <= 32)))
            if (chain.levels < chain.dims)[whole].any():
                chain = chain_of(np.where(whole, chain.dims, chain.levels))
            block = self._obs.reduction.block
            field = abs(lam) * block.mean_limit
            if field <= goal / 2:
                state, floor = traps.best_arrangement(block, chain, s, chains.tilts(lam, s))
                run = Run(chain_of, chain, state, goal)
                run.monitor.lowest = max(floor - field, chain.floor)
                return self._finish(run, "classical")
            if not searchable and (states := traps.arrangements(chain)):
                return self._best(Run(chain_of, chain, state, goal) for state in states)
        state = traps.product_state([np.eye(levels)[0] for levels in chain.levels])
        return self._finish(Run(chain_of, chain, state, goal), "cold")

    def _best(self, runs: Iterator[Run]) -> Run:
        """The lowest of runs that cover every basin between them."""
        best, floor, obstacle = None, math.inf, ""
        for index, run in enumerate(runs):
            self._finish(run, f"basin {index}", guard=False)
            best = run if best is None or run.energy < best.energy else best
            floor, obstacle = min(floor, run.energy - run.error), run.obstacle or obstacle
            if run.obstacle == _STOPPED:
                floor = run.chain.floor
                break
        assert best is not None
        if obstacle and best.energy - floor > best.monitor.goal:
            best.monitor.lowest, best.obstacle = floor, obstacle
        return best

    def _distance(self, start: _Start, lam: float, s: complex) -> float:
        """How unlike the two problems are. From 1 on, a fresh start is as quick."""
        assert self._obs.family is not None
        if not lam or not start.lam:
            return math.inf
        reach = np.abs(self._obs.family.weights) @ self._obs.family.spins + 1e-300
        return abs(math.log(abs(lam / start.lam))) / 1.5 + 2 * abs(s - start.s) / reach

    def _finish(self, run: Run, name: str, guard: bool = True) -> Run:
        """Sweep until the run converges or meets an obstacle."""
        solver, saved, key = self._solver, checkpoint.current(), checkpoint.key_of(self._key, name)
        record = saved.load(key) if saved is not None else None
        if record is not None:
            run.resume(record)
        while True:
            sweep = run.sweep(self._engine, self._max_bond)
            note = f"energy {sweep.energy:.10g}, bond {sweep.bond}"
            progress.report("DMRG sweeps", len(run.history), None, note)
            stop = solver.callback is not None and solver.callback(sweep)
            due = run.monitor.settled or len(run.history) >= 8
            if guard and due and math.isnan(run.monitor.lowest):
                self._guard(run)
            if run.error <= run.monitor.goal and run.energy == sweep.energy:
                return run
            run.obstacle = _STOPPED if stop else self._obstacle(run)
            if run.obstacle:
                run.obstacle = run.obstacle if run.error > run.monitor.goal else ""
                return run
            if saved is not None and saved.due():
                saved.save(key, run.record())

    def _guard(self, run: Run) -> None:
        """Where the run may be trapped, measure its error from an energy that can be trusted."""
        chain, family = run.chain, self._obs.family is not None
        if family and (not chain.weak.any() or len(chain.sites) == 1):
            return
        frozen = traps.frozen(chain, run.densities)
        limit = traps.SEARCHED_SPACE if frozen and family else traps.SMALL_SPACE
        found = None
        if traps.space(chain.dims) <= limit and (chain.levels == chain.dims).all():
            found = traps.whole_space(chain, run.monitor.goal, self._max_bond, self._solver.seed)
        if found is not None:
            run.monitor.lowest = found[0]
            if run.error > run.monitor.goal:
                run.offer(found[1])
        elif frozen:
            run.monitor.lowest = chain.floor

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
        capped = run.history[-1].bond >= self._max_bond
        if capped and monitor.stalled:
            if self._max_bond < solver.max_bond:
                return f"a bond above {self._max_bond} would not fit in memory: raise tol"
            return f"held back by max_bond = {solver.max_bond}: raise max_bond"
        if len(run.history) >= solver.max_sweeps:
            also = f", and max_bond from {solver.max_bond}" if capped else ""
            return f"held back by max_sweeps = {solver.max_sweeps}: raise max_sweeps{also}"
        if monitor.stalled and monitor.bond >= 3 * self._max_bond:
            return "further sweeps gain nothing: raise tol, or use Exact()"
        return ""

    def _remember(self, lam: Real, s: Complex, run: Run) -> None:
        """Keep the state as a warm start, unless it could trap another run.

        In the family, H has one basin as long as no spin is frozen.
        """
        if self._obs.family is None or run.monitor.gap == math.inf:
            return
        if run.chain.weak.any() and traps.frozen(run.chain, run.densities):
            return
        state = run.sweeper.state
        start = _Start(lam, s, state, run.chain.levels, run.monitor.gap, run.error)
        room = int(_START_NUMBERS / sum(u.size for u in state.isometries))
        self._starts = [start, *self._starts[: min(room, _STARTS - 1)]]

    def _result(self, lam: Real, s: Complex, run: Run) -> GroundState:
        obs, error, message = self._obs, run.error, run.obstacle
        totals = run.chain.expectations(run.densities).sum(axis=0)
        expectation, mean = totals[: obs.n_variances] + 0j, totals[obs.n_variances : -1].real
        if message:
            tol = run.monitor.goal / obs.n
            message = f"The error is about {error / obs.n:.1e} per spin, not {tol:g}; {message}."
        bases = replace(run.chain, sites=[], probes=[])
        return GroundState(
            obs=obs,
            lam=lam,
            s=s,
            energy=run.energy,
            expectation=complex(expectation[0]) if obs.n_variances == 1 else expectation,
            mean=float(mean[0]) if obs.n_means == 1 else mean,
            converged=not message,
            solver=self._solver,
            make_state=partial(_user_state, obs, lam, bases, run.sweeper.state),
            energy_variance=run.variance,
            error=error,
            message=message,
            history=tuple(run.history),
        )


def _own_sweep(sweeper: Sweeper, effort: Effort) -> tuple[Sweeper, float]:
    return sweeper, sweeper.sweep(effort)


def _user_state(obs: Observables, lam: Real, chain: Chain, state: Canonical) -> tuple[Any, Array]:
    reduction = None if obs.family is None else obs.reduction
    return user_state(obs, reduction, lam, chain.original(state.tensors()))
