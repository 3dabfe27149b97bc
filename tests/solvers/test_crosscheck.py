import numpy as np
import pytest

import tnbound as tb
from tests.truth import spin_xyz


def alternating():
    x, y, z = spin_xyz(0.5)
    return tb.Observables([[z + 0.3j * y, 0.5 * y] * 3], [[x, x + 0.2 * z] * 3])


@pytest.mark.parametrize(
    "obs", [tb.structure_factor(10, 2.4), tb.structure_factor(30, np.pi / 3), alternating()]
)
def test_dmrg_agrees_in_energy_gradient_and_state(obs):
    check = tb.cross_check(obs, -1.5, 0.2 + 0.1j, tb.DMRG(tol=1e-10))
    assert -1e-11 < check.energy_error < 1e-10 * obs.n
    assert check.gradient_error < 1e-4
    assert check.overlap == pytest.approx(1, abs=1e-8)
    assert "overlap" in repr(check)


def test_a_poor_state_is_exposed():
    check = tb.cross_check(tb.structure_factor(10, 2.4), 0.3, solver=tb.DMRG(max_bond=2))
    assert check.energy_error > 1e-2
    assert check.overlap < 0.99
    assert "NOT converged" in repr(check)
