"""A trial state for blocks too costly for DMRG, whose mean and variance are sums over a grid.

In the z basis the state is a sum of Gaussians exp(−¼ Σ_a b_a (O_a − c_a)²), where O_1 and O_2 are
O along the principal axes of the weights. One of them is the ground state of the spin waves.
A product of two is a Gaussian, and so the average of exp(ik·(O − c)) over a normal k. The sum
over all spins then factorises into

    Φ(k) = Π_j cos(k·f_j/2)^(2 S_j).

A grid of k repeats the Gaussian in O. It is so fine that the copies weigh less than rounding.
"""

from dataclasses import dataclass

import numpy as np

from tnbound.model.reduction import MergedSpins
from tnbound.support.types import Array

#: The b of the Gaussians, over that of the spin waves.
_LADDER = 2.5 ** np.arange(-1, 4)
#: A Gaussian ends this many standard deviations out, at 3e-18 of its peak.
_TAIL = 9.0
_MOST_POINTS = 1e6
#: The most `sharpness`. Sharper states have next to no mean.
_SHARPEST = 8.0
#: Sums of Gaussians that nearly cancel, to this squared norm, would magnify rounding.
_LEAST_NORM = 1e-6
_CHUNK, _GROUPS = 2**17, 64
#: The most sites that a first sifting of the grid looks at.
_SCREENED = 200


@dataclass(frozen=True)
class TrialState:
    """Stands for the solver in a result that comes from the trial state."""


@dataclass(frozen=True)
class Trial:
    """⟨M⟩, Var(O) and ⟨O⟩ of one normalised state, as totals."""

    mean: float
    variance: float
    expectation: complex
    axis: complex  #: the direction of O_1
    centre: float  #: c_1; c_2 is 0
    sharpness: Array  #: b_1 and b_2 of each Gaussian
    amplitudes: Array


