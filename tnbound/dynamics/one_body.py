"""Sums of one operator for each spin, on sets of spins in their multiplet of largest total spin.

Level k of a set of n spins has k of them down. There such a sum is tridiagonal, and is held as
*bands*: for each level, its entries left of, on and right of the diagonal.
"""

from collections.abc import Sequence

import numpy as np

from tnbound.support.jit import kernel
from tnbound.support.types import Array

#: Sx, Sy and Sz of one spin.
SPIN = np.array([[[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]]) / 2
#: Amplitudes that the kernel finishes at a time, so that they stay in the cache.
_CHUNK = 2048


def bands_of(matrices: Sequence[Array] | Array, dims: Array) -> Array:
    """The bands of each set, whose spins all have the 2 × 2 matrix that is listed for it."""
    bands = np.zeros((len(dims), dims.max(), 3), complex)
    for band, matrix, n in zip(bands, matrices, dims - 1, strict=True):
        k = np.arange(n + 1)
        band[k, 0] = matrix[1, 0] * np.sqrt(k * (n - k + 1))
        band[k, 1] = matrix[0, 0] * (n - k) + matrix[1, 1] * k
        band[k, 2] = matrix[0, 1] * np.sqrt((k + 1) * (n - k))
    return bands


@kernel(fastmath=True)
def add_one_body(bands: Array, dims: Array, vector: Array, onto: Array) -> None:
    """Add to ``onto`` the action on ``vector`` of the sum over all sets."""
    chunk, inner = dims[-1], len(dims) - 1
    while inner > 0 and chunk * dims[inner - 1] <= _CHUNK:
        inner -= 1
        chunk *= dims[inner]
    for base in range(0, len(vector), chunk):
        stride = len(vector)
        for site in range(len(dims)):
            period, stride = stride, stride // dims[site]
            # Outside the chunk a site has one level throughout; inside, it runs through all.
            first = base // stride % dims[site]
            levels, length = (1, chunk) if site < inner else (dims[site], stride)
            for level in range(levels):
                for band in range(3):
                    entry = bands[site, first + level, band]
                    if entry == 0:
                        continue
                    for begin in range(base + level * stride, base + chunk, period):
                        # Unsigned indices spare numba its test for negative ones.
                        to, source = np.uint64(begin), np.uint64(begin + (band - 1) * stride)
                        for i in range(np.uint64(length)):
                            onto[to + i] += entry * vector[source + i]
