"""The Hamiltonian as the sweep sees it: centred on the mean field, each site in its own basis.

For any force μ, (A − x)² = (A − x − μ)² + 2μ(A − x) − μ². Without the square, H falls apart into
sites, and their lowest energies add up to a floor under E. The best μ gives the starting state,
and bases that turn with λ and s, so that an old state's tensors stay a good guess.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tnbound.model.observables import Observables
from tnbound.networks.sweep.spin_waves import SpinWaves
from tnbound.networks.sweep.tree import padded
from tnbound.networks.terms import Terms
from tnbound.support.types import Array, Complex, Real

#: For a force: the sites' lowest energies and their ⟨A⟩, summed, and −∂⟨A⟩/∂μ.
Response = Callable[[Array], tuple[float, Array, Array]]

#: A site is weak where what moves it between its levels is below this share of the step in energy.
WEAK = 0.1
#: The mean field is only a start and a floor, so its force is found to this relative error, within
#: so many Newton steps, each shortened at most so many times.
_FORCE_ERROR, _NEWTON_STEPS, _RETREATS = 1e-7, 60, 20
#: Levels of a site count as at least this share of its A² apart, to keep the response finite.
LEAST_SPACING = 1e-6


@dataclass(frozen=True, eq=False)
class Chain:
    """H = Σ_j sites[j][0] + 2 Σ_a Σ_{i<j} sites[i][a] sites[j][a] + constant."""

    sites: list[Array]
    constant: float
    floor: float  #: never above the lowest energy
    bases: list[Array]  #: for each site, its levels as columns in the original basis
    offsets: Array  #: the original level that each basis starts on
    dims: Array  #: the original dimensions
    probes: list[Array]  #: for each site, its part of every O and M, then its polarisation
    weak: Array  #: whether each site can freeze in a level of the A_a
    #: A typical site's own A_a² against its field. Where that is unknown, assume it is large.
    stiffness: float = np.inf
    #: The step that one site makes in O, squared, over Var O in the ground state. Likewise.
    sharpness: float = np.inf
    #: Makes the harmonic approximation, where there is one.
    waves: Callable[[], SpinWaves] | None = None

    @property
    def levels(self) -> Array:
        """How many levels each site keeps."""
        return np.array([site.shape[1] for site in self.sites])

    def expectations(self, densities: Array) -> Array:
        """One row for each site, with the expectation of each of its probes."""
        size = densities.shape[-1]
        return np.einsum("jxpq,jqp->jx", padded(self.probes, size, size), densities)


def best_force(response: Response, target: Array) -> Array:
    """The μ of the highest floor, by damped Newton steps on that concave function."""

    def evaluate(force: Array) -> tuple[float, Array, Array]:
        energy, mean, softness = response(force)
        return energy - force @ (force + 2 * target), mean - target - force, softness

    force = np.zeros_like(target)
    floor, slope, softness = evaluate(force)
    for _ in range(_NEWTON_STEPS):
        if np.abs(slope).max() <= _FORCE_ERROR * (1 + np.abs(target).max()):
            break
        step = np.linalg.solve(softness + np.eye(len(force)), slope)
        for _ in range(_RETREATS):
            trial = evaluate(force + step)
            if trial[0] > floor:
                break
            step = step / 4
        else:
            break
        force, (floor, slope, softness) = force + step, trial
    return force


def centres(means: Array, total: Array) -> Array:
    """The sites' ⟨A⟩, one row each, moved equally so that they add up to ``total``."""
    return means + (total - means.sum(axis=0)) / len(means)


