import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import tnbound as tb
from tests.truth import energy, family_operators, spin_xyz, total
from tnbound.model.records import observables_from, observables_record
from tnbound.model.reduction import MergedSpins, split_axes

SX, SY, SZ = spin_xyz(0.5)


@given(st.integers(0, 10**6))
def test_normal_form_keeps_the_energy(seed):
    rng = np.random.default_rng(seed)
    weights = rng.choice([1, -1, 1j, -1j, 0.6 + 0.2j, -0.6 - 0.2j, 0], 5)
    fields, spins = rng.choice([1, -1, 0.5, 0], 5), rng.choice([0.5, 1.0], 5, p=[0.8, 0.2])
    lam, s = rng.normal(), complex(*rng.normal(size=2))
    block = tb.weighted_spins(weights, fields, spins).reduction.block
    assert (block.fields >= 0).all()
    merged = energy(*family_operators(block.weights, block.fields, block.spins), abs(lam), s)
    assert merged == pytest.approx(
        energy(*family_operators(weights, fields, spins), lam, s), abs=1e-11
    )


def test_a_block_cannot_hold_a_negative_field():
    with pytest.raises(ValueError, match="negative field"):
        MergedSpins(np.ones(2, complex), np.array([1.0, -1.0]), np.full(2, 0.5))


@pytest.mark.parametrize(
    ("q", "zeta"), [(0, 1), (np.pi, 1), (np.pi / 2, 2), (6 * np.pi / 7, 7), (-np.pi / 8, 8)]
)
def test_rational_q_merges_exactly(q, zeta):
    obs = tb.structure_factor(50_000, q)
    assert len(obs.reduction.block) == zeta
    assert obs.reduction.slack(1.0) == 0
    assert (split_axes(obs.reduction.block) is not None) == (zeta <= 2)
    np.testing.assert_allclose(
        obs.family.weights[:40], np.exp(1j * q * np.arange(1, 41)), atol=1e-13
    )


def test_snapping_is_paid_for():
    weights = np.array([1, 1 + 8e-12, 1 + 1.6e-11])
    reduction = tb.weighted_spins(weights).reduction
    assert len(reduction.block) == 1
    moved = energy(*family_operators(weights), 9.0, 0) - energy(
        *family_operators([1, 1, 1]), 9.0, 0
    )
    assert 1e-12 < abs(moved) <= reduction.slack(9.0)


@pytest.mark.parametrize("axes", ["zx", "xz", "xy", "yx", "yz", "zy", "zz"])
def test_any_pair_of_axes(axes):
    spins = [0.5, 1.0, 1.5]
    obs = tb.structure_factor(3, 0.7, spins, axes=axes)
    o, m = ([spin_xyz(s)["xyz".index(axis)] for s in spins] for axis in axes)
    weighted = [np.exp(0.7j * (j + 1)) * matrix for j, matrix in enumerate(o)]
    np.testing.assert_allclose(total(obs.variances[0]), total(weighted), atol=1e-13)
    np.testing.assert_allclose(total(obs.means[0]), total(m), atol=1e-13)
    assert (obs.family is None) == (axes == "zz")


def test_the_family_is_recognised_in_any_basis_and_only_there():
    rng = np.random.default_rng(0)
    u = np.linalg.qr(rng.normal(size=(3, 3)) + 1j * rng.normal(size=(3, 3)))[0]
    sx, _, sz = (u @ matrix @ u.conj().T for matrix in spin_xyz(1.0))
    family = tb.Observables([[(1 + 2j) * sz, SY]], [[-0.3 * sx, SZ]]).family
    np.testing.assert_allclose(np.abs(family.weights), [5**0.5, 1])
    np.testing.assert_allclose(np.abs(family.fields), [0.3, 1])
    assert tb.Observables([[SZ]], [[SX + 1e-9 * SZ]]).family is None
    assert tb.Observables([[SZ + 1j * SY]], [[SX]]).family is None


def test_lattice_weights():
    obs = tb.structure_factor(positions=[[0, 0], [1, 0], [1, 2]], q=[0.3, 0.5])
    np.testing.assert_allclose(obs.family.weights, np.exp(1j * np.array([0, 0.3, 1.3])))


@pytest.mark.parametrize(
    "obs",
    [
        tb.structure_factor(11, np.pi / 2, axes="yz"),
        tb.structure_factor(positions=[[0, 0], [1, 2]], q=[0.3, 0.5], spin=[0.5, 1]),
        tb.Observables([[SX + 1j * SY], [SZ]], [[SY]]),
    ],
)
def test_records_rebuild_the_observables(obs):
    again = observables_from(json.loads(json.dumps(observables_record(obs))))
    for ours, theirs in zip(obs.variances + obs.means, again.variances + again.means, strict=True):
        assert all(map(np.array_equal, ours, theirs))


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: tb.structure_factor(0, 1.0), "at least 1"),
        (lambda: tb.structure_factor(2.5, 1.0), "whole number"),
        (lambda: tb.structure_factor(3, np.nan), "NaN"),
        (lambda: tb.structure_factor(10**12, 0), "limit"),
        (lambda: tb.structure_factor(3, 1.0, spin=0.7), "spin must be"),
        (lambda: tb.structure_factor(positions=np.eye(2), q=[1, 2, 3]), "component"),
        (lambda: tb.structure_factor(3, axes="zw"), "axes"),
        (lambda: tb.weighted_spins([]), "each site"),
        (lambda: tb.weighted_spins([1, 1], fields=[1, 1, 1]), "3 entries for 2 sites"),
        (lambda: tb.weighted_spins([1, 1], fields=1j), "real"),
        (lambda: tb.Observables([[SZ]], [[SX + 1j * SY]]), "not Hermitian"),
        (lambda: tb.Observables([[SZ, SZ]], [[SX]]), "1 sites"),
        (lambda: tb.Observables([[SZ]], [[np.eye(3)]]), "same shape"),
        (lambda: tb.Observables([SZ, SZ], [SX, SX]), "square matrix"),
        (lambda: tb.Producible(0), "at least 1"),
        (lambda: tb.Wide(), "either k"),
        (lambda: tb.Blocks([[0, 0]]), "repeats"),
    ],
)
def test_bad_input_is_named(make, words):
    with pytest.raises(ValueError, match=words):
        make()
