"""Trotter steps on a grid of times, at one truncation."""

import math
from dataclasses import dataclass
from functools import cached_property, reduce
from itertools import pairwise

import numpy as np

from tnbound.dynamics.collective import Collective
from tnbound.dynamics.tebd.measure import coupling_channels, measure_network, measure_whole
from tnbound.dynamics.tebd.site_order import Layout
from tnbound.networks.gates import Truncation, apply_diagonal, compress
from tnbound.networks.states import right_canonical
from tnbound.networks.zz_layer import draw_levels, phase_mpo
from tnbound.support.types import Array

_XI, _LAMBDA, _CHI = 0.1786178958448091, -0.2123418310626054, -0.06626458266981849
#: The shares of a step for the field layers and the zz layers between them: Strang's splitting,
#: and the optimised fourth-order one of Omelyan, Mryglod and Folk.
SPLITTINGS = {
    2: ((0.5, 0.5), (1.0,)),
    4: (
        (_XI, _CHI, 1 - 2 * (_CHI + _XI), _CHI, _XI),
        (0.5 - _LAMBDA, _LAMBDA, _LAMBDA, 0.5 - _LAMBDA),
    ),
}
#: The most amplitudes held as one tensor.
_WHOLE = 2**22
#: Floating-point operations of a layer that are too few to be worth saving.
_SMALL_WORK = 1e8
_LARGEST_GATE = 160


@dataclass
class Trace:
    """A run so far. Its state is an MPS, or a single tensor that holds every amplitude."""

    tensors: list[Array]
    #: For each time of the grid: work, bond and discarded weight, energy, the two collective
    #: values, and then the variance and the means.
    rows: list[Array]

    def column(self, name: str) -> Array:
        """One of work, bond, discarded and energy, at each time."""
        return np.array(self.rows)[:, ("work", "bond", "discarded", "energy").index(name)]

    @property
    def values(self) -> Array:
        """The variance and then the means, one row for each time."""
        return np.array(self.rows)[:, 6:]

    @property
    def collective(self) -> Array:
        """``transverse`` and ``fisher``, one row for each time."""
        return np.array(self.rows)[:, 4:6]


