"""Where the best shift can lie: real coordinates for s, as few as the observables allow.

G is attained at s = ⟨O⟩ of its best state, so the search needs to cover only the values that
⟨O⟩ can take in a state of low energy, and only one of each set of equivalent values.
"""

from dataclasses import dataclass, replace

import numpy as np

from tnbound.model.observables import Observables
from tnbound.model.spins import SpinSites
from tnbound.search.rotations import cross_section
from tnbound.search.trail import Box
from tnbound.support.types import Array, Complex, Real, scalar

#: An axis this short, relative to the longest, is dropped. `Region.slack` pays for it.
_THIN = 1e-8
_MOST_REFLECTED = 64


@dataclass(frozen=True, eq=False)
class Region:
    """s = origin + axes · x, with x in a box."""

    origin: Array  #: one complex entry for each variance
    axes: Array  #: orthonormal complex columns, one for each coordinate; none if s is known
    box: Box
    slack: float  #: the most by which the minimum over the box can lie above G
    #: For the family: χ = 2 Σ a² S / h on each axis, where a is the weight along it.
    softness: Array | None = None

    @property
    def dimension(self) -> int:
        """The number of real coordinates."""
        return int(self.axes.shape[1])

    def shift(self, point: Array) -> Complex:
        """The s at these coordinates."""
        s = self.origin + self.axes @ point
        return complex(s[0]) if len(s) == 1 else s

    def along(self, vector: Complex) -> Array:
        """The coordinates of a gradient, or of a difference of shifts."""
        return (np.atleast_1d(vector) @ self.axes.conj()).real

    def within(self, deficit: float) -> Box:
        """The box for states whose |⟨M⟩| is within ``deficit`` of the greatest.

        ⟨Sz⟩² ≤ 2S (S − ⟨Sx⟩) on each site, so by Cauchy–Schwarz x² ≤ χ · deficit.
        """
        if self.softness is None:
            return self.box
        return self.shrunk(np.sqrt(self.softness * deficit))

    def shrunk(self, reach: Array) -> Box:
        """The part of the box within ``reach`` of the origin along each axis."""
        low, high = np.maximum(self.box.low, -reach), np.minimum(self.box.high, reach)
        return replace(self.box, low=low, high=high)


def field_ceiling(obs: Observables, lam: Real) -> float:
    """The greatest λ·⟨M⟩. As no variance is negative, G is at least minus this."""
    if obs.family is not None:
        return abs(scalar(lam)) * obs.family.mean_limit
    return float(sum(np.linalg.eigvalsh(field)[-1] for field in site_fields(obs, lam)))


def site_fields(obs: Observables, lam: Real) -> list[Array]:
    """λ·M on each site."""
    terms = list(zip(np.atleast_1d(lam), obs.means, strict=True))
    return [
        sum((weight * m[j] for weight, m in terms), np.zeros((dim, dim)))
        for j, dim in enumerate(obs.dims)
    ]


def spin_region(block: SpinSites) -> Region:
    """The region of merged spins whose weights and fields are not zero."""
    origin = np.zeros(1, complex)
    if (block.spins % 1 == 0).all():
        # The mirror bound shows that G = E(0).
        return Region(origin, np.zeros((1, 0), complex), Box.between(np.zeros(0), np.zeros(0)), 0.0)
    line = _principal_line(block)
    turned = block.weights / line
    components = np.abs([turned.real, turned.imag])
    high = components @ block.spins
    if len(block) == 1:
        # Laying a state's amplitudes in falling order around the s′ in [0, 1/2] that equals ±s
        # modulo 1 raises neither term: the couplings of Sx fall away from m = 0.
        high = components[:, 0] / 2
    count, slack, mirrors = 2, 0.0, [[-1.0, -1.0]]
    spread = block.coherent_variance**0.5
    if high[1] <= _THIN * high[0]:
        count, slack, mirrors = 1, float(components[1] @ block.spins) ** 2, [[-1.0]]
    elif (error := _reflection_error(turned, block)) <= 1e-13 * high[0]:
        slack = 6 * error * (spread + float(np.hypot(*high)))
        mirrors += [[1.0, -1.0], [-1.0, 1.0]]
    low = np.array([0.0, 0.0 if len(mirrors) > 1 else -high[1]])
    return Region(
        origin=origin,
        axes=np.array([[line, 1j * line]])[:, :count],
        box=Box(low[:count], high[:count], np.array(mirrors)),
        slack=slack,
        softness=2 * components[:count] ** 2 @ (block.spins / block.fields),
    )


def paper_region(sites: SpinSites) -> Region:
    """The paper's region: the whole box of Re s and Im s, with no use of symmetry."""
    high = np.abs([sites.weights.real, sites.weights.imag]) @ sites.spins
    return Region(np.zeros(1, complex), np.array([[1, 1j]]), Box.between(-high, high), 0.0)


def _principal_line(block: SpinSites) -> complex:
    """The direction of the weights' longest axis or, if all are alike, of one weight."""
    moment = block.weights**2 @ block.spins
    if abs(moment) <= 1e-9 * block.coherent_variance:
        moment = block.weights[np.argmax(np.abs(block.weights) * block.spins)] ** 2
    return complex(np.exp(0.5j * np.angle(moment)))


def _reflection_error(weights: Array, block: SpinSites) -> float:
    """Σ S |change of f| if conjugating the weights only permutes the spins, else infinity."""
    if len(block) > _MOST_REFLECTED:
        return np.inf
    image = weights.conj()[:, None]
    distances = np.minimum(np.abs(image - weights), np.abs(image + weights))
    alike = (block.spins[:, None] == block.spins) & (block.fields[:, None] == block.fields)
    distances[~alike] = np.inf
    if len(set(distances.argmin(axis=1).tolist())) < len(block):
        return np.inf
    return float(distances.min(axis=1) @ block.spins)


def general_region(obs: Observables, lam: Real) -> Region:
    """The region of any observables: a box around the joint numerical range of the O."""
    origin = np.zeros(obs.n_variances, complex)
    parts, fields = [], site_fields(obs, lam)
    for j, dim in enumerate(obs.dims):
        o = np.array([operator[j] for operator in obs.variances], dtype=complex)
        centre = np.trace(o, axis1=1, axis2=2) / dim
        origin += centre
        o -= centre[:, None, None] * np.eye(dim)
        adjoint = o.conj().transpose(0, 2, 1)
        parts.append(np.concatenate([(o + adjoint) / 2, (o - adjoint) / 2j]))
        # With O = X + iY, (O − s)†(O − s) = (X − x)² + (Y − y)² + [O†, O]/2.
        fields[j] = fields[j] - (adjoint @ o - o @ adjoint).sum(axis=0) / 2
    gram = sum(np.einsum("aij,bji->ab", part, part).real for part in parts)
    basis = np.linalg.eigh(gram)[1][:, ::-1]
    reach = np.abs(_ranges(parts, basis)).max(axis=0)
    thin = reach <= _THIN * reach.max()
    basis = basis[:, ~thin]
    section, slack = cross_section([np.tensordot(basis.T, part, 1) for part in parts], fields)
    basis = basis @ section
    axes = basis[: obs.n_variances] + 1j * basis[obs.n_variances :]
    box = Box.between(*_ranges(parts, basis))
    return Region(origin, axes, box, slack + float(reach[thin] @ reach[thin]))


def _ranges(parts: list[Array], basis: Array) -> Array:
    """The least and the greatest eigenvalue of the sum over sites, along each column."""
    ends = [np.linalg.eigvalsh(np.tensordot(basis.T, part, 1))[:, [0, -1]] for part in parts]
    return np.sum(ends, axis=0).T
