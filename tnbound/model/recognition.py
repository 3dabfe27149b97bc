"""Recognise site matrices that are f Sz and h Sx in some basis of each site."""

from collections.abc import Sequence

import numpy as np

from tnbound.model.spins import SpinSites, spin_matrix
from tnbound.support.types import Array

#: Relative to the largest entry: rounding in the user's matrices, and no more.
_ROUNDING = 2e-14


def recognise(
    o_sites: Sequence[Array], m_sites: Sequence[Array]
) -> tuple[SpinSites, list[Array]] | None:
    """The family's sites, and unitaries U with O_j = U f Sz U† and M_j = U h Sx U†; or None."""
    found = []
    for o, m in zip(o_sites, m_sites, strict=True):
        site = _recognise_site(o, m)
        if site is None:
            return None
        found.append(site)
    weights, fields, frames = zip(*found, strict=True)
    spins = np.array([(len(o) - 1) / 2 for o in o_sites])
    return SpinSites(np.array(weights, complex), np.array(fields, float), spins), list(frames)


def _recognise_site(o: Array, m: Array) -> tuple[complex, float, Array] | None:
    if len(o) == 1:
        return None
    spin = (len(o) - 1) / 2
    sz, sx = spin_matrix("z", spin), spin_matrix("x", spin)
    for frame in (np.eye(len(o)), _frame(o, m, sx)):
        o_turned, m_turned = frame.conj().T @ o @ frame, frame.conj().T @ m @ frame
        weight, field = o_turned[0, 0] / spin, m_turned[0, 1].real / sx[0, 1]
        if _close(o_turned, weight * sz) and _close(m_turned, field * sx):
            return complex(weight), float(field), frame
    return None


def _frame(o: Array, m: Array, sx: Array) -> Array:
    """The only basis, up to signs, in which O could be f Sz and M could be h Sx."""
    if not o.any():
        return np.linalg.eigh(m)[1] @ np.linalg.eigh(sx)[1].T
    hermitian = o * np.exp(-0.5j * np.angle(np.trace(o @ o)))
    frame = np.linalg.eigh(hermitian)[1][:, ::-1]
    steps = np.angle(np.diag(frame.conj().T @ m @ frame, 1))
    return frame * np.exp(-1j * np.concatenate([[0], np.cumsum(steps)]))


def _close(matrix: Array, model: Array) -> bool:
    return bool(np.abs(matrix - model).max() <= _ROUNDING * np.abs(matrix).max())
