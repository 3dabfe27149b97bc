"""Zero field: all terms of H commute, and a product state's correlations have a closed form.

With φ = 2Jt, σ⁺_j turns into σ⁺_j exp(i Σ_m φ_jm σz_m). So each other spin m multiplies its
expectation by D_m(φ_jm) = cos φ_jm + i⟨σz_m⟩ sin φ_jm, and that of σ⁺_j σ±_k by D_m(φ_jm ± φ_km).
"""

import numpy as np

from tnbound.dynamics.collective import collective_values, probes_of
from tnbound.dynamics.one_body import SPIN
from tnbound.dynamics.problem import Problem
from tnbound.support.jit import kernel
from tnbound.support.progress import report
from tnbound.support.types import Array


def zero_field_values(problem: Problem, spinors: Array) -> tuple[Array, Array]:
    """For each time: the variance and then the means per spin, and the `collective_values`."""
    obs, probes = problem.obs, probes_of(problem.obs)
    operators = np.array([*obs.variances, *obs.means], dtype=complex)
    count, observed = obs.n_variances, len(operators)
    if probes is not None:
        operators = np.concatenate([operators, np.tensordot(probes, SPIN, 1)])
    values, collective = [], np.full((len(problem.times), 2), np.nan)
    for i, time in enumerate(problem.times):
        report("closed form", i, len(problem.times))
        firsts, seconds = _moments(operators, 2 * time * problem.couplings, spinors)
        variance = (seconds.diagonal().real - np.abs(firsts) ** 2)[:count].sum()
        values.append([max(variance, 0.0), *firsts[count:observed].real])
        if probes is not None:
            collective[i] = collective_values(firsts[-5:], seconds[-5:, -5:], problem.n)
    return np.array(values) / problem.n, collective


def _moments(operators: Array, angles: Array, spinors: Array) -> tuple[Array, Array]:
    """⟨A_p⟩ and ⟨A_p† A_q⟩ of sums A_p = Σ_j operators[p, j]."""
    up, down = np.abs(spinors.T) ** 2
    z, raised = up - down, spinors[:, 0].conj() * spinors[:, 1]
    tilt = 1j * z if z.any() else z  # Real numbers are several times quicker.
    cos, sin = np.cos(angles), np.sin(angles)
    factors = cos + tilt * sin
    coherence = raised * factors.prod(axis=1)
    density = np.array([[up, coherence.conj()], [coherence, down]]).transpose(2, 0, 1)
    firsts = np.einsum("pjab,jba->p", operators, density)
    seconds = np.einsum("pjba,qjbc,jca->pq", operators.conj(), operators, density, optimize=True)

    # Each site's operator is plus σ⁺ + minus σ⁻ + a diagonal, whose entries multiply the chances
    # of up and down: alone they give `level`, and beside a σ⁺ they carry the phases exp(±iφ).
    plus, minus = operators[:, :, 0, 1], operators[:, :, 1, 0]
    high, low = operators[:, :, 0, 0] * up, operators[:, :, 1, 1] * down
    level, split = high + low, high - low
    seconds += np.outer(level.sum(axis=1).conj(), level.sum(axis=1)) - level.conj() @ level.T
    others = _without_each(factors)
    even, odd = others * cos, others * sin
    rising, falling = plus * raised, minus * raised.conj()
    mixed = rising.conj() @ (even.conj() @ level.T - 1j * (odd.conj() @ split.T))
    mixed += falling.conj() @ (even @ level.T + 1j * (odd @ split.T))
    alike, unlike = np.zeros_like(factors), np.zeros_like(factors)
    _pair_products(cos, sin, factors, tilt * cos - sin, alike, unlike)
    flipped = rising.conj() @ (unlike @ rising.T + alike.conj() @ falling.T)
    flipped += falling.conj() @ (alike @ rising.T + unlike.conj() @ falling.T)
    return firsts, seconds + mixed + mixed.conj().T + flipped


def _without_each(factors: Array) -> Array:
    """The product of row j without its entry k, and 0 for k = j. Entries may be zero."""
    products = np.ones_like(factors)
    products[:, 1:] = factors[:, :-1].cumprod(axis=1)
    products[:, :-1] *= factors[:, :0:-1].cumprod(axis=1)[:, ::-1]
    np.fill_diagonal(products, 0)
    return products


@kernel(fastmath=True)
def _pair_products(
    cos: Array, sin: Array, factors: Array, slopes: Array, alike: Array, unlike: Array
) -> None:
    """Π_{m≠j,k} D_m(φ_km ± φ_jm), where D(a ± b) = D(a) cos b ± D′(a) sin b."""
    for j in range(len(cos)):
        for k in range(j):
            with_sum = with_difference = factors[j, j]  # 1, of the right type
            for begin, end in ((0, k), (k + 1, j), (j + 1, len(cos))):
                for m in range(np.uint64(begin), np.uint64(end)):
                    even, odd = factors[k, m] * cos[j, m], slopes[k, m] * sin[j, m]
                    with_sum *= even + odd
                    with_difference *= even - odd
            alike[j, k] = alike[k, j] = with_sum
            unlike[j, k], unlike[k, j] = with_difference, np.conj(with_difference)
