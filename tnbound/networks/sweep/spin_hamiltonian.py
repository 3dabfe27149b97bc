"""Chains of merged spins, where a large spin keeps only the few levels that its state fills.

Those are the low levels of an oscillator, κ(Sz − c)² plus the mean field. Its κ gives it
the shape of the spin's own fluctuations in the harmonic approximation, so the weights of the
levels fall geometrically.
"""

from functools import cache, partial

import numpy as np

from tnbound.model.reduction import MergedSpins
from tnbound.model.spins import spin_matrix
from tnbound.networks.sweep.hamiltonian import LEAST_SPACING, WEAK, Chain, best_force, centres
from tnbound.networks.sweep.spin_waves import SpinWaves
from tnbound.networks.terms import independent_axes, split_shift
from tnbound.support.types import Array, Complex, Real, scalar

_WHOLE_SITE = 6  #: sites up to this dimension keep every level
_FEWEST_LEVELS = 8  #: what a larger spin starts with
#: A state is taken to end this many standard deviations past its last turning point.
_TAIL = 7
#: The spin waves describe no state whose Var O is below this share of a typical spin's |f|².
_SHARPEST = 0.25
#: A chain is as stiff as this quantile of its sites: a few slow ones hold a run back.
_STIFF_SHARE = 0.9


class SpinChains:
    """The chains of a block in normal form, at |λ|."""

    def __init__(self, block: MergedSpins) -> None:
        self.dims, self.fewest_levels = block.dims, np.minimum(block.dims, _FEWEST_LEVELS)
        self._block = block
        parts = np.array([block.weights.real, block.weights.imag])
        self._directions = independent_axes(parts)
        self._weights = (self._directions @ parts).T
        self._squares = np.sum(self._weights**2, axis=1)

    def tilts(self, lam: float, s: complex) -> Array:
        """Each spin's ⟨Sz⟩ in the mean field."""
        return self._mean_field(lam, self._split(s)[0])[1]

    def waves(self, lam: float) -> SpinWaves:
        """The harmonic approximation at s = 0."""
        return self._waves(*self._mean_field(lam, self._split(0j)[0])[1:])

    def at(self, lam: Real, s: Complex, levels: Array) -> Chain:
        """The chain at this λ and s, with so many levels on each site."""
        lam, s = scalar(lam), complex(s)
        weights, spins, fields = self._weights, self._block.spins, abs(lam) * self._block.fields
        target, constant = self._split(s)
        force, z, soft = self._mean_field(lam, target)
        pull, kappa = 2 * weights @ force, self._kappa(soft)
        shifts = centres(weights * z[:, None], target + force) - weights * z[:, None]
        # On (1, u, u², Sx): the oscillator, the site's H and its axes, then its probes.
        # Counting u = Sz − z from the mean field keeps large tilted spins free of cancellation.
        rows = np.zeros((len(spins), 2 + len(target), 4))
        rows[:, 0, 1:] = np.transpose([pull, kappa, -fields])
        rows[:, 1, 0] = np.sum(shifts * (shifts - 2 * force), axis=1)
        rows[:, 1, 1] = pull - 2 * np.sum(weights * shifts, axis=1)
        rows[:, 1, 2], rows[:, 1, 3] = self._squares, -fields
        rows[:, 2:, 0], rows[:, 2:, 1] = -shifts, weights
        probes = np.zeros((len(spins), 3, 4), complex)
        probes[:, 0, 0], probes[:, 0, 1] = self._block.weights * z, self._block.weights
        probes[:, 1, 3] = -self._block.fields if lam < 0 else self._block.fields
        probes[:, 2, 3] = (fields > 0) / spins

        found: dict[int, tuple[Array, ...]] = {}
        offsets = np.zeros_like(self.dims)
        small = self.dims <= _WHOLE_SITE
        batches = [np.flatnonzero(self.dims == dim) for dim in np.unique(self.dims[small])]
        for batch in batches + list(np.flatnonzero(~small)[:, None]):
            j = batch[0]
            if small[j]:
                bases, matrices = _all_levels(spins[j], rows[batch, 0], z[batch])
            else:
                offsets[j], bases, matrices = _low_levels(spins[j], rows[j, 0], z[j], levels[j])
            stacks = (
                np.einsum("jxy,jypq->jxpq", a[batch], matrices) for a in (rows[:, 1:], probes)
            )
            found.update(zip(batch, zip(bases, *stacks, strict=True), strict=True))
        ordered = [found[j] for j in range(len(spins))]
        return Chain(
            sites=[np.ascontiguousarray(site) for _, site, _ in ordered],
            constant=constant + force @ force,
            floor=constant - np.hypot(fields, pull) @ spins - force @ (force + 2 * target),
            bases=[basis for basis, _, _ in ordered],
            offsets=offsets,
            dims=self.dims,
            probes=[probe for _, _, probe in ordered],
            weak=(fields * spins < WEAK * self._squares) & (np.abs(pull) < 2 * self._squares),
            stiffness=float(np.quantile(2 * soft * self._squares, _STIFF_SHARE)),
            sharpness=self._sharpness(z, soft),
            waves=cache(partial(self._waves, z, soft)),
        )

    def _oscillators(self, z: Array, soft: Array) -> tuple[Array, float, float]:
        """For this ⟨Sz⟩ and softness: each spin's Var Sz, Var O, and one frequency for all.

        In the ground state of those oscillators, Var O has fallen to about √(Var O · frequency).
        """
        spins = self._block.spins
        variances = np.maximum(spins - z**2 / spins, 0) / 2
        total = variances @ self._squares + 1e-100
        return variances, total, 2 * total / (soft @ self._squares + 1e-100)

    def _sharpness(self, z: Array, soft: Array) -> float:
        _, total, frequency = self._oscillators(z, soft)
        return float(self._squares.max() / np.sqrt(total * frequency))

    def _waves(self, z: Array, soft: Array) -> SpinWaves:
        variances, total, frequency = self._oscillators(z, soft)
        weights = self._weights
        sharpest = _SHARPEST * (variances @ self._squares**2) / total
        covariances = variances[:, None, None] * weights[:, :, None] * weights[:, None]
        return SpinWaves(covariances, max(frequency, 4 * sharpest**2 / total))

    def _split(self, s: complex) -> tuple[Array, float]:
        return split_shift(self._directions, np.array([s.real, s.imag]))

    def _mean_field(self, lam: float, target: Array) -> tuple[Array, Array, Array]:
        """The force, and each spin's ⟨Sz⟩ and softness under it."""
        weights, spins = self._weights, self._block.spins
        # A trace of field rounds the kinks that a spin without one puts in the floor.
        fields = np.maximum(abs(lam) * self._block.fields, LEAST_SPACING * self._squares + 1e-100)

        def tilt(force: Array) -> tuple[Array, Array, Array]:
            pull = 2 * weights @ force
            spacing = np.hypot(fields, pull)
            return spacing, -spins * pull / spacing, spins * (fields / spacing) ** 2 / spacing

        def response(force: Array) -> tuple[float, Array, Array]:
            spacing, z, soft = tilt(force)
            return -float(spacing @ spins), z @ weights, 2 * (weights.T * soft) @ weights

        force = best_force(response, target)
        return force, *tilt(force)[1:]

    def _kappa(self, soft: Array) -> Array:
        """The κ that matches each spin's ⟨Sy²⟩/⟨Sz²⟩, given its share in each squeezed mode."""
        strengths, modes = np.linalg.eigh((self._weights.T * soft) @ self._weights)
        strengths = np.maximum(strengths, 0)
        squeezing = np.sqrt(1 + 2 * strengths)
        along = (self._weights @ modes) ** 2
        shares = soft[:, None] * along / (strengths + 1e-300)
        narrowed = np.maximum(1 - shares.sum(axis=1), 0) + shares @ (1 / squeezing)
        return along @ (1 / squeezing) / narrowed


