import pickle
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import tnbound as tb
from tests.truth import block_minimum, energy, family_operators, spin_xyz
from tnbound.solvers.moments import certificate
from tnbound.solvers.moments.program import build_program, triangle

forms = pytest.mark.parametrize("form", ["spin", "pauli"])


def is_below_spectrum(k, lam, s, level):
    """Whether (Jz − s)² − λJx − level has only positive pivots, in exact arithmetic."""
    lam, s, level, pivot = Fraction(lam), Fraction(s), Fraction(level), Fraction(1)
    for i in range(k + 1):
        pivot = (Fraction(k, 2) - i - s) ** 2 - level - lam**2 * i * (k - i + 1) / (4 * pivot)
        if pivot <= 0:
            return False
    return True


def bounds(k, lam, form):
    """The SDP's bracket and the exact G, and the share of G + |λ|k/2 that the SDP proves."""
    obs = tb.structure_factor(k, 0)
    found, exact = tb.block_bound(obs, lam, tb.MomentSDP(form)), tb.block_bound(obs, lam).upper
    assert found.converged
    assert found.lower <= exact <= found.upper + 1e-8 + 1e-13 * abs(exact)
    return (found.lower + abs(lam) * k / 2) / (exact + abs(lam) * k / 2) if lam else 1


@forms
@pytest.mark.parametrize("k", [1, 2, 3, 4, 7, 40])
def test_lower_is_below_the_spectrum_in_exact_arithmetic(form, k):
    landscape = tb.MomentSDP(form).bind(tb.structure_factor(k, 0))
    for lam in (1e-9, 0.01, -1.0, 100.0, 1e6, 1e12):
        for s in (0.0, 0.5, -1.3, k / 2 + 1):
            found = landscape.solve(lam, s)
            assert found.converged
            assert is_below_spectrum(k, lam, s, found.lower)


@forms
@pytest.mark.parametrize("k", [*range(1, 41), 501, 20_000])
def test_lower_never_exceeds_the_block_minimum(form, k):
    for lam in (0.01, 1, 100) if k % 2 == 0 else ((0.01, 0.1, 1, 10, 100)[k // 2 % 5],):
        assert 0.9 < bounds(k, lam, form) <= 1


@forms
@pytest.mark.parametrize("k", [10, 40, 20_000])
@pytest.mark.parametrize("lam", [0.1, 1, 10, 0, -1, 1e6])
def test_strength(form, k, lam):
    assert bounds(k, lam, form) >= 0.98


@forms
@given(
    q=st.sampled_from([0, np.pi, np.pi / 2]),
    spins=st.lists(st.sampled_from([0.5, 1]), min_size=1, max_size=4),
    weight=st.complex_numbers(min_magnitude=0.1, max_magnitude=3),
    lam=st.floats(-5, 5),
    s=st.complex_numbers(max_magnitude=3),
)
def test_signs_units_and_the_split(form, q, spins, weight, lam, s):
    sites = np.arange(len(spins))
    weights, fields = weight * np.exp(1j * q * sites), 0.7 * (-1) ** (sites // 2)
    found = tb.ground_state(tb.weighted_spins(weights, fields, spins), lam, s, tb.MomentSDP(form))
    exact = energy(*family_operators(weights, fields, spins), lam, s)
    assert found.energy == pytest.approx(exact, abs=1e-9)
    # The relaxation does not see that Jz is discrete, which is worth at most |f|²/4 on each axis.
    assert exact - 0.51 * abs(weight) ** 2 <= found.lower <= exact + 1e-13


@forms
def test_odd_parts_at_right_angles(form):
    obs = tb.structure_factor(6, np.pi / 2)
    exact = block_minimum(*family_operators(obs.family.weights), 0.3)
    found = tb.block_bound(obs, 0.3, tb.MomentSDP(form))
    assert exact - 0.03 < found.lower <= exact
    assert "MomentSDP" in found.proof


def test_a_point_that_is_not_feasible_is_no_proof():
    program = build_program("spin", 10, 10.0, 0.0)
    rows, columns = triangle(program.sizes)
    identity = 1.0 * (rows == columns)
    gamma, dual, _ = certificate.dual_point(program, 1e-6 * program.matrix @ identity)
    dual += 1e-6 * identity
    assert certificate.is_proof(program, gamma, dual)
    assert not certificate.is_proof(program, gamma + 1e-4, dual)
    # This one meets the equations, so only its negative eigenvalue can give it away.
    assert not certificate.is_proof(
        program, gamma + 1e-3, dual - 1e-3 * program.unit @ program.matrix
    )
    assert not certificate.is_proof(
        replace(program, cost_size=program.cost_size * 1e9), gamma, dual
    )


def crashing(gamma, dual, status):
    raise RuntimeError("no factorisation")


@forms
@pytest.mark.parametrize(
    "spoil",
    [
        crashing,
        lambda gamma, dual, status: (gamma + 0.5, dual, status),
        lambda gamma, dual, status: (np.nan, dual * np.nan, "NumericalError"),
    ],
    ids=["crash", "too high", "nan"],
)
def test_a_failed_solver_gives_the_weaker_bound_and_says_so(monkeypatch, form, spoil):
    honest = certificate.dual_point
    monkeypatch.setattr(certificate, "dual_point", lambda *given: spoil(*honest(*given)))
    for k in (10, 5):
        found = tb.block_bound(tb.structure_factor(k, 0), 2.0, tb.MomentSDP(form))
        assert found.lower == pytest.approx(-k)
        assert not found.converged
        assert "SDP solver failed" in found.message


@pytest.mark.parametrize(
    "obs",
    [
        tb.structure_factor(6, 2.4),
        tb.structure_factor(6, 2 * np.pi / 3),
        tb.weighted_spins([1, 2]),
        tb.weighted_spins([1, 1], [1, 2]),
        tb.Observables([[spin_xyz(1)[0]], [spin_xyz(1)[1]]]),
    ],
)
def test_other_observables_are_refused(obs):
    with pytest.raises(ValueError, match=r"permutation invariant.*Exact\(\) or DMRG\(\)"):
        tb.block_bound(obs, 0 if obs.family is None else 1, tb.MomentSDP())


def test_unknown_form():
    with pytest.raises(ValueError, match="'spin', 'pauli'"):
        tb.MomentSDP(form="boson")


def test_the_result_travels_and_holds_a_true_state():
    found = tb.ground_state(tb.structure_factor(4, np.pi), 1.0, solver=tb.MomentSDP())
    found = pickle.loads(pickle.dumps(found))
    o, m = family_operators(found.obs.family.weights[found.order])
    psi = np.ravel(found.state.to_dense())
    assert np.vdot(psi, (o @ o - m) @ psi) == pytest.approx(found.energy)
    assert found.solver == tb.MomentSDP("spin")


@pytest.mark.parametrize(
    ("form", "n", "q", "k", "rule"),
    [
        ("spin", 12, 0, 5, "worst_block"),
        ("spin", 14, np.pi / 2, 4, "partition"),
        ("pauli", 20_000, np.pi, 20_000, "worst_block"),
    ],
)
def test_curves_lie_just_below_the_exact_ones(form, n, q, k, rule):
    obs, means = tb.structure_factor(n, q), np.array([0.45, 0.49])
    exact = tb.bound_curve(obs, tb.Producible(k), rule).upper(means)
    curve = tb.bound_curve(obs, tb.Producible(k), rule, tb.MomentSDP(form))
    lower = curve.lower(means)
    assert np.all((0.95 * exact < lower) & (lower <= exact))
    assert curve.converged
    assert "MomentSDP" in curve.method
