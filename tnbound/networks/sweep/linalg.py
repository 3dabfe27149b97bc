"""Compiled linear algebra for the small matrices of a sweep.

Below a hundred rows LAPACK spends most of its time on calls and scaling, and these plain loops
are two to four times faster.
"""

import numpy as np

from tnbound.support.jit import kernel
from tnbound.support.types import Array

_EPSILON = 2.0**-52


@kernel
def adjoint(matrix: Array) -> Array:
    """A contiguous conjugate transpose."""
    result = np.empty((matrix.shape[1], matrix.shape[0]), matrix.dtype)
    for i in range(result.shape[0]):
        for j in range(result.shape[1]):
            result[i, j] = np.conj(matrix[j, i])
    return result


@kernel(fastmath=True)
def overlap(bra: Array, ket: Array) -> float:
    """Re ⟨bra|ket⟩."""
    total = 0.0
    for i in range(len(bra)):
        total += (np.conj(bra[i]) * ket[i]).real
    return total


@kernel(fastmath=True, error_model="numpy")
def orthonormal_rows(rows: Array) -> Array:
    """Gram–Schmidt in place, repeated where it cancels. Rows that add no direction are dropped."""
    size, kept = rows.shape[1], 0
    weights = np.empty(len(rows), rows.dtype)
    for k in range(len(rows)):
        for i in range(size):
            rows[kept, i] = rows[k, i]
        after = before = overlap(rows[kept], rows[kept])
        for _ in range(3):
            for m in range(kept):
                total = rows[0, 0] * 0
                for i in range(size):
                    total += np.conj(rows[m, i]) * rows[kept, i]
                weights[m] = total
            for m in range(kept):
                weight = weights[m]
                for i in range(size):
                    rows[kept, i] -= weight * rows[m, i]
            before, after = after, overlap(rows[kept], rows[kept])
            if after > 0.5 * before:
                break
        if after > 0.5 * before and after > 1e-250:
            scale = 1 / np.sqrt(after)
            for i in range(size):
                rows[kept, i] *= scale
            kept += 1
    return rows[:kept]


@kernel(fastmath=True, error_model="numpy")
def _tridiagonalise(matrix: Array) -> tuple[Array, Array, Array]:
    """The diagonal and off-diagonal of a real T, and the unitary Q with Q · matrix · Q† = T."""
    size = len(matrix)
    diagonal, beside = np.empty(size), np.zeros(size)
    pushed, phases = np.empty(size, matrix.dtype), np.ones(size, matrix.dtype)
    # Row k becomes the conjugate of its own reflector 1 − v v†, which acts on the rows before it.
    for k in range(size - 1, 0, -1):
        diagonal[k] = matrix[k, k].real
        last = matrix[k, k - 1]
        length = np.sqrt(overlap(matrix[k, :k], matrix[k, :k]))
        if length < 1e-140:
            for i in range(k):
                matrix[k, i] = 0
            continue
        sign = last / abs(last) if abs(last) > 1e-140 else last * 0 + 1
        beside[k - 1], phases[k - 1] = length, -phases[k] * sign
        matrix[k, k - 1] += sign * length
        scale = 1 / np.sqrt(length * (length + abs(last)))
        for i in range(k):
            matrix[k, i] *= scale
            pushed[i] = 0
        for j in range(k):
            weight = matrix[k, j]
            for i in range(k):
                pushed[i] += weight * matrix[j, i]
        half = overlap(matrix[k, :k], pushed[:k]) / 2
        for i in range(k):
            pushed[i] -= half * matrix[k, i]
        for j in range(k):
            first, second = np.conj(matrix[k, j]), np.conj(pushed[j])
            for i in range(k):
                matrix[j, i] -= first * pushed[i] + second * matrix[k, i]
    diagonal[0] = matrix[0, 0].real

    columns = np.zeros_like(matrix)
    columns[0, 0] = np.conj(phases[0])
    for k in range(1, size):
        for i in range(k):
            pushed[i] = 0
        for j in range(k):
            weight = matrix[k, j]
            for i in range(k):
                pushed[i] += weight * columns[j, i]
        for j in range(k):
            weight = np.conj(matrix[k, j])
            for i in range(k):
                columns[j, i] -= weight * pushed[i]
        columns[k, k] = np.conj(phases[k])
    return diagonal, beside, adjoint(columns)


@kernel(fastmath=True, error_model="numpy")
def eigenrows(matrix: Array) -> tuple[Array, Array]:
    """The eigenvalues of a Hermitian matrix, unsorted, and its conjugate eigenvectors as rows.

    Householder reflections, then implicit QL steps. The matrix is overwritten.
    """
    size = len(matrix)
    values, beside, rows = _tridiagonalise(matrix)
    negligible = 0.0
    for i in range(size):
        negligible = max(negligible, _EPSILON * (abs(values[i]) + beside[i]))
    for top in range(size):
        for _ in range(60):
            end = top
            while end < size - 1 and abs(beside[end]) > negligible:
                end += 1
            if end == top:
                break
            ratio = (values[top + 1] - values[top]) / (2 * beside[top])
            root = np.copysign(np.sqrt(ratio * ratio + 1), ratio)
            along = values[end] - values[top] + beside[top] / (ratio + root)
            sin, cos, shift = 1.0, 1.0, 0.0
            for i in range(end - 1, top - 1, -1):
                across, coupling = sin * beside[i], cos * beside[i]
                length = np.sqrt(across * across + along * along)
                beside[i + 1] = length
                sin, cos = (across / length, along / length) if length > 0 else (0.0, 1.0)
                lower = values[i + 1] - shift
                mixed = (values[i] - lower) * sin + 2 * cos * coupling
                shift = sin * mixed
                values[i + 1], along = lower + shift, cos * mixed - coupling
                for j in range(size):
                    first, second = rows[i, j], rows[i + 1, j]
                    rows[i, j], rows[i + 1, j] = (
                        cos * first - sin * second,
                        sin * first + cos * second,
                    )
            values[top] -= shift
            beside[top], beside[end] = along, 0.0
    return values, rows