class Stepper:
    """Takes steps on one layout. A step depends on nothing but its arguments and the trace."""

    def __init__(self, layout: Layout, order: int, tol: float, may_fuse: bool) -> None:
        self.layout, self.order = layout, order
        self._channels = coupling_channels(layout.couplings, max(1e-3 * tol, 1e-14))
        self._collective = Collective(layout.problem.obs, layout.sets, layout.signs)
        self._size = math.prod(layout.dims)
        self._may_fuse = may_fuse and self._size <= _WHOLE
        kinds = {len(site.z): site for site in layout.sites}
        self._x_bases = {dim: np.linalg.eigh(site.x) for dim, site in kinds.items()}

    def begin(self, cut: Truncation) -> Trace:
        """The trace at time 0. Its energy is that of the start before truncation."""
        tensors = [tensor.T for tensor in right_canonical([t.T for t in self.layout.start[::-1]])]
        tensors.reverse()
        trace = Trace(tensors, [np.zeros(3)])
        if self._is_worth_fusing(tensors, [len(tensor) for tensor in tensors], np.inf):
            trace.tensors, discarded = [_fused(tensors)], 0.0
        else:
            discarded = compress(tensors, cut)
        self._record(trace, 0.0, discarded, False)
        trace.rows[-1][3] = measure_network(self.layout, self.layout.start, self._channels)[0]
        del trace.rows[0]
        return trace

    def step(self, trace: Trace, span: float, cut: Truncation, with_energy: bool) -> None:
        """Advance by ``span`` and measure."""
        turns, shares = SPLITTINGS[self.order]
        work = discarded = 0.0
        if len(trace.tensors) > 1:
            gates = self._gates(trace, [share * span for share in shares], cut)
            widths = [tensor.shape[2] for tensor in gates[0][0]]
            if self._is_worth_fusing(trace.tensors, widths, cut.most):
                trace.tensors = [_fused(trace.tensors)]
        for layer, share in enumerate(shares):
            self._rotate(trace.tensors, turns[layer] * span)
            if len(trace.tensors) == 1:
                trace.tensors[0] = trace.tensors[0] * np.exp(-1j * share * span * self._ising)
                continue
            mpo, left_out = gates[layer]
            discarded += left_out + apply_diagonal(trace.tensors, mpo, cut)
            work += _layer_work(trace.tensors, [tensor.shape[2] for tensor in mpo], 1)
        self._rotate(trace.tensors, turns[-1] * span)
        self._record(trace, work, discarded, with_energy)

    def _gates(
        self, trace: Trace, spans: list[float], cut: Truncation
    ) -> list[tuple[list[Array], float]]:
        """For each span, the zz layer's MPO and the weight that it leaves out."""
        sites, rng = self.layout.sites, np.random.default_rng([len(trace.rows), cut.cheap])
        values = [site.z for site in sites]
        # What a gate leaves out adds up in amplitude from layer to layer, so it must be far less.
        cut = Truncation(1e-3 * cut.weight, min(max(cut.most, 24), _LARGEST_GATE), cut.cheap // 2)
        draws, gates = draw_levels(trace.tensors, 96, rng), {}
        for span in dict.fromkeys(spans):
            while (found := phase_mpo(span * self.layout.couplings, values, *draws, cut)) is None:
                draws = draw_levels(trace.tensors, 2 * draws[0].shape[1], rng)
            for site, tensor in zip(sites, found[0], strict=True):
                if site.inner:
                    tensor *= np.exp(-1j * span * site.ising)[:, None, None]
            gates[span] = found
        return [gates[span] for span in spans]

    def _rotate(self, tensors: list[Array], span: float) -> None:
        angle = self.layout.problem.field * span
        factors = {}
        for dim, (values, basis) in self._x_bases.items():
            turned = basis * np.exp(-1j * angle * values)
            # Multiplying the two out would cost a large site more than applying them in turn.
            factors[dim] = (turned @ basis.T,) if dim <= 64 else (turned, basis.T)
        if len(tensors) == 1:
            # Each product moves the first index to the end, so the last one restores the order.
            for dim in self.layout.dims:
                rows = tensors[0].reshape(dim, -1).T
                tensors[0] = reduce(np.matmul, factors[dim], rows).reshape(1, -1, 1)
            return
        for k, tensor in enumerate(tensors):
            left, dim, right = tensor.shape
            rows = reduce(np.matmul, factors[dim], tensor.transpose(0, 2, 1).reshape(-1, dim))
            tensors[k] = rows.reshape(left, right, dim).transpose(0, 2, 1).copy()

    def _is_worth_fusing(self, tensors: list[Array], widths: list[int], most: float) -> bool:
        """Whether the network has stopped being cheaper than the vector that it stands for."""
        whole = 40 * self._size * sum(self.layout.dims)
        return self._may_fuse and _layer_work(tensors, widths, most) > max(whole, _SMALL_WORK)

    @cached_property
    def _ising(self) -> Array:
        """The couplings' energy of every configuration, shaped like a fused state."""
        layout = self.layout
        energy, fields = np.zeros(1), np.zeros((1, len(layout.sites)))
        for k, site in enumerate(layout.sites):
            energy = (energy[:, None] + np.outer(fields[:, 0], site.z) + site.ising).ravel()
            fields = fields[:, None, 1:] + np.outer(site.z, layout.couplings[k, k + 1 :])
            fields = fields.reshape(len(energy), -1)
        return energy.reshape(1, -1, 1)

    def _record(self, trace: Trace, work: float, discarded: float, with_energy: bool) -> None:
        if len(trace.tensors) > 1:
            channels = self._channels if with_energy else None
            values = measure_network(self.layout, trace.tensors, channels)
            spins = self._collective.of_network(trace.tensors)
            bond = max(map(len, trace.tensors))
        else:
            values = measure_whole(self.layout, trace.tensors[0].ravel(), self._ising.ravel())
            spins = self._collective.of_vector(trace.tensors[0].ravel())
            bond = max(min(left, self._size // left) for left in np.cumprod(self.layout.dims))
        costs = trace.rows[-1][0] + work, bond, trace.rows[-1][2] + discarded
        trace.rows.append(np.array([*costs, values[0], *spins, *values[1:]]))


def _layer_work(tensors: list[Array], widths: list[int], most: float) -> float:
    """Rough operations for one layer, on bonds that the gates' may raise as far as ``most``."""
    bonds = [max(len(t), min(width, most)) for t, width in zip(tensors, widths, strict=True)]
    pairs = zip(tensors, widths, pairwise([*bonds, 1]), strict=True)
    return float(sum(25.0 * t.shape[1] * width * a * b * max(a, b) for t, width, (a, b) in pairs))


def _fused(tensors: list[Array]) -> Array:
    vector = tensors[0]
    for tensor in tensors[1:]:
        vector = vector.reshape(-1, len(tensor)) @ tensor.reshape(len(tensor), -1)
    return vector.reshape(1, -1, 1)
