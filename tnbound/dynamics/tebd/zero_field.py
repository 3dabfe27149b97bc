"""Zero field: all terms of H commute, and a product state's correlations have a closed form."""

from itertools import product

import numpy as np

from tnbound.dynamics.problem import Problem
from tnbound.support.types import Array

_Z = (1, -1)
_ENTRIES = tuple(product(range(2), repeat=2))


def zero_field_values(problem: Problem, spinors: Array, time: float) -> Array:
    """The variance and then the means, per spin, from one state for each spin.

    An entry |b⟩⟨a| on spin j changes z_j by Δ = z_a − z_b. Each other spin k then multiplies its
    expectation by ⟨exp(−iΔ J_jk z_k t)⟩, which along x is cos(2 J_jk t).
    """
    angles, up = problem.couplings * time, np.abs(spinors[:, 0]) ** 2
    density = spinors[:, :, None] * spinors[:, None, :].conj()

    def dephasing(phases: Array) -> Array:
        return np.cos(phases) + 1j * (1 - 2 * up) * np.sin(phases)

    single = density.copy()
    single[:, 0, 1] *= dephasing(2 * angles).prod(axis=1)
    single[:, 1, 0] = single[:, 0, 1].conj()
    variance = 0.0
    for operator in map(np.array, problem.obs.variances):
        adjoint = operator.conj().transpose(0, 2, 1)
        own = np.einsum("jba,jab->j", operator, single)
        variance += np.einsum("jba,jab", adjoint @ operator, single).real - abs(own.sum()) ** 2
        for (a, b), (c, d) in product(_ENTRIES, repeat=2):
            first, second = (
                adjoint[:, b, a] * density[:, a, b],
                operator[:, d, c] * density[:, c, d],
            )
            if not (first.any() and second.any()):
                continue
            pairs = np.exp(-1j * angles * (_Z[a] * _Z[c] - _Z[b] * _Z[d]))
            np.fill_diagonal(pairs, 0)
            for j in range(problem.n if a != b or c != d else 0):
                others = dephasing((_Z[a] - _Z[b]) * angles[j] + (_Z[c] - _Z[d]) * angles)
                others[:, j] = 1
                np.fill_diagonal(others, 1)
                pairs[j] *= others.prod(axis=1)
            variance += (first @ pairs @ second).real
    means = [np.einsum("jba,jab", np.array(m), single).real for m in problem.obs.means]
    return np.array([max(variance, 0.0), *means]) / problem.n
