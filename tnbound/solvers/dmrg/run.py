"""One DMRG run at one λ and s: its sweeps, its site bases and its checkpoints."""

import time
from collections.abc import Callable
from dataclasses import astuple, replace

import numpy as np

from tnbound.networks.sweep.hamiltonian import Chain
from tnbound.networks.sweep.sweeper import Canonical, Effort, Sweeper
from tnbound.solvers.dmrg.convergence import Monitor
from tnbound.solvers.protocol import Sweep
from tnbound.support.types import Array

CHECKPOINT_VERSION = 1
#: The most levels that a large spin keeps.
MAX_LEVELS = 400
#: What H pushes into the next levels relaxes into softer excitations than the others.
_LEAK_SAFETY = 5

#: The chain with so many levels on each site.
ChainOf = Callable[[Array], Chain]
#: Sweeps once.
Engine = Callable[[Sweeper, Effort], Sweeper]


class Run:
    """A state on its way to the ground state."""

    def __init__(self, chain_of: ChainOf, chain: Chain, state: Canonical, goal: float) -> None:
        self._chain_of, self.chain = chain_of, chain
        self.history: list[Sweep] = []
        self.obstacle = ""  #: what ended the run before it converged
        self.sweeper = Sweeper.of(chain.sites, fitted(state, chain))
        # Each site adds the rounding of an eigenvalue of its block.
        size = abs(chain.floor) + chain.constant + abs(self.energy)
        self.monitor = Monitor(len(chain.sites), goal, chain.floor, 4e-15 * size, chain.stiffness)
        self._record_state()

    @property
    def energy(self) -> float:
        """That of the normalised state."""
        return float(self.sweeper.energy + self.chain.constant)

    @property
    def error(self) -> float:
        """The estimate of energy − E, with what the levels left out of large spins could give."""
        return self.monitor.error + float(self._level_errors.sum())

    def sweep(self, engine: Engine, max_bond: int) -> Sweep:
        """Widen the sites that need it, then sweep once."""
        start = time.perf_counter()
        effort, errors = self.monitor.plan(max_bond), self._level_errors
        allowed = max(0.1 * self.monitor.goal, 0.02 * self.monitor.error)
        if errors.sum() > allowed:
            levels = self.chain.levels
            wider = np.minimum(np.minimum(levels * 3 // 2, MAX_LEVELS), self.chain.dims)
            self.chain = self._chain_of(np.where(errors > allowed / len(errors), wider, levels))
            self.sweeper = Sweeper.of(self.chain.sites, fitted(self.sweeper.state, self.chain))
        self.sweeper = engine(self.sweeper, effort)
        self._record_state()
        seconds = time.perf_counter() - start
        bond = self.sweeper.state.bond
        self.history.append(
            Sweep(self.energy, self.monitor.change, bond, self._discarded(), seconds)
        )
        return self.history[-1]

    def offer(self, state: Canonical) -> None:
        """Go on from ``state`` if it is lower in energy."""
        other = Sweeper.of(self.chain.sites, fitted(state, self.chain))
        if other.energy >= self.sweeper.energy - self.monitor.rounding:
            return
        self.sweeper = other
        self._record_state()
        self.monitor.bond = max(self.monitor.bond, state.bond)

    def _discarded(self) -> float:
        """The largest weight that H would move out of the basis at one bond, to first order.

        A one-site sweep cuts next to nothing from the state itself, however small its bond.
        """
        gap = self.monitor.gap
        if gap == np.inf:
            gap = max(np.abs(site[0]).max() for site in self.chain.sites)
        return float(self._terms.max() / max(gap**2, self._terms.sum(), 1e-300))

    def _record_state(self) -> None:
        self._terms, self.densities = self.sweeper.measure()
        self.monitor.add(self.energy, float(self._terms.sum()))
        self._weigh_levels()

    def _weigh_levels(self) -> None:
        """Estimate, for each large spin, the energy that its next levels would gain."""
        chain, monitor = self.chain, self.monitor
        self.variance, self._level_errors = monitor.variances[-1], np.zeros(len(chain.sites))
        cut = np.flatnonzero(chain.levels < chain.dims)
        if not len(cut):
            return
        wide = self._chain_of(np.minimum(chain.levels + 4, chain.dims))
        terms = Sweeper.of(wide.sites, fitted(self.sweeper.state, wide)).measure()[0]
        self.variance = float(terms.sum())
        for j in cut:
            weights, energies = np.diag(self.densities[j]), np.diag(chain.sites[j][0])
            top = weights[-max(2, len(weights) // 4) :].sum()
            leak = max(terms[j] - self._terms[j], 0) / monitor.gap
            self._level_errors[j] = max(abs(top) * np.ptp(energies), _LEAK_SAFETY * leak)

    def record(self) -> dict[str, Array]:
        """Everything that `resume` needs to go on exactly as this run would."""
        monitor, state = self.monitor, self.sweeper.state
        return {
            "format_version": np.array([CHECKPOINT_VERSION]),
            "levels": self.chain.levels,
            "bonds": np.array([block.shape[1] for block in self.sweeper.blocks]),
            "isometries": np.concatenate([u.ravel() for u in state.isometries]),
            "blocks": np.concatenate([block.ravel() for block in self.sweeper.blocks]),
            "scalars": np.array(
                [
                    state.mirrored,
                    self.sweeper.energy,
                    monitor.bond,
                    monitor.known_gap,
                    monitor.lowest,
                ]
            ),
            "trail": np.array([monitor.energies, monitor.variances]),
            "history": np.array([astuple(sweep) for sweep in self.history]),
        }

    def resume(self, record: dict[str, Array]) -> None:
        """Become the run that gave ``record``."""
        mirrored, energy, bond, known_gap, lowest = record["scalars"].tolist()
        self.chain = self._chain_of(record["levels"])
        levels, bonds = record["levels"][:: -1 if mirrored else 1], record["bonds"]
        counts = np.full(len(bonds), len(self.chain.sites[0]))
        isometries = _unpacked(record["isometries"], np.transpose([levels, bonds[:-1], bonds[1:]]))
        blocks = _unpacked(record["blocks"], np.transpose([counts, bonds, bonds]))
        state = Canonical(isometries, bool(mirrored))
        self.sweeper = Sweeper(self.chain.sites, state, blocks, energy)
        self._terms, self.densities = self.sweeper.measure()
        energies, variances = record["trail"].tolist()
        self.monitor = replace(
            self.monitor,
            bond=int(bond),
            known_gap=known_gap,
            lowest=lowest,
            energies=energies,
            variances=variances,
        )
        self.history = [Sweep(e, c, int(b), d, t) for e, c, b, d, t in record["history"].tolist()]
        self._weigh_levels()


def fitted(state: Canonical, chain: Chain) -> Canonical:
    """``state`` with empty levels added, in the chain's number type."""
    isometries, dtype = [], chain.sites[0].dtype
    for u, site in zip(state.isometries, state.along(chain.sites), strict=True):
        missing = site.shape[1] - len(u)
        wide = np.pad(u, ((0, missing), (0, 0), (0, 0))) if missing else u
        isometries.append(wide.astype(dtype, copy=False))
    return Canonical(isometries, state.mirrored)


def _unpacked(flat: Array, shapes: Array) -> list[Array]:
    parts = np.split(np.array(flat), np.cumsum(shapes.prod(axis=1))[:-1])
    return [part.reshape(shape) for part, shape in zip(parts, shapes, strict=True)]
