"""A linear chain of trapped ions: its modes, the couplings they carry, and the inverse."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from tnbound.dynamics.couplings import cosine_couplings
from tnbound.dynamics.design import QuenchDesign, design_quench
from tnbound.model.builders import structure_factor
from tnbound.support.checks import finite_array, finite_number, positive_number, whole_number
from tnbound.support.types import Array, MatrixLike, RealLike

MAX_IONS = 1000
#: Entries of a mode or of a target this small count as zero.
_NODE = 1e-9


@dataclass(frozen=True, eq=False, repr=False)
class TrapDesign:
    """Two beams that give J_ij ≈ cos q(i − j), one for each transverse direction."""

    chain: "IonChain"
    q: float
    rabi: Array  #: Ω ≥ 0, a row for each beam. Scaling it by a scales J by a²
    detunings: Array  #: μ of each beam
    modes: tuple[int, ...]  #: the column of `IonChain.modes` that each beam drives
    couplings: Array  #: the J that results, summed over all modes
    error: float  #: the largest |J_ij − cos q(i − j)|

    def best_quench(self, **options: Any) -> QuenchDesign:
        """The field and time that certify most with these couplings. See `design_quench`."""
        return design_quench(self.couplings, structure_factor(self.chain.n, self.q), **options)

    @cached_property
    def depth(self) -> int:
        """The depth that survives the error, in the best quench."""
        return self.best_quench().depth

    def __repr__(self) -> str:
        frequencies = self.chain.frequencies
        lines = [f"Couplings cos {self.q:.6g}(i - j) on {self.chain.n} ions"]
        for mode, detuning, rabi in zip(self.modes, self.detunings, self.rabi, strict=True):
            lines += [
                f"  detuning {detuning:.8g}, by mode b{mode + 1} at {frequencies[mode]:.8g}",
                f"    Rabi frequencies {' '.join(f'{value:.4g}' for value in rabi)}",
            ]
        return "\n".join([*lines, f"  the other modes leave an error of {self.error:.2g} in J"])


class IonChain:
    """J_ij = Σ_beams Ω_i Ω_j Σ_m b_im b_jm / (μ² − ω_m²), for equal ions in a harmonic trap.

    The prefactor (ħδk)²/2M is taken as 1, and both transverse directions as alike.

    Args:
        n: the number of ions.
        transverse: the transverse trap frequency. By default 10 times the axial one, or a quarter
            above the frequency at which the chain buckles if that is more.
        axial: the axial trap frequency. All frequencies share its unit.

    Examples:
        >>> print(tb.IonChain(3).positions.round(4) + 0)
        [-1.0772  0.      1.0772]
    """

    #: At equilibrium, in units of (e² / 4πε₀ M axial²)^(1/3).
    positions: Array
    #: The transverse modes b, one to a column, by rising frequency. They do not depend on the trap.
    modes: Array
    #: ω of each mode. The last is that of the centre of mass, ``transverse``.
    frequencies: Array
    #: The transverse frequency at or below which the chain buckles into a zigzag.
    buckling: float

    def __init__(self, n: int, *, transverse: float | None = None, axial: float = 1.0) -> None:
        self.n, self.axial = whole_number("n", n), positive_number("axial", axial)
        if self.n > MAX_IONS:
            raise ValueError(f"n = {self.n} is above the limit of {MAX_IONS} ions. Use fewer.")
        self.positions = _equilibrium(self.n)
        softening, modes = np.linalg.eigh(_stiffness(self.positions))
        softening, modes = np.append(softening[:0:-1], 0), modes[:, ::-1]
        first = np.argmax(np.abs(modes) > _NODE, axis=0)
        self.modes = modes * np.sign(modes[first, np.arange(self.n)])
        self.buckling = self.axial * float(np.sqrt(softening[0]))
        if transverse is None:
            transverse = max(10 * self.axial, 1.25 * self.buckling)
        self.transverse = positive_number("transverse", transverse)
        if self.transverse <= self.buckling:
            raise ValueError(
                f"A chain of {self.n} ions would buckle into a zigzag at transverse = "
                f"{self.transverse:g}: raise it above {self.buckling:.6g}, or lower axial."
            )
        self.frequencies = np.sqrt(self.transverse**2 - self.axial**2 * softening)

    def couplings(self, rabi: RealLike | MatrixLike, detunings: RealLike) -> Array:
        """J from all modes, with a zero diagonal.

        Args:
            rabi: Ω ≥ 0: one value, one for each ion, or a row of them for each beam.
            detunings: μ, from the atomic transition: one value, or one for each beam.
        """
        mus = np.atleast_1d(finite_array("detunings", detunings))
        omegas = finite_array("rabi", rabi)
        if mus.ndim != 1 or omegas.shape not in ((), (self.n,), (len(mus), self.n)):
            raise ValueError(
                f"rabi has shape {omegas.shape} for {mus.size} detuning(s) and {self.n} ions: give "
                "one value, one for each ion, or a row of them for each detuning."
            )
        if (omegas < 0).any():
            raise ValueError("rabi has a negative entry: Rabi frequencies must be at least 0.")
        total = np.zeros((self.n, self.n))
        for mu, omega in zip(mus, np.broadcast_to(omegas, (len(mus), self.n)), strict=True):
            nearest = int(np.argmin(np.abs(abs(mu) - self.frequencies)))
            if abs(abs(mu) / self.frequencies[nearest] - 1) < 1e-10:
                raise ValueError(
                    f"The detuning {mu:.10g} is on resonance with mode b{nearest + 1}, where J is "
                    "infinite: move it away from the mode frequencies."
                )
            driven = omega[:, None] * self.modes
            total += driven / (mu**2 - self.frequencies**2) @ driven.T
        np.fill_diagonal(total, 0)
        return (total + total.T) / 2

    def design(self, q: float, *, offset: float = 0.01) -> TrapDesign:
        """Rabi frequencies and detunings for J_ij ≈ cos q(i − j).

        The target is c cᵀ + s sᵀ, with c and s the cosine and sine of q times the distance from
        the middle. Each needs a mode with its signs, since Ω ≥ 0 can only change sizes.

        Args:
            q: the wave number.
            offset: how far each beam lies above its mode, as a share of the gap to the nearest
                other. The error is about proportional to it, and the Rabi frequencies to its root.
        """
        q, offset = finite_number("q", q), positive_number("offset", offset)
        if offset >= 1:
            raise ValueError(f"offset is a share of the gap between modes: {offset:g} is not < 1.")
        choices = []
        for name, target in self._targets(q).items():
            beams = [self._beam(target, mode, offset) for mode in self._modes_like(target)]
            if not beams:
                periods = ", ".join(map(str, self.periods()))
                raise ValueError(
                    f"No mode of {self.n} ions has the signs of {name} q(i - middle) at q = "
                    f"{q:.6g}, so Rabi frequencies >= 0 cannot give these couplings. Use q = 2pi/z "
                    f"with z one of {periods}, or any larger z."
                )
            choices.append(min(beams, key=lambda beam: beam[0]))
        _, modes, rabi, detunings = zip(*choices, strict=True)
        couplings = self.couplings(rabi, detunings)
        error = float(np.abs(couplings - cosine_couplings(self.n, q)).max())
        return TrapDesign(self, q, np.array(rabi), np.array(detunings), modes, couplings, error)

    def periods(self) -> list[int]:
        """Every z up to 2N for which `design` can give q = 2π/z. All larger z work too."""
        return [
            z
            for z in range(1, 2 * self.n + 1)
            if all(self._modes_like(target) for target in self._targets(2 * np.pi / z).values())
        ]

    def _targets(self, q: float) -> dict[str, Array]:
        angles = q * (np.arange(self.n) - (self.n - 1) / 2)
        both = {"cos": np.cos(angles), "sin": np.sin(angles)}
        cleaned = {name: np.where(np.abs(v) > _NODE, v, 0) for name, v in both.items()}
        return {name: target for name, target in cleaned.items() if target.any()}

    @cached_property
    def _signs(self) -> Array:
        return np.sign(self.modes) * (np.abs(self.modes) > _NODE)

    def _modes_like(self, target: Array) -> list[int]:
        agreement = np.abs(np.sign(target) @ self._signs)
        return np.flatnonzero(agreement == np.count_nonzero(target)).tolist()

    def _beam(self, target: Array, mode: int, offset: float) -> tuple[float, int, Array, float]:
        """The error, mode, Rabi frequencies and detuning that give target targetᵀ."""
        own = self.frequencies[mode]
        gap = np.abs(np.delete(self.frequencies, mode) - own).min(initial=own)
        detuning = own + offset * gap
        ratio = np.divide(target, self.modes[:, mode], out=np.zeros(self.n), where=target != 0)
        rabi = np.abs(ratio) * np.sqrt(detuning**2 - own**2)
        wanted = np.outer(target, target) - np.diag(target**2)
        return np.abs(self.couplings(rabi, detuning) - wanted).max(), mode, rabi, detuning

    def __repr__(self) -> str:
        return f"IonChain({self.n}, transverse={self.transverse:g}, axial={self.axial:g})"


def _separations(positions: Array) -> Array:
    separations = positions[:, None] - positions
    np.fill_diagonal(separations, np.inf)
    return separations


def _stiffness(positions: Array) -> Array:
    """K, with 1 + 2K the axial Hessian and (transverse / axial)² − K the transverse one."""
    springs = np.abs(_separations(positions)) ** -3
    return np.diag(springs.sum(axis=1)) - springs


def _equilibrium(n: int) -> Array:
    """The minimum of Σ u²/2 + Σ_{i<j} 1/|u_i − u_j|, convex while the ions keep their order."""
    positions = 2 * n**-0.56 * (np.arange(n) - (n - 1) / 2)
    while True:
        separations = _separations(positions)
        force = (np.sign(separations) / separations**2).sum(axis=1) - positions
        move = np.linalg.solve(np.eye(n) + 2 * _stiffness(positions), force)
        squeeze = np.abs(np.diff(move) / np.diff(positions)).max(initial=0)
        positions = positions + move / max(1, 3 * squeeze)
        if squeeze < 1e-9:
            return (positions - positions[::-1]) / 2
