"""E(λ, s) of one set of observables by DMRG: where a run starts, and what it reports."""

import math
from collections.abc import Mapping
from functools import partial
from typing import cast

import numpy as np

from tnbound.model.observables import Observables
from tnbound.networks.sweep.hamiltonian import Chain, MatrixChains
from tnbound.networks.sweep.spin_hamiltonian import SpinChains
from tnbound.networks.sweep.sweeper import has_parity
from tnbound.networks.sweep.tree import Tree
from tnbound.solvers.dmrg import local_minima as traps
from tnbound.solvers.dmrg import memory
from tnbound.solvers.dmrg.convergence import SHARP
from tnbound.solvers.dmrg.driver import STOPPED, Driver
from tnbound.solvers.dmrg.options import Options
from tnbound.solvers.dmrg.result_state import network_of, state_of
from tnbound.solvers.dmrg.run import MAX_LEVELS, ChainOf, Run
from tnbound.solvers.protocol import GroundState, Solver
from tnbound.support import checkpoint
from tnbound.support.checks import positive_number
from tnbound.support.threads import sharing, thread_count
from tnbound.support.types import Array, Complex, Real, scalar

#: The most sites after merging.
MAX_CHAIN = 100_000
#: Beyond this, squares of the energy could overflow.
_LARGEST = 1e30
#: The weight of a level that a large spin starts without is below this share of the tolerance.
_LEVEL_SHARE = 1e-3
#: A weak spin of up to this dimension keeps every level, since it may freeze in any of them.
_WHOLE_WEAK_SPIN = 32
#: The last state is worth a try while log λ, and s over its range, have moved less than this.
_NEAR = 0.5
#: The share of the usual time that a proof may take for one solve of a search.
_IN_A_SEARCH = 0.03
#: What a checkpoint is filed under. It stays, so that those of every version are found.
_KEY = ("dmrg", 1)


