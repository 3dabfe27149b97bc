import numpy as np
import pytest

import tnbound as tb
from tests.truth import family_operators, hamiltonian, total
from tnbound.networks.states import dense_tensors, right_canonical, user_state


def merged_ground_tensors(obs, lam, s):
    block = obs.reduction.block
    h = hamiltonian(*family_operators(block.weights, block.fields, block.spins), abs(lam), s)
    return dense_tensors(3 * np.linalg.eigh(h)[1][:, 0], block.dims)


@pytest.mark.parametrize("lam", [0.7, -0.7])
@pytest.mark.parametrize("axes", ["zx", "yz"])
@pytest.mark.parametrize(
    "sites",
    [
        ([1j, 1, -1, 0.5 + 1j, -1j, 1], [1, -1, 1, 0.4, 1, 1], [0.5, 1, 0.5, 0.5, 0.5, 1.5]),
        ([1, np.exp(-0.3j), np.exp(-0.6j)], 1.0, [0.5, 1, 1.5]),
        ([1, -1, 1], 1.0, 0.5),
        ([-1j], -1.0, 1.5),
    ],
)
def test_merging_turns_frames_and_order_are_undone(sites, axes, lam):
    obs, s = tb.weighted_spins(*sites, axes=axes), 0.3 - 0.2j
    state, order = user_state(obs, obs.reduction, lam, merged_ground_tensors(obs, lam, s))
    h = hamiltonian(total(obs.variances[0]), total(obs.means[0]), lam, s)
    psi = np.ravel(state.to_dense())
    assert list(order) == list(range(obs.n))
    assert np.linalg.norm(psi) == pytest.approx(1, abs=1e-12)
    assert np.vdot(psi, h @ psi).real == pytest.approx(np.linalg.eigvalsh(h)[0], abs=1e-10)


def test_a_long_state_comes_with_its_order():
    obs = tb.structure_factor(30, np.pi / 2)
    state, order = user_state(obs, obs.reduction, 2.0, merged_ground_tensors(obs, 2.0, 0))
    half = hamiltonian(*family_operators([1.0], 1.0, 7.5), 2.0, 0)
    assert sorted(order) == list(range(30))
    energy = state.H @ tb.hamiltonian_mpo(obs.select(order), 2.0).apply(state)
    assert energy == pytest.approx(2 * np.linalg.eigvalsh(half)[0], abs=1e-9)


def test_a_state_too_long_to_build_is_refused():
    obs = tb.structure_factor(30_000)
    with pytest.raises(ValueError, match="limit"):
        user_state(obs, obs.reduction, 1.0, [np.ones((1, 30_001, 1))])


def test_canonical_form_keeps_a_complex_state():
    vector = np.random.default_rng(0).normal(size=(24, 2)) @ [1, 1j]
    a, b, c = right_canonical(dense_tensors(vector, [2, 3, 4]))
    rebuilt = np.einsum("api,iqj,jrb->pqr", a, b, c).ravel()
    assert np.allclose(rebuilt, vector / np.linalg.norm(vector))
