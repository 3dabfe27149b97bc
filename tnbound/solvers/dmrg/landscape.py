"""E(λ, s) of one set of observables by DMRG: where a run starts, and what it reports."""

import math
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from tnbound.model.observables import Observables
from tnbound.networks.states import user_state
from tnbound.networks.sweep.hamiltonian import Chain, Chains, MatrixChains
from tnbound.networks.sweep.spin_hamiltonian import SpinChains
from tnbound.networks.sweep.sweeper import Canonical
from tnbound.solvers.dmrg import local_minima as traps
from tnbound.solvers.dmrg.driver import Driver
from tnbound.solvers.dmrg.run import CHECKPOINT_VERSION, MAX_LEVELS, ChainOf, Run
from tnbound.solvers.dmrg.solver import DMRG
from tnbound.solvers.protocol import GroundState
from tnbound.support import checkpoint
from tnbound.support.checks import positive_number
from tnbound.support.threads import one_blas_thread
from tnbound.support.types import Array, Complex, Real

#: The most sites after merging.
MAX_CHAIN = 100_000
#: Beyond this, squares of the energy could overflow.
_LARGEST = 1e30
#: The most warm starts, and the most numbers in those beyond the first.
_STARTS, _START_NUMBERS = 8, 1e7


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
        self._driver = Driver(solver, self._chains.fewest_levels, obs)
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
        if np.abs([*np.ravel(lam), *np.ravel(s)]).max() > _LARGEST:
            raise ValueError(f"DMRG takes lam and s up to {_LARGEST:g}: rescale the observables.")
        key = checkpoint.key_of(self._key, np.array(lam), np.array(s), tol)
        goal, chain_of = tol * self._obs.n, partial(self._chains.at, lam, s)
        with one_blas_thread():
            warm = self._warm(lam, s, chain_of, goal)
            runs = [warm] if warm else self._cold(lam, s, chain_of, goal)
            run = self._driver.best(runs, key)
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
        # The error falls about as bond⁻⁹, and the bond that is needed about as λ^(−1/2).
        spare = min(max(2 * start.error / goal, 1e-3), 1.0) ** (1 / 9)
        spare *= min(abs(start.lam / lam), 1.0) ** 0.45
        run.monitor.bond = max(4, math.ceil(start.state.bond * spare))
        return run

    def _cold(self, lam: Real, s: Complex, chain_of: ChainOf, goal: float) -> list[Run]:
        """Runs from product states: one, or one for each basin."""
        chains = self._chains
        chain = chain_of(chains.fewest_levels)
        if not isinstance(chains, SpinChains):
            # Noise puts the mean-field state in every sector of whatever H conserves.
            rng = np.random.default_rng(self._solver.seed)
            vectors = [np.eye(d)[0] + rng.normal(size=d) * 0.3 / d**0.5 for d in chain.levels]
            return [Run(chain_of, chain, traps.product_state(vectors), goal)]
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
                return [run]
            if not searchable and (states := traps.arrangements(chain)):
                return [Run(chain_of, chain, state, goal) for state in states]
        state = traps.product_state([np.eye(levels)[0] for levels in chain.levels])
        return [Run(chain_of, chain, state, goal)]

    def _distance(self, start: _Start, lam: float, s: complex) -> float:
        """How unlike the two problems are. From 1 on, a fresh start is as quick."""
        assert self._obs.family is not None
        if not lam or not start.lam:
            return math.inf
        reach = np.abs(self._obs.family.weights) @ self._obs.family.spins + 1e-300
        return abs(math.log(abs(lam / start.lam))) / 1.5 + 2 * abs(s - start.s) / reach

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


def _user_state(obs: Observables, lam: Real, chain: Chain, state: Canonical) -> tuple[Any, Array]:
    reduction = None if obs.family is None else obs.reduction
    return user_state(obs, reduction, lam, chain.original(state.tensors()))
