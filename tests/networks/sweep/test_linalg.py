import numpy as np
import pytest

from tnbound.networks.sweep.linalg import eigenrows, orthonormal_rows

RNG = np.random.default_rng(0)
SQUARE = RNG.normal(size=(30, 30, 2)) @ [1, 1j]
GRADED = np.outer(10.0 ** -np.arange(30), 10.0 ** -np.arange(30))


@pytest.mark.parametrize(
    "half",
    [
        SQUARE,
        SQUARE.real,
        SQUARE.real * GRADED,
        SQUARE[:1, :1],
        np.zeros((4, 4)),
        np.ones((6, 6)),
        np.kron(np.eye(3), SQUARE[:2, :2]),
        1e-60 * SQUARE.real,
    ],
)
def test_eigenrows_diagonalise(half):
    matrix = half + half.conj().T
    values, rows = eigenrows(matrix.copy())
    assert np.abs(rows @ rows.conj().T - np.eye(len(half))).max() < 1e-14
    error = np.abs(rows @ matrix @ rows.conj().T - np.diag(values)).max()
    assert error <= 1e-14 * np.linalg.norm(matrix)


def test_nearly_dependent_rows_come_out_orthonormal():
    rows = np.vander(np.linspace(0.1, 1, 30), 25).T @ SQUARE
    rows[3], rows[7] = 0, rows[6]
    basis = orthonormal_rows(rows.copy())
    assert np.abs(basis @ basis.conj().T - np.eye(len(basis))).max() < 1e-14
    assert np.abs(rows @ basis.conj().T @ basis - rows).max() < 1e-13
