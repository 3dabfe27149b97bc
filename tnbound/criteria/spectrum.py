"""The Fisher information of a thermal state from its spectrum, after Hauke et al. (2016)."""

import re
from typing import NamedTuple

import numpy as np

from tnbound.model.limits import greatest_square
from tnbound.model.observables import Observables
from tnbound.support.checks import finite_array, finite_number, one_of
from tnbound.support.types import Array, RealLike

#: Each unit in meV, from the exact SI values of k_B, h and e. A frequency stands for hν.
UNITS = {
    "meV": 1.0,
    "eV": 1e3,
    "ueV": 1e-3,
    "K": 8.617333262e-2,
    "mK": 8.617333262e-5,
    "THz": 4.135667696,
    "GHz": 4.135667696e-3,
}
KINDS = ("chi", "s")


class Integral(NamedTuple):
    """A Fisher information per spin, with what was assumed."""

    fisher: float
    error: float
    notes: tuple[str, ...]


def fisher_from_spectrum(
    omega: RealLike,
    chi: RealLike,
    temperature: float | str,
    *,
    energy_unit: str | None = None,
    kind: str = "chi",
    obs: Observables | None = None,
) -> float:
    """F_Q/N = (4/π) ∫ tanh(ω/2T) χ″(ω) dω over ω > 0, for a state in thermal equilibrium.

    The integrand is taken as straight between the energies given, and as zero beyond them.

    Args:
        omega: the energies, rising or falling. Negative ones are left out.
        chi: χ″ = π(1 − e^(−ω/T)) S per spin and per unit of ``omega``. S is normalised so that its
            integral over all ω is ⟨O†O⟩/N, for one spin component, with Sz = ±1/2 and no g-factor.
        temperature: T in the unit of ``omega`` (ħ = k_B = 1), or with its own, as ``"6K"``.
        energy_unit: that of ``omega``, such as ``"meV"``. A temperature with a unit needs it.
        kind: ``"s"`` if ``chi`` holds S(q, ω) and not χ″.
        obs: if given, a spectrum with more weight than these spins can have is refused.

    Examples:
        >>> omega = np.linspace(0, 2, 201)
        >>> round(tb.fisher_from_spectrum(omega, np.pi * omega * (2 - omega), temperature=0), 3)
        5.333
    """
    return integral(omega, chi, None, temperature, energy_unit, kind, obs).fisher


def integral(
    omega: RealLike,
    values: RealLike,
    errors: RealLike | None,
    temperature: float | str,
    energy_unit: str | None,
    kind: str,
    obs: Observables | None,
) -> Integral:
    """`fisher_from_spectrum`, for values with independent ``errors``."""
    heat, structure = _temperature(temperature, energy_unit), one_of("kind", kind, KINDS) == "s"
    table = _sorted(omega, values, errors)
    energy, values, errors = table[:, table[0] >= 0]
    if len(energy) < 2:
        raise ValueError("A spectrum needs two energies of 0 or more. Is energy loss negative?")
    widths = np.convolve(np.diff(energy), [0.5, 0.5])
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        ratio = energy / heat if heat else np.full(len(energy), np.inf)
        tanh, to_chi = np.tanh(ratio / 2), -np.pi * np.expm1(-ratio) if structure else 1.0
        weights = 4 / np.pi * widths * tanh * to_chi
        # The elastic line carries no Fisher information, and χ″ does not tell its weight.
        totals = np.where(tanh > 0, widths * to_chi / (np.pi * tanh), 0)
    fisher, error = float(weights @ values), float(np.linalg.norm(weights * errors))
    if fisher < -5 * error:
        raise ValueError("The spectrum is negative at positive energies. Check its sign.")
    weight = float(totals @ values - 5 * np.linalg.norm(totals * errors))
    if obs is not None and weight > 1.02 * (most := greatest_square(obs) / obs.n):
        raise ValueError(
            f"The spectrum breaks the sum rule: it gives ⟨O†O⟩/N ≥ {weight:.4g}, and these spins "
            f"allow {most:.4g}. It must be per spin and per unit of energy, with Sz = ±1/2."
        )
    unit = f" {energy_unit}" if energy_unit else ""
    notes = (
        f"The spectrum was read as {'S(q, ω)' if structure else 'χ″ = π(1 − exp(−ω/T)) S'} per "
        "spin, where S integrates to ⟨O†O⟩/N, for one component with Sz = ±1/2 and no g-factor. "
        "The depth grows in proportion to that normalisation.",
        f"The state is taken as thermal at T = {heat:.6g}{unit}, and the spectrum as the same at q "
        f"and −q, straight between its points, and zero outside "
        f"{energy[0]:g} … {energy[-1]:g}{unit}.",
        *["Its errors are taken as independent: one common to all is not covered."] * bool(error),
    )
    return Integral(max(fisher, 0.0), error, notes)


def _sorted(omega: RealLike, values: RealLike, errors: RealLike | None) -> Array:
    columns = [finite_array("omega", omega), finite_array("chi", values)]
    columns.append(0 * columns[1] if errors is None else finite_array("errors", errors))
    if columns[0].ndim != 1 or len({column.shape for column in columns}) > 1:
        raise ValueError("The spectrum needs one value for each energy, as lists of equal length.")
    table = np.array(columns)
    if (table[2] < 0).any():
        raise ValueError(
            "An error bar of the spectrum is negative. Check the order of its columns."
        )
    table = table[:, np.diff(table, prepend=np.nan).any(axis=0)]
    steps = np.diff(table[0])
    if len(wrong := np.flatnonzero(steps * np.sign(steps.sum()) <= 0)):
        cause = "is out of order" if steps[wrong[0]] else "is repeated with another value"
        raise ValueError(
            f"The energy {table[0, wrong[0] + 1]:g} {cause}, as if several scans or q were mixed. "
            "Give one scan, sorted by energy, and average any repeats."
        )
    return table[:, ::-1] if steps.sum() < 0 else table


def _temperature(temperature: float | str, energy_unit: str | None) -> float:
    """T in the unit of the energies."""
    one_of("energy_unit", energy_unit, (None, *UNITS))
    number, unit = temperature, ""
    if isinstance(temperature, str):
        found = re.fullmatch(rf"\s*([-+.\deE]+?)\s*({'|'.join(UNITS)}|)\s*", temperature)
        if found is None:
            raise ValueError(f"Write the temperature {temperature!r} as in 0.5, 6K or 0.5meV.")
        number, unit = found.groups()
    heat = finite_number("temperature", number)
    if heat < 0:
        raise ValueError(f"temperature = {temperature} is negative: it must be 0 or more.")
    if unit and energy_unit:
        return heat * UNITS[unit] / UNITS[energy_unit]
    if unit:
        raise ValueError(f"The temperature is in {unit}: give energy_unit too, such as 'meV'.")
    if energy_unit and heat:
        raise ValueError(
            f"The energies are in {energy_unit}, so the temperature needs a unit: write {heat:g}K "
            f"or {heat:g}{energy_unit}."
        )
    return heat
