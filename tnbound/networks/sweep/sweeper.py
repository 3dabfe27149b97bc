"""One-site DMRG sweeps with enrichment.

Every sweep runs from left to right. The chain is mirrored before each one, which costs nothing:
an isometry is stored as (site, outer bond, inner bond), whichever way it faces.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from tnbound.networks.sweep.energy_variance import carry_gram, empty_gram, variance_term
from tnbound.networks.sweep.enrichment import enriched_basis
from tnbound.networks.sweep.environments import absorb, attach
from tnbound.networks.sweep.linalg import adjoint
from tnbound.networks.sweep.site_solver import descend
from tnbound.support.jit import kernel
from tnbound.support.types import Array

_MOST_STEPS = 40
_LEVELS_PER_PATIENCE = 3


@dataclass(frozen=True)
class Effort:
    """What one sweep may spend."""

    bond: int  #: in the middle of the chain
    max_bond: int
    mixing: float  #: the weight of the enrichment in the density matrix
    enough: float  #: a site is done once a step gains less energy than this

    def bonds(self, n: int) -> list[int]:
        """The limit after each of n sites. Towards the ends fewer states give the same error."""
        place = np.arange(1, n + 1) / n
        profile = np.sqrt(np.maximum(4 * place * (1 - place), 0.1))
        wanted = np.ceil(self.bond * profile)
        # Products and loops are faster on whole vector registers.
        wanted = np.where(wanted > 20, (wanted + 2) // 4 * 4, wanted)
        return np.minimum(wanted, self.max_bond).astype(int).tolist()


@dataclass(frozen=True, eq=False)
class Canonical:
    """A normalised state as left isometries. Nothing ever writes to them."""

    isometries: list[Array]
    mirrored: bool = False  #: whether they run from the chain's last site to its first

    @classmethod
    def of(cls, tensors: Sequence[Array]) -> Self:
        """From tensors (left, site, right) that are isometries from their left bond."""
        return cls([np.ascontiguousarray(t.transpose(1, 2, 0)) for t in reversed(tensors)], True)

    def tensors(self) -> list[Array]:
        """The tensors (left, site, right) in the chain's order."""
        axes = (2, 0, 1) if self.mirrored else (1, 0, 2)
        return self.along([u.transpose(axes) for u in self.isometries])

    def along(self, items: list[Array]) -> list[Array]:
        """One item for each site, turned from the chain's order to this state's, or back."""
        return items[::-1] if self.mirrored else items

    @property
    def bond(self) -> int:
        """The largest bond dimension."""
        return int(max(u.shape[2] for u in self.isometries))


@dataclass(eq=False)
class Sweeper:
    """A state with its blocks, for the sites of one Hamiltonian."""

    sites: list[Array]  #: in the chain's order
    state: Canonical
    blocks: list[Array]  #: one for each bond, both ends included, in the state's order
    energy: float

    @classmethod
    def of(cls, sites: list[Array], state: Canonical) -> Self:
        """Build the blocks of ``state``."""
        blocks, isometries, energy = [_empty_block(sites)], [], 0.0
        back = np.ones((1, 1), sites[0].dtype)
        for site, isometry in zip(state.along(sites), state.isometries, strict=True):
            block, isometry, back, lowest = absorb(blocks[-1], site, back @ isometry)
            blocks.append(block)
            isometries.append(isometry)
            energy += lowest
        return cls(sites, Canonical(isometries, state.mirrored), blocks, energy)

    def sweep(self, effort: Effort) -> Self:
        """Optimise each site once, in place."""
        ahead, old = self.blocks, self.state.isometries[::-1]
        self.state = Canonical([], not self.state.mirrored)
        self.blocks, self.energy = [_empty_block(self.sites)], 0.0
        # No bond need be wider than the space of the sites beyond it.
        room = [1]
        for isometry in old[:0:-1]:
            room.append(min(effort.max_bond + 1, room[-1] * len(isometry)))
        centre = np.ones((1, 1), self.sites[0].dtype)
        ahead.pop()
        sites = self.state.along(self.sites)
        for site, isometry, bond in zip(sites, old, effort.bonds(len(old)), strict=True):
            left, psi = self.blocks[-1], attach(centre, isometry)
            # Many levels on a site bring soft modes, which gain little in any one step.
            patience = max(1, len(psi) // _LEVELS_PER_PATIENCE) ** 2
            descend(left, site, ahead.pop(), psi, effort.enough / patience, _MOST_STEPS * patience)
            # A bond that spans all of that space has nothing to gain from enrichment.
            mixing = 0.0 if psi.shape[2] == room[-1] else effort.mixing
            basis = enriched_basis(left, site, psi, mixing, min(bond, room.pop()))
            block, basis, _, lowest = absorb(left, site, basis)
            centre = _project(basis, psi)
            self.blocks.append(block)
            self.state.isometries.append(basis)
            self.energy += lowest
        return self

    def measure(self) -> tuple[Array, list[Array]]:
        """Each site's term of the energy variance, and its density matrix, in the chain's order."""
        gram, terms, densities = empty_gram(self.sites[0]), [], []
        sites = self.state.along(self.sites)
        for j in reversed(range(len(sites))):
            block, grown, isometry = self.blocks[j], self.blocks[j + 1], self.state.isometries[j]
            terms.append(variance_term(block, sites[j], isometry, grown, gram))
            gram, density = carry_gram(sites[j], isometry, gram)
            densities.append(density)
        return np.maximum(self.state.along(terms[::-1]), 0), self.state.along(densities[::-1])


def _empty_block(sites: list[Array]) -> Array:
    return np.zeros((len(sites[0]), 1, 1), sites[0].dtype)


@kernel
def _project(isometry: Array, psi: Array) -> Array:
    """The bond matrix of ``psi`` in this basis."""
    basis = isometry.reshape(-1, isometry.shape[2])
    return np.dot(adjoint(basis), psi.reshape(len(basis), -1))
