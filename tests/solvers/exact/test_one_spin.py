from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import eigh_tridiagonal

from tnbound.solvers.exact.spins.one_spin import spin_energy, spin_state


def lies_below_the_spectrum(level, spin, weight, field, shift):
    """A Sturm count in rational arithmetic, with no rounding at all."""
    level, spin, weight, field, shift = map(Fraction, (level, spin, weight, field, shift))
    pivot, n = Fraction(1), int(2 * spin)
    for i in range(n + 1):
        pivot = (weight * (spin - i) - shift) ** 2 - level - field**2 * i * (n - i + 1) / 4 / pivot
        if pivot <= 0:
            return False
    return True


@settings(max_examples=150)
@given(
    levels=st.integers(2, 80),
    weight=st.sampled_from([1.0, -0.3, 0.0, 1e-5, 700.0]),
    power=st.floats(-12, 12),
    shift=st.sampled_from([0.0, 0.5, 0.49999999, -3.3, 25.0, 1e5]),
)
def test_the_bound_holds_in_exact_arithmetic_and_is_tight(levels, weight, power, shift):
    spin, field = (levels - 1) / 2, 10.0**power
    found = spin_state(spin, weight, field, shift)
    excess = abs(found.upper + field * spin)
    width = 1e-13 * (excess + field * spin + abs(shift) * excess**0.5) + 1e-28 * shift**2
    assert lies_below_the_spectrum(found.lower, spin, weight, field, shift)
    assert not lies_below_the_spectrum(found.lower + width, spin, weight, field, shift)
    assert 0 <= found.upper - found.lower <= width


@pytest.mark.parametrize("spin", [0.5, 40, 1500.5])
@pytest.mark.parametrize("lam", [1e-3, 2.0, 1e5])
@pytest.mark.parametrize("share", [0.0, 0.013, -0.9, 3.0])
def test_energy_and_means_match_the_whole_matrix(spin, lam, share):
    m = np.arange(spin, -spin - 1, -1)
    hops = np.sqrt(spin * (spin + 1) - m[1:] * (m[1:] + 1)) / 2
    values, vectors = eigh_tridiagonal(
        (m - share * spin) ** 2, -lam * hops, select="i", select_range=(0, 0), tol=1e-300
    )
    psi, found = vectors[:, 0], spin_state(spin, 1.0, lam, share * spin)
    assert found.upper == pytest.approx(values[0], rel=1e-12, abs=1e-11)
    assert found.sx == pytest.approx(2 * hops @ (psi[1:] * psi[:-1]), rel=1e-7)
    assert found.sz == pytest.approx(m @ psi**2, abs=1e-6)


def test_spin_one_has_its_closed_form():
    found = spin_energy(1, 0.7)
    assert found.lower <= 0.5 - np.hypot(0.5, 0.7) == pytest.approx(found.lower, abs=1e-14)
    assert found.mean == pytest.approx(0.7 / np.hypot(0.5, 0.7))


@pytest.mark.parametrize("lam", [0.0, 1e-300, 1e-30])
@pytest.mark.parametrize(("spin", "energy"), [(3, 0.0), (3.5, 0.25)])
def test_no_field_leaves_the_least_square(lam, spin, energy):
    found = spin_energy(spin, lam)
    assert energy - 1e-14 < found.lower <= energy == pytest.approx(found.upper)


@pytest.mark.parametrize("lam", [1.0, 1e4])
def test_a_huge_spin_is_an_oscillator_and_needs_few_levels(lam):
    spin = 1e7
    found = spin_state(spin, 1.0, lam, 0.0)
    assert found.lower + lam * spin == pytest.approx(
        (np.sqrt(lam * (lam + 2 * spin)) - lam) / 2, rel=1e-4
    )
    assert found.upper - found.lower < 1e-15 * lam * spin
    assert len(found.amplitudes) < 10_000


def test_a_negative_field_is_refused():
    with pytest.raises(ValueError, match="modulus"):
        spin_energy(2, -1.0)
