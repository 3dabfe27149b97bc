"""`MomentSDP`: from the user's observables to one program for each merged spin, and back."""

import math
from dataclasses import dataclass, replace

from tnbound.model.observables import Observables, checked_observables
from tnbound.model.reduction import Axes, MergedSpins, split_axes
from tnbound.solvers.exact.solver import Exact
from tnbound.solvers.moments.algebra import ALGEBRAS
from tnbound.solvers.moments.certificate import Certificate, prove
from tnbound.solvers.moments.program import build_program
from tnbound.solvers.protocol import GroundState, Landscape
from tnbound.support.checks import one_of
from tnbound.support.extras import require
from tnbound.support.types import Complex, Real

#: Programs are posed for λJ above the first, and λ/J below the second. Beyond them their scaling
#: would lose more than the nearest λ inside does.
_WEAKEST, _STRONGEST = 1e-3, 4e3
#: Past this s/J, the distance from s to the spectrum of Jz is as good a bound as any.
_FARTHEST = 1e6
#: Relative rounding in the change of units, with a wide margin.
_ROUNDING = 16 * 2.0**-53


@dataclass(frozen=True)
class MomentSDP:
    """E(λ, s) ≥ γ, where H − γ = Σ Q_ij b_i† b_j with Q ⪰ 0, at a cost independent of the size.

    Clarabel looks for the greatest γ. Its optimum is not a proof, so `lower` comes only from a Q
    that has been checked, rounding included. If Clarabel fails, `lower` is a weaker bound and
    the result is not converged. The attained side is the exact ground state.

    It applies to O = Σ f Sz and M = Σ h Sx where all sites are alike up to signs, or fall into two
    such sets with weights at right angles: q = 0, π and π/2. It needs the ``sdp`` extra.

    Args:
        form: ``"spin"`` takes for b the first and second moments of the total spin.
            ``"pauli"`` takes all Pauli operators on one and two sites. It is slower, a little
            stronger on small blocks, and bounds E in every sector of the total spin at once.

    Examples:
        >>> print(f"{tb.block_bound(tb.structure_factor(10), 1.0, tb.MomentSDP()).lower:.2f}")
        -3.85
    """

    form: str = "spin"

    def __post_init__(self) -> None:
        one_of("form", self.form, ALGEBRAS)

    def bind(self, obs: Observables) -> Landscape:
        """Prepare to solve ``obs``, or refuse it if it lacks the symmetry."""
        axes = None if checked_observables(obs).family is None else split_axes(obs.reduction.block)
        if axes is None or any(len(part) > 1 for part in axes.parts):
            raise ValueError(
                "MomentSDP needs O = Σ f Sz and M = Σ h Sx that are permutation invariant after "
                "sign flips and the split at q = π/2 (so q = 0, π/2 or π), and these observables "
                "are not. Use Exact() or DMRG() (--solver exact or dmrg), or leave the solver out."
            )
        require("clarabel", "sdp")
        return MomentLandscape(obs, self, axes)


class MomentLandscape:
    """E(λ, s) with the moment bound as `lower`, which every solve carries."""

    proves = True

    def __init__(self, obs: Observables, solver: MomentSDP, axes: Axes) -> None:
        self._obs, self._solver, self._axes = obs, solver, axes
        self._attained = Exact().bind(obs)

    def solve(
        self, lam: Real, s: Complex, *, prove: bool = False, tol: float | None = None
    ) -> GroundState:
        """The exact ground state, with the moment bound in place of its own proof."""
        state = self._attained.solve(lam, s)
        lam, s, axes = abs(float(state.lam)), complex(state.s), self._axes
        proofs = [
            _excess(self._solver.form, part, lam, (s / direction).real)
            for part, direction in zip(axes.parts, axes.directions, strict=True)
        ]
        across = (s / axes.directions[0]).imag ** 2 if len(proofs) == 1 else 0.0
        excess = across + sum(proof.lower for proof in proofs)
        lower = excess - lam * self._obs.reduction.block.mean_limit - self._margin(lam, s, excess)
        failure = next((proof.failure for proof in proofs if proof.failure), "")
        message = failure and (
            f"the SDP solver failed at lam = {state.lam:g}, s = {s:g} ({failure}), so lower is a "
            "weaker bound that still holds. Try the other form, or Exact()."
        )
        return replace(
            state,
            lower=lower,
            error=state.energy - lower,
            solver=self._solver,
            converged=not failure,
            message=message,
        )

    def _margin(self, lam: float, s: complex, excess: float) -> float:
        """What snapping the weights, and rounding in λ, s and the sum, could have moved."""
        reduction = self._obs.reduction
        margin = _ROUNDING * (lam * reduction.block.mean_limit + excess)
        margin += _ROUNDING * abs(s) * (2 * math.sqrt(excess) + _ROUNDING * abs(s))
        if self._axes.slack:
            margin += self._axes.slack * (1 + abs(s) / math.sqrt(reduction.block.coherent_variance))
        return margin + reduction.slack(lam, s)


def _excess(form: str, part: MergedSpins, lam: float, shift: float) -> Certificate:
    """A lower bound on (f Jz − shift)² + λh(J − Jx), for one merged spin.

    Its least eigenvalue is even in the shift, and rising and concave in λ.
    """
    spin, weight = float(part.spins[0]), abs(float(part.weights[0].real))
    field, shift = lam * float(part.fields[0]), abs(shift)
    beyond = max(shift - weight * spin, 0.0) ** 2
    if not field or not (weight**2) or shift > _FARTHEST * weight * spin:
        return Certificate(beyond)
    reduced = field / weight**2
    posed = min(max(reduced, _WEAKEST / spin), _STRONGEST * spin)
    proof = prove(build_program(form, round(2 * spin), posed, shift / weight))
    excess, share = max(weight**2 * proof.lower, beyond), min(reduced / posed, 1.0)
    return Certificate(share * excess + (1 - share) * beyond, proof.failure)