class MatrixChains:
    """Any observables, on their own sites and with all their levels."""

    def __init__(self, obs: Observables) -> None:
        self.dims = self.fewest_levels = obs.dims
        self._terms = Terms(obs)
        self._groups = [np.flatnonzero(obs.dims == dim) for dim in np.unique(obs.dims)]
        operators = obs.variances + obs.means
        self._probes = [np.array([[o[j] for o in operators] for j in g]) for g in self._groups]

    def at(self, lam: Real, s: Complex, levels: Array) -> Chain:
        """The chain at this λ and s."""
        squares = self._terms.at(lam, s)
        dtype = np.result_type(*{a.dtype for a in squares.axes + squares.fields})
        axes = [np.array([squares.axes[j] for j in g], dtype) for g in self._groups]
        fields = [np.array([squares.fields[j] for j in g], dtype) for g in self._groups]

        def responses(force: Array) -> list[tuple[float, Array, Array]]:
            return [_respond(a, field, force) for a, field in zip(axes, fields, strict=True)]

        def response(force: Array) -> tuple[float, Array, Array]:
            energy, means, softness = zip(*responses(force), strict=True)
            return sum(energy), np.vstack(means).sum(axis=0), np.sum(softness, axis=0)

        force = best_force(response, squares.target)
        energies, means, _ = zip(*responses(force), strict=True)
        shifts = centres(np.vstack(means), squares.target + force)
        parts = np.split(shifts, np.cumsum([len(g) for g in self._groups])[:-1])
        sites: list[Array] = []
        bases: list[Array] = []
        probes: list[Array] = []
        weak: list[bool] = []
        for a, field, shift, probe in zip(axes, fields, parts, self._probes, strict=True):
            a = a - shift[..., None, None] * np.eye(a.shape[-1])
            alone = field + (a @ a + 2 * force[:, None, None] * a).sum(axis=1)
            basis = np.linalg.eigh(alone)[1][:, None]
            back = basis.conj().swapaxes(2, 3)
            sites.extend(back @ np.concatenate([alone[:, None], a], axis=1) @ basis)
            bases.extend(basis[:, 0])
            probes.extend(back @ np.concatenate([probe, _polarisation(field)], axis=1) @ basis)
            weak.extend(_weak(a, field))
        place = np.argsort(np.concatenate(self._groups))
        return Chain(
            sites=[sites[j] for j in place],
            constant=squares.constant + force @ force,
            floor=squares.constant + sum(energies) - force @ (force + 2 * squares.target),
            bases=[bases[j] for j in place],
            offsets=np.zeros_like(self.dims),
            dims=self.dims,
            probes=[probes[j] for j in place],
            weak=np.array(weak)[place],
        )


def _respond(axes: Array, fields: Array, force: Array) -> tuple[float, Array, Array]:
    """Like a `Response`, for a stack of equal sites and with one row of ⟨A⟩ for each."""
    energies, vectors = np.linalg.eigh(fields + 2 * np.tensordot(force, axes, (0, 1)))
    rows = np.einsum("jp,japq->jaq", vectors[:, :, 0].conj(), axes) @ vectors
    gaps = energies[:, 1:] - energies[:, :1] + LEAST_SPACING * np.abs(axes).max() ** 2 + 1e-300
    excited = rows[:, :, 1:]
    softness = 4 * np.einsum("jan,jbn->ab", excited / gaps[:, None], excited.conj()).real
    return energies[:, 0].sum(), rows[:, :, 0].real, softness


def _polarisation(fields: Array) -> Array:
    """Each field, scaled to read 1 in its lowest level and 0 on average."""
    energies = np.linalg.eigvalsh(fields)[..., None]
    mean = energies.mean(axis=1, keepdims=True)
    depth = np.maximum(mean - energies[:, :1], 1e-100)
    return ((mean * np.eye(fields.shape[-1]) - fields) / depth)[:, None]


def _weak(axes: Array, fields: Array) -> Array:
    """Whether each site has axes that nearly commute with each other and with its field."""

    def size(matrices: Array) -> Array:
        return np.sqrt(np.sum(np.abs(matrices) ** 2, axis=(1, 2, 3)))

    def moved(other: Array) -> Array:
        return size(axes @ other[:, None] - other[:, None] @ axes)

    levels = axes.shape[-1]
    traces = np.trace(axes, axis1=2, axis2=3)[..., None, None]
    extent = size(axes - traces / levels * np.eye(levels))
    step = extent * np.sqrt(12 / max(levels**3 - levels, 1))
    among = sum(moved(axes[:, a]) for a in range(axes.shape[1]))
    return moved(fields) + step * among < 2 * WEAK * step**2 * extent