def _all_levels(spin: float, oscillators: Array, centre: Array) -> tuple[Array, Array]:
    """For each oscillator, its levels and (1, u, u², Sx) in them."""
    x = spin_matrix("x", spin)
    u = spin_matrix("z", spin) - centre[:, None, None] * np.eye(len(x))
    matrices = np.stack(np.broadcast_arrays(np.eye(len(x)), u, u**2, x), axis=1)
    bases = _signed(np.linalg.eigh(np.einsum("jx,jxpq->jpq", oscillators, matrices))[1])
    return bases, bases.swapaxes(1, 2)[:, None] @ matrices @ bases[:, None]


def _low_levels(
    spin: float, oscillator: Array, centre: float, levels: int
) -> tuple[int, Array, Array]:
    """As `_all_levels` for one large spin, on the values of Sz that its low levels reach."""
    from scipy.linalg import eigh_tridiagonal

    reach = np.sqrt(spin) * (np.sqrt(2 * levels) + _TAIL) + levels
    first = max(0, int(spin - centre - reach))
    m = spin - np.arange(first, min(round(2 * spin), int(spin - centre + reach)) + 1)
    hops = np.sqrt((spin - m[1:]) * (spin + m[1:] + 1)) / 2
    u = m - centre
    # The tiny offset breaks ties, so that fewer levels are always the first of more.
    diagonal = (oscillator[1] + oscillator[2] * (u + 1e-7)) * u
    chosen = {} if len(m) < 8 * levels else {"select": "i", "select_range": (0, levels - 1)}
    basis = _signed(eigh_tridiagonal(diagonal, oscillator[3] * hops, **chosen)[1][:, :levels])
    raising = (basis[:-1].T * hops) @ basis[1:]
    matrices = [
        np.eye(levels),
        (basis.T * u) @ basis,
        (basis.T * u**2) @ basis,
        raising + raising.T,
    ]
    return first, basis[None], np.array([matrices])


def _signed(bases: Array) -> Array:
    """Each level with its first lobe positive, so that it changes smoothly with λ and s."""
    first = np.argmax(np.abs(bases) > 1e-6, axis=-2)[..., None, :]
    return bases * np.sign(np.take_along_axis(bases, first, axis=-2))
