"""One DMRG run at one λ and s: its sweeps, its site bases and its checkpoints."""

import math
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import astuple, replace

import numpy as np

from tnbound.networks.sweep.hamiltonian import Chain
from tnbound.networks.sweep.passes import Effort
from tnbound.networks.sweep.sweeper import Sweeper
from tnbound.networks.sweep.tree import Tree
from tnbound.networks.sweep.unfolding import folded, weight_of
from tnbound.solvers.dmrg.convergence import Monitor, rules_for
from tnbound.solvers.protocol import Sweep
from tnbound.support.checks import check_format_version
from tnbound.support.types import Array

#: Version 1 held a matrix product state, and version 2 holds a tree.
CHECKPOINT_VERSION = 2
#: The most levels that a large spin keeps.
MAX_LEVELS = 400
#: What H pushes into the next levels relaxes into softer excitations than the others.
_LEAK_SAFETY = 5
#: So many more levels show all that H can reach from those that are kept.
_NEXT_LEVELS = 4
#: An energy is a sum of eigenvalues, and errs by this share of their size.
_ROUNDING = 4e-15
_SCALARS = ("allowance", "highest", "known_gap", "lowest", "swept", "from_waves")

#: The chain with so many levels on each site.
ChainOf = Callable[[Array], Chain]
#: Sweeps once.
Engine = Callable[[Sweeper, Chain, Effort], Sweeper]


