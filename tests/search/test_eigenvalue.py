import numpy as np
import pytest

import tnbound as tb
from tests.truth import family_operators, hamiltonian, reference


def wells(x):
    return np.array([[np.sin(3 * x) + 0.1 * x * x, 0.2], [0.2, np.cos(5 * x)]])


def test_one_parameter_finds_the_deepest_of_many_wells():
    grid = np.linspace(-3, 3, 20001)
    values = np.linalg.eigvalsh([wells(x) for x in grid])[:, 0]
    found = tb.minimize_eigenvalue(wells, (-3, 3))
    assert found.converged
    assert found.floor <= found.value <= values.min() + 1e-8
    assert found.x == pytest.approx(grid[values.argmin()], abs=1e-3)
    assert wells(found.x) @ found.vector == pytest.approx(found.value * found.vector)
    assert "converged" in repr(found)


def test_the_ladder_goes_on_past_a_gamma_that_is_too_weak():
    weak = tb.minimize_eigenvalue(wells, (-3, 3), search=tb.Mengi(gamma=-0.01))
    ladder = tb.minimize_eigenvalue(wells, (-3, 3), search=tb.Mengi(gamma=[-0.01, -30, -60, -120]))
    assert ladder.value < weak.value - 1e-3
    assert ladder.gammas == (-0.01, -30, -60)


def test_two_parameters_with_a_minimum_away_from_the_centre():
    case = reference("blocks")[3]
    o, m = family_operators(np.array(case["weights"]) @ [1, 1j])

    def derivative(x, y):
        shifted = o - complex(x, y) * np.eye(len(o))
        return -2 * shifted.real, -2 * shifted.imag

    for slopes in (None, derivative):
        found = tb.minimize_eigenvalue(
            lambda x, y: hamiltonian(o, m, case["lam"], complex(x, y)),
            [(-1.5, 1.5), (-1.5, 1.5)],
            derivative=slopes,
            search=tb.Mengi(gamma=-2, tol=1e-7),
        )
        assert found.converged
        assert found.value == pytest.approx(case["upper"], abs=1e-6)


def test_a_complex_matrix_with_its_minimum_in_a_corner():
    found = tb.minimize_eigenvalue(lambda x, y: [[x, 1j * y], [-1j * y, -x]], [(-1, 3), (-4, 2)])
    assert found.value == pytest.approx(-5)
    assert found.x == pytest.approx([3, -4])


def test_the_iteration_limit_is_kept_and_reported():
    found = tb.minimize_eigenvalue(wells, (-3, 3), search=tb.Mengi(gamma=-50, max_iterations=4))
    assert (found.iterations, found.converged) == (4, False)
    assert "max_iterations" in found.message


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: tb.minimize_eigenvalue(wells, (3, -3)), "low < high"),
        (lambda: tb.minimize_eigenvalue(wells, [(0, 1)] * 3), "two such pairs"),
        (lambda: tb.minimize_eigenvalue(np.eye(2), (0, 1)), "function"),
        (lambda: tb.minimize_eigenvalue(lambda x: [[0, 1], [x, 0]], (2, 3)), "not Hermitian"),
        (lambda: tb.minimize_eigenvalue(lambda x: [[np.nan]], (0, 1)), "finite"),
        (lambda: tb.minimize_eigenvalue(lambda x: [x, x], (0, 1)), "square"),
        (lambda: tb.minimize_eigenvalue(wells, (0, 1), derivative=lambda x: 1), "2×2"),
        (lambda: tb.minimize_eigenvalue(wells, (0, 1), search=tb.Chords()), "Mengi"),
        (lambda: tb.Mengi(gamma=8), "negative"),
        (lambda: tb.Mengi(tol=0), "tol"),
        (lambda: tb.Chords(max_iterations=0.5), "max_iterations"),
    ],
)
def test_bad_input_is_named(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()