class DMRGLandscape:
    """Solves one set of observables again and again."""

    proves = False

    def __init__(self, solver: Options, obs: Observables) -> None:
        self._solver, self._obs = solver, obs
        block = None if obs.family is None else obs.reduction.block
        n = obs.n if block is None else len(block)
        if n > MAX_CHAIN:
            raise ValueError(
                f"DMRG takes at most {MAX_CHAIN} distinct sites, and this block has {n}. Use "
                "fewer, or a q that is a multiple of 2π/z, so that sites of one phase merge."
            )
        self._chains = MatrixChains(obs) if block is None else SpinChains(block)
        self._driver = Driver(solver, self._chains.fewest_levels, obs)
        self._last: GroundState | None = None
        if obs.family is None:
            problem = [a for operator in obs.variances + obs.means for a in operator]
        else:
            problem = [obs.family.weights, obs.family.fields, obs.family.spins]
        self._key = checkpoint.key_of(*_KEY, solver, obs.dims, *problem)

    def solve(
        self,
        lam: Real,
        s: Complex,
        *,
        prove: bool = False,
        tol: float | None = None,
        start: GroundState | None = None,
    ) -> GroundState:
        """Solve at a checked λ and s. DMRG proves nothing, so ``prove`` changes nothing."""
        # A search needs attained values, and no certainty that each is the lowest.
        proof = partial(traps.proven_floor, self._obs, lam, s, 1.0 if tol is None else _IN_A_SEARCH)
        tol = self._solver.tol if tol is None else positive_number("tol", tol)
        if np.abs([*np.ravel(lam), *np.ravel(s)]).max() > _LARGEST:
            raise ValueError(f"DMRG takes lam and s up to {_LARGEST:g}: rescale the observables.")
        key = checkpoint.key_of(self._key, np.array(lam), np.array(s), tol)
        goal, chain_of = tol * self._obs.n, partial(self._chains.at, lam, s)
        with sharing(self._solver.threads):
            run = self._first_run(lam, s, chain_of, goal)
            chain = run.chain
            if start is None and run.monitor.stiff and self._near_last(lam, s):
                start = self._last
            if start is not None and start.network is not None:
                self._offer(run, start.network)
            run = self._driver.finish(run, key, proof)
            if self._may_be_trapped(run) and (states := traps.arrangements(chain)):
                # The usual start stays among them, as only it can tunnel between the basins.
                runs = [self._run_from(state, chain_of, chain, goal) for state in states]
                run = self._driver.best([self._first_run(lam, s, chain_of, goal), *runs], key)
            result = self._result(lam, s, run)
        # In the family, H has one basin as long as no spin is frozen.
        safe = self._obs.family is not None and not traps.frozen(run.chain, run.densities)
        self._last = result if safe and run.monitor.stiff else None
        return result

    def _may_be_trapped(self, run: Run) -> bool:
        """Whether a spin froze, and nothing has ruled out a lower arrangement."""
        if self._obs.family is None or not run.obstacle or run.obstacle == STOPPED:
            return False
        return not traps.searchable(run.chain) and traps.frozen(run.chain, run.densities)

    def _run_from(self, state: Tree, chain_of: ChainOf, chain: Chain, goal: float) -> Run:
        run = Run(chain_of, chain, state, goal, self._solver.max_bond)
        if self._solver.engine == "quimb":  # Its bases hold idle states, so Δ must be measured.
            run.monitor.rules = SHARP
        return run

    def _first_run(self, lam: Real, s: Complex, chain_of: ChainOf, goal: float) -> Run:
        """A run from the best product state that is known."""
        chains, solver = self._chains, self._solver
        chain = chain_of(chains.fewest_levels)

        def run_from(state: Tree) -> Run:
            return self._run_from(state, chain_of, chain, goal)

        if not isinstance(chains, SpinChains):
            # Noise puts the mean-field state in every sector of whatever H conserves.
            rng = np.random.default_rng(solver.seed)
            vectors = [np.eye(d)[0] + rng.normal(size=d) * 0.3 / d**0.5 for d in chain.levels]
            return run_from(Tree.product(vectors))
        weak = bool(chain.weak.any()) and len(chain.sites) > 1
        levels = self._first_levels(chain, goal, weak and traps.searchable(chain))
        if (levels > chain.levels).any():
            chain = chain_of(levels)
        if weak:
            block = self._obs.reduction.block
            shift, field = complex(s), abs(scalar(lam)) * block.mean_limit
            if field <= goal / 2:
                tilts = chains.tilts(scalar(lam), shift)
                state, floor = traps.best_arrangement(block, chain, shift, tilts)
                run = run_from(state)
                run.monitor.lowest = max(floor - field, chain.floor)
                return run
        sectors = 2 if has_parity(chain.sites, solver.max_bond) else 1
        self._check_memory(chain, goal, sectors)
        run = run_from(Tree.product([np.eye(levels)[0] for levels in chain.levels], sectors))
        run.try_waves = solver.engine != "quimb"
        return run

    @staticmethod
    def _first_levels(chain: Chain, goal: float, all_of_them: bool) -> Array:
        """Those that the spin waves fill, and all of a spin that may freeze."""
        if (chain.levels == chain.dims).all():
            return chain.levels
        assert chain.waves is not None
        filled = np.clip(chain.waves().levels(_LEVEL_SHARE * goal) + 2, chain.levels, chain.dims)
        whole = all_of_them | (chain.weak & (chain.dims <= _WHOLE_WEAK_SPIN))
        return np.where(whole & (chain.dims <= MAX_LEVELS), chain.dims, filled)

    def _check_memory(self, chain: Chain, goal: float, sectors: int) -> None:
        assert chain.waves is not None
        solver, sizes = self._solver, [int(chain.levels.max())]
        count = len(chain.sites).bit_length()
        threads, operators = thread_count(solver.threads), len(chain.sites[0])
        need = partial(
            memory.needed, operators=operators, threads=threads, number_bytes=8 / sectors
        )
        widest = [min(sizes[0] ** 2**level, solver.max_bond) for level in range(min(count, 5))]
        if need(widest + [solver.max_bond] * (count - len(widest))) <= memory.room():
            return
        for bond in chain.waves().bonds(goal / count, solver.max_bond):
            sizes.append(min(bond, sizes[-1] ** 2))
        if need(sizes) > memory.room():
            raise ValueError(
                f"DMRG would need about {need(sizes) / 1e9:.3g} GB of memory, for bond "
                f"{max(sizes)}, and the limit is {memory.room() / 1e9:.3g} GB: lower max_bond or "
                "threads, or raise tol or lam."
            )

    def _near_last(self, lam: Real, s: Complex) -> bool:
        last, family = self._last, self._obs.family
        if last is None or family is None or not lam or not last.lam:
            return False
        reach = np.abs(family.weights) @ family.spins + 1e-300
        return bool(abs(math.log(abs(scalar(lam / last.lam)))) + abs(s - last.s) / reach < _NEAR)

    def _offer(self, run: Run, network: Mapping[str, Array]) -> None:
        """Let the run go on from the state of an earlier one, if that is better than its own."""
        if (network["levels"] > run.chain.levels).any():
            run.widen(np.maximum(network["levels"], run.chain.levels))
        run.offer(Tree.of_record(network))
        run.monitor.known_gap = float(network["gap"][0])

    def _result(self, lam: Real, s: Complex, run: Run) -> GroundState:
        obs, error, message = self._obs, run.error, run.obstacle
        totals = run.chain.expectations(run.densities).sum(axis=0)
        expectation, mean = totals[: obs.n_variances] + 0j, totals[obs.n_variances : -1].real
        if message:
            tol = run.monitor.goal / obs.n
            message = f"The error is about {error / obs.n:.1e} per spin, not {tol:g}; {message}."
        network = network_of(run.sweeper.state, run.chain, run.monitor.slope)
        return GroundState(
            obs=obs,
            lam=lam,
            s=s,
            energy=run.energy,
            expectation=complex(expectation[0]) if obs.n_variances == 1 else expectation,
            mean=float(mean[0]) if obs.n_means == 1 else mean,
            converged=not message,
            solver=cast(Solver, self._solver),
            make_state=partial(state_of, obs, lam, network),
            energy_variance=run.variance,
            error=error,
            message=message,
            history=tuple(run.history),
            network=network,
        )