class Run:
    """A state on its way to the ground state."""

    variance: float  #: of the energy, or NaN until `measure`
    _level_errors: Array
    _densities: Array | None

    def __init__(
        self, chain_of: ChainOf, chain: Chain, state: Tree, goal: float, max_bond: int
    ) -> None:
        self._chain_of, self.chain, self._max_bond = chain_of, chain, max_bond
        self.history: list[Sweep] = []
        self.obstacle = ""  #: what ended the run before it converged
        self.try_waves = False  #: whether the first sweep may take its bases from the spin waves
        self.sweeper = Sweeper.of(chain.sites, state, max_bond)
        rounding = _ROUNDING * (abs(chain.floor) + chain.constant + abs(self.energy))
        depth = len(self.sweeper.branches)
        self.monitor = Monitor(
            depth, goal, chain.floor, rounding, rules_for(chain, self.sweeper.state.sectors == 2)
        )
        self._record_state(swept=False)

    @property
    def energy(self) -> float:
        """That of the normalised state."""
        return float(self.sweeper.energy + self.chain.constant)

    @property
    def error(self) -> float:
        """The estimate of energy − E, with what the levels left out of large spins could give."""
        return self.monitor.error + float(self._level_errors.sum())

    @property
    def densities(self) -> Array:
        """Each site's density matrix."""
        if self._densities is None:
            self._densities = self.sweeper.state.densities()
        return self._densities

    def sweep(self, engine: Engine, max_bond: int) -> Sweep:
        """Widen the sites that need it, then sweep once."""
        start = time.perf_counter()
        effort = self.monitor.plan(max_bond, gently=self.chain.waves is None)
        errors = self._level_errors
        allowed = max(0.1 * self.monitor.goal, 0.02 * self.monitor.error)
        if errors.sum() > allowed:
            levels = self.chain.levels
            wider = np.minimum(np.minimum(levels * 3 // 2, MAX_LEVELS), self.chain.dims)
            self.widen(np.where(errors > allowed / len(errors), wider, levels))
        waves = self._from_waves(effort) if self.try_waves and not self.history else None
        self.sweeper = waves or engine(self.sweeper, self.chain, effort)
        self._record_state(swept=waves is None, from_waves=waves is not None)
        bond, seconds = self.sweeper.state.bond, time.perf_counter() - start
        change, discarded = self.monitor.change, self.sweeper.discarded
        self.history.append(Sweep(self.energy, change, bond, discarded, seconds))
        return self.history[-1]

    def widen(self, levels: Array) -> None:
        """Keep so many levels on each site."""
        self.chain = self._chain_of(levels)
        self.sweeper = Sweeper.of(self.chain.sites, self.sweeper.state, self._max_bond)
        self._densities = None

    def offer(self, state: Tree) -> None:
        """Go on from ``state`` if it is lower in energy."""
        other = Sweeper.of(self.chain.sites, state, self._max_bond)
        if other.energy < self.sweeper.energy - self.monitor.rounding:
            self.sweeper = other
            self._record_state(swept=False)

    def measure(self) -> None:
        """Find the energy variance of the state, and what its large spins leave out."""
        if not math.isnan(self.variance):
            return
        chain, monitor = self.chain, self.monitor
        self.variance = monitor.variances[-1] = inside = self.sweeper.variance()
        cut = np.flatnonzero(chain.levels < chain.dims)
        if not len(cut):
            return
        wide = self._chain_of(np.minimum(chain.levels + _NEXT_LEVELS, chain.dims))
        self.variance = Sweeper.of(wide.sites, self.sweeper.state, self._max_bond).variance()
        errors = self._level_errors
        for j in cut:
            energies = np.diag(chain.sites[j][0])
            weights = np.diag(self.densities[j])[: len(energies)]
            errors[j] = abs(weights[-max(2, len(weights) // 4) :].sum()) * np.ptp(energies)
        leak = _LEAK_SAFETY * max(self.variance - inside, 0) / (monitor.gap + 1e-300)
        errors[cut] = np.maximum(errors[cut], leak * errors[cut] / (errors.sum() + 1e-300))

    def _from_waves(self, effort: Effort) -> Sweeper | None:
        """The state of the spin waves, if it is better than the one at hand."""
        assert self.chain.waves is not None
        # Far from any oscillator their functions are not independent, and the other start serves.
        with suppress(np.linalg.LinAlgError), np.errstate(all="ignore"):
            found = Sweeper.of_waves(self.chain.sites, self.chain.waves(), effort)
            if self.chain.floor < found.energy + self.chain.constant < self.energy:
                return found
        return None

    def _record_state(self, swept: bool, from_waves: bool = False) -> None:
        monitor = self.monitor
        monitor.swept, monitor.from_waves, monitor.highest = swept, from_waves, self.sweeper.highest
        monitor.energies.append(self.energy)
        monitor.variances.append(math.nan)
        self._forget_measurements()
        if monitor.worth_measuring:
            self.measure()

    def _forget_measurements(self) -> None:
        self.variance, self._level_errors = math.nan, np.zeros(len(self.chain.sites))
        self._densities = None

    def record(self) -> dict[str, Array]:
        """Everything that `resume` needs to go on exactly as this run would."""
        monitor = self.monitor
        return {
            **self.sweeper.snapshot(),
            "format_version": np.array([CHECKPOINT_VERSION]),
            "levels": self.chain.levels,
            "scalars": np.array([getattr(monitor, name) for name in _SCALARS], float),
            "trail": np.array([monitor.energies, monitor.variances]),
            "history": np.array([astuple(sweep) for sweep in self.history]),
        }

    def resume(self, record: dict[str, Array]) -> None:
        """Become the run that gave ``record``."""
        version = int(record["format_version"][0])
        check_format_version("The DMRG checkpoint", max(version, 2), CHECKPOINT_VERSION)
        self.chain = self._chain_of(record["levels"])
        self.history = [Sweep(e, c, int(b), d, t) for e, c, b, d, t in record["history"].tolist()]
        if version == 1:
            spare = weight_of(self.monitor.first_allowance, self.chain.sites)
            state = folded(_tensors_of_version_1(record), self._max_bond, spare)
            self.sweeper = Sweeper.of(self.chain.sites, state, self._max_bond)
            self._record_state(swept=False)
            return
        self.sweeper = Sweeper.restored(record)
        energies, variances = record["trail"].tolist()
        scalars = dict(zip(_SCALARS, record["scalars"].tolist(), strict=True))
        self.monitor = replace(self.monitor, energies=energies, variances=variances, **scalars)
        self._forget_measurements()
        if not math.isnan(variances[-1]):
            self.measure()


def _tensors_of_version_1(record: dict[str, Array]) -> list[Array]:
    """They lie flat, each as (site, outer bond, inner bond), from one end or the other."""
    step, bonds = -1 if record["scalars"][0] else 1, record["bonds"]
    shapes = np.transpose([record["levels"][::step], bonds[:-1], bonds[1:]])
    parts = np.split(record["isometries"], np.cumsum(shapes.prod(axis=1))[:-1])
    axes = (1, 0, 2) if step == 1 else (2, 0, 1)
    return [part.reshape(s).transpose(axes) for part, s in zip(parts, shapes, strict=True)][::step]
