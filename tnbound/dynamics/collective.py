"""The collective spin of a pure state: its part across O's axis, and its Fisher information.

Both need O = Σ f_j a·S_j, with one real axis a for all spins. They follow from the first and second
moments of five *probes*: Σ f_j S_j along x, y and z, and Σ S_j along two directions across a.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from tnbound.dynamics.one_body import SPIN, add_one_body, bands_of
from tnbound.model.observables import Observables
from tnbound.support.types import Array

#: S_a S_b of one spin is δ_ab / 4 + Σ_c _PRODUCTS[a, b, c] S_c.
_PRODUCTS = 2 * np.einsum("aij,bjk,cki->abc", SPIN, SPIN, SPIN)
#: Relative differences below this are rounding.
_ROUNDING = 1e-13
#: The probes of the Fisher information, and those across O's axis.
_WEIGHTED, _ACROSS = slice(0, 3), slice(3, 5)


def probes_of(obs: Observables) -> Array | None:
    """Each probe's factors of Sx, Sy and Sz on each spin, or None if O has no single axis."""
    if obs.n_variances != 1:
        return None
    vectors = 2 * np.einsum("aij,sji->sa", SPIN, np.array(obs.variances[0]))
    sizes, axes = np.linalg.svd(np.vstack([vectors.real, vectors.imag, np.zeros(3)]), False)[1:]
    if sizes[1] >= _ROUNDING * sizes[0]:
        return None
    weighted = np.eye(3)[:, None] * (vectors @ axes[0])[:, None]
    return np.concatenate([weighted, np.repeat(axes[1:, None], obs.n, axis=1)])


def collective_values(firsts: Array, seconds: Array, n: int) -> Array:
    """``transverse`` and ``fisher`` of n spins, from the probes' ⟨A_p⟩ and ⟨A_p† A_q⟩.

    Along a unit vector u, Var(Σ f_j u·S_j) = uᵀ C u for the real part C of the covariances. So the
    best direction gives the greatest eigenvalue of C.
    """
    covariances = (seconds - np.outer(firsts.conj(), firsts))[_WEIGHTED, _WEIGHTED].real
    transverse = np.trace(seconds[_ACROSS, _ACROSS]).real / (n / 2 * (n / 2 + 1))
    return np.array([np.clip(transverse, 0, 1), 4 * max(*np.linalg.eigvalsh(covariances), 0) / n])


class Collective:
    """Measures both values on states that are symmetric in each of some sets of spins.

    Spins with a negative sign were turned by π about x. The values are NaN if O has no axis.
    """

    def __init__(self, obs: Observables, sets: Sequence[list[int]], signs: Array) -> None:
        self._n, self._dims = obs.n, np.array([len(members) + 1 for members in sets])
        self.probes = probes_of(obs)
        #: For each set whose spins' factors differ, Σ_j conj(δ_pja) δ_qjb of the differences δ.
        self._spreads: dict[int, Array] = {}
        if self.probes is None:
            return
        turned = self.probes * np.stack([np.ones(obs.n), signs, signs], axis=1)
        self._averages = np.array([turned[:, members].mean(axis=1) for members in sets])
        for k, members in enumerate(sets):
            differences = turned[:, members] - self._averages[k][:, None]
            if (np.abs(differences).max((1, 2)) > _ROUNDING * np.abs(turned).max((1, 2))).any():
                self._spreads[k] = np.einsum("pja,qjb->pqab", differences.conj(), differences)

    def of_vector(self, vector: Array) -> Array:
        """The values of a normalised state vector."""
        if self.probes is None:
            return np.full(2, np.nan)
        firsts, seconds = np.zeros(5, complex), np.zeros((5, 5), complex)
        for part in (_WEIGHTED, _ACROSS):
            firsts[part], seconds[part, part] = self._moments(self._bands[part], vector)
        for k in self._spreads:
            own = self._spin_bands * (np.arange(len(self._dims)) == k)[:, None, None]
            seconds += self._outside(k, *self._moments(own, vector))
        return collective_values(firsts, seconds, self._n)

    def of_network(self, tensors: Sequence[Array]) -> Array:
        """The values of a right-canonical MPS. The stack holds 1 and each probe's sum so far."""
        if self.probes is None:
            return np.full(2, np.nan)
        stack = np.eye(6, 1, dtype=complex)[:, :, None]
        seconds = np.zeros((5, 5), complex)
        for k, (tensor, factors) in enumerate(zip(tensors, self._averages, strict=True)):
            left, dim, right = tensor.shape
            kets = (stack.reshape(-1, left) @ tensor.reshape(left, -1)).reshape(6, -1)
            both = np.array([tensor, kets[0].reshape(tensor.shape)])
            bras, moved = self._spin_times(k, both).reshape(3, 2, -1).transpose(1, 0, 2)
            bras = bras.conj()
            overlaps, own = bras @ kets.T, bras @ moved.T
            crossed = factors.conj() @ overlaps[:, 1:]
            seconds += crossed + crossed.conj().T + factors.conj() @ own @ factors.T
            if k in self._spreads:
                seconds += self._outside(k, overlaps[:, 0], own)
            kets[1:] += factors @ moved
            stack = tensor.reshape(-1, right).conj().T @ kets.reshape(6, left * dim, right)
        return collective_values(stack[1:, 0, 0], seconds, self._n)

    def _outside(self, k: int, spin: Array, squares: Array) -> Array:
        """What the differences δ within set k add to ⟨A_p† A_q⟩, from its ⟨J_a⟩ and ⟨J_a J_b⟩.

        They lead out of the multiplet. As Σ_j δ_j = 0, the terms of two different spins sum to
        minus those of one spin, with a pair's correlations in the place of the single spin's.
        """
        n = self._dims[k] - 1
        single = np.eye(3) / 4 + _PRODUCTS @ spin / n
        return np.tensordot(self._spreads[k], single - (squares - n * single) / (n * (n - 1)))

    def _moments(self, operators: Array, vector: Array) -> tuple[Array, Array]:
        images = np.zeros((len(operators), len(vector)), complex)
        for bands, image in zip(operators, images, strict=True):
            add_one_body(bands, self._dims, vector, image)
        firsts = np.array([np.vdot(vector, image) for image in images])
        return firsts, np.array([[np.vdot(a, b) for b in images] for a in images])

    def _spin_times(self, k: int, tensors: Array) -> Array:
        """Jx, Jy and Jz of set k, on the middle index of each of some tensors."""
        bands = self._spin_bands[:, k, None, None, : self._dims[k], None]
        images = bands[..., 1] * tensors
        images[..., 1:, :] += bands[..., 1:, :, 0] * tensors[..., :-1, :]
        images[..., :-1, :] += bands[..., :-1, :, 2] * tensors[..., 1:, :]
        return images

    @cached_property
    def _bands(self) -> Array:
        matrices = np.einsum("kpa,aij->pkij", self._averages, SPIN)
        return np.array([bands_of(probe, self._dims) for probe in matrices])

    @cached_property
    def _spin_bands(self) -> Array:
        return np.array([bands_of([matrix] * len(self._dims), self._dims) for matrix in SPIN])