def trial_state(block: MergedSpins, lam: float) -> Trial:
    """The sum of Gaussians with the least Var(O) − λ⟨M⟩, for λ > 0."""
    axis, weights = block.long_axis, _principal(block)
    counts = np.rint(2 * block.spins)
    coherent = weights**2 @ counts / 4
    longest = np.abs(weights).max(axis=1)
    b = _spin_wave_b(block, lam) / np.maximum(sharpness(block, lam) / _SHARPEST, 1)
    # With an odd number of spins-1/2 on a narrow arc, O lies near ±f/2 but never near 0.
    half = np.average(np.abs(weights[0]), weights=counts) / 2
    centres = np.linspace(0, half, 6 if counts.sum() % 2 else 1)
    while True:
        period = _TAIL * (coherent**0.5 + (_LADDER[0] * b) ** -0.5) + 2 * longest
        reach = np.ceil(_TAIL * (_LADDER[-1] * b) ** 0.5 * period / (2 * np.pi))
        if 2 * reach.prod() <= _MOST_POINTS:
            break
        b = b / 1.2
    points = _grid(reach, 2 * np.pi / period, _LADDER[-1] * b, weights, counts)
    rows = max(_CHUNK // len(counts), 1)
    chunks = np.split(points, np.arange(rows, len(points), rows))
    matrices = np.sum([_matrices(k, b, centres, weights, block) for k in chunks], axis=0)
    trials = []
    for centre, (norm, square, field, *offsets) in zip(centres, matrices, strict=True):
        v = _lowest(square - lam * field, norm)
        offset = complex(v @ offsets[0] @ v, v @ offsets[1] @ v)
        mean, variance = float(v @ field @ v), float(v @ square @ v) - abs(offset) ** 2
        shape = (axis, float(centre), np.outer(_LADDER, b), v)
        trials.append(Trial(mean, variance, (centre + offset) * axis, *shape))
    return min(trials, key=lambda trial: trial.variance - lam * trial.mean)


def spin_wave_squeezing(block: MergedSpins, lam: float) -> Array:
    """Along each principal axis, the coherent state's variance over that of the spin waves."""
    coherent = _principal(block) ** 2 @ block.spins / 2
    return np.sqrt(1 + 4 * coherent / (lam * _typical_field(block)))


def sharpness(block: MergedSpins, lam: float) -> Array:
    """b f² of the spin waves on each principal axis. Above 1, the flip of one spin shows in O."""
    return _spin_wave_b(block, lam) * np.abs(_principal(block)).max(axis=1) ** 2


def _spin_wave_b(block: MergedSpins, lam: float) -> Array:
    return 4 / (lam * _typical_field(block) * (spin_wave_squeezing(block, lam) + 1))


def _typical_field(block: MergedSpins) -> float:
    squares = np.abs(block.weights) ** 2 * block.spins
    return float(squares @ block.fields / squares.sum())


def _principal(block: MergedSpins) -> Array:
    """The parts of the weights along and across their long axis."""
    turned = block.weights / block.long_axis
    return np.array([turned.real, turned.imag])


def _grid(reach: Array, steps: Array, b: Array, weights: Array, counts: Array) -> Array:
    """One of each ±k at which the normal density times Φ, less any one factor, matters."""
    along, across = (
        np.arange(reach[0] + 1) * steps[0],
        np.arange(-reach[1], reach[1] + 1) * steps[1],
    )
    precision = np.float32 if counts.sum() < 1e5 else np.float64
    some = slice(None, None, -(-len(counts) // _SCREENED))
    logs = _log_ceiling(along, across, weights[:, some], counts[some], precision)
    logs -= np.add.outer(along**2 / (2 * b[0]), across**2 / (2 * b[1]))
    logs[0, : len(across) // 2] = -np.inf
    rows, columns = np.nonzero(logs > -(_TAIL**2) / 2)
    points = np.column_stack([along[rows], across[columns]])
    logs, least = -(points**2) @ (0.5 / b), np.zeros(len(points))
    # Sites from all round the arc rule out most points within the first few groups.
    groups = min(-(-len(counts) // 8), _GROUPS)
    for first in range(groups):
        kept = logs - least > -(_TAIL**2) / 2
        points, logs, least = points[kept], logs[kept], least[kept]
        # This only sifts the points, so single precision serves where no power magnifies it.
        angles = (weights[:, first::groups].T / 2 @ points.T).astype(precision)
        factors = np.log(np.abs(np.cos(angles)))
        logs, least = logs + counts[first::groups] @ factors, np.minimum(least, factors.min(axis=0))
    return points


def _log_ceiling(
    along: Array, across: Array, weights: Array, counts: Array, precision: type
) -> Array:
    """At least log |Φ|, less any one factor, on the whole grid by one matrix product.

    log |cos x| ≤ −sin²x/2 − sin⁴x/4 = (12 cos 2x − cos 4x − 11)/32, which is at least −3/4.
    """
    first, second = (
        np.outer(k, np.append(f, 2 * f)) for k, f in zip((along, across), weights, strict=True)
    )
    factors = np.append(12 * counts, -counts) / 32
    left: Array = np.hstack([factors * np.cos(first), -factors * np.sin(first)], dtype=precision)
    right: Array = np.hstack([np.cos(second), np.sin(second)], dtype=precision)
    return left @ right.T + (3 / 4 - 11 / 32 * counts.sum())


def _matrices(k: Array, b: Array, centres: Array, weights: Array, block: MergedSpins) -> Array:
    """For each centre: 1, |O − c|², M and the two O_a − c_a between the Gaussians."""
    angles, size, counts = k @ weights, len(_LADDER), np.rint(2 * block.spins)
    factors = np.cos(angles / 2)
    powers = [factors[:, counts == count].prod(axis=1) ** count for count in np.unique(counts)]
    phi = np.prod(powers, axis=0) * np.where(k.any(axis=1), 2, 1)
    even, odd = (wave(np.outer(centres, k[:, 0])) * phi for wave in (np.cos, np.sin))
    matrices = np.zeros((len(centres), 5, size, size))
    for apart in range(size):
        # Flipping spin j leaves a Gaussian in the other spins, moved by this multiple of f_j.
        moved = (_LADDER[apart] - _LADDER[0]) / (_LADDER[apart] + _LADDER[0]) / 2
        flipped = (np.cos(moved * angles) if moved else 1) / factors
        for i in range(size - apart):
            j = i + apart
            both = (_LADDER[i] + _LADDER[j]) / 2 * b
            density = np.exp(-(k**2) @ (0.5 / both)) / both.prod() ** 0.5
            loss = np.exp((moved**2 - 0.25) / 2 * both @ weights**2)
            matrices[:, :, i, j] = matrices[:, :, j, i] = np.column_stack(
                [
                    even @ density,
                    even @ (density * ((1 / both).sum() - k**2 @ both**-2.0)),
                    (even * density) @ (flipped @ (loss * block.fields * block.spins)),
                    -(odd * density) @ (k / both),
                ]
            )
    return matrices


def _lowest(energy: Array, norm: Array) -> Array:
    """The lowest vector of the generalised eigenproblem, with the norm 1."""
    scale = np.diag(norm) ** -0.5
    norms, vectors = np.linalg.eigh(norm * np.outer(scale, scale))
    kept = norms > _LEAST_NORM
    basis = scale[:, None] * vectors[:, kept] / norms[kept] ** 0.5
    return basis @ np.linalg.eigh(basis.T @ energy @ basis)[1][:, 0]
