"""The generated constraints, against the moments of random true states."""

from functools import reduce
from itertools import permutations, product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.truth import spin_xyz, total
from tnbound.solvers.moments.program import build_program, moment_table, triangle

RAISE, COUNT = np.array([[0.0, 0], [1, 0]]), np.diag([0.0, 1])


def collective(up, turned, centre):
    return {"U": up, "L": up.T, "D": turned, "Z": up + up.T - 2 * centre * np.eye(len(up))}


def spin_state(n, centre, rng):
    """Letters, a real mixed state and its moments, from the usual matrices of a spin n/2."""
    x, y, z = spin_xyz(n / 2)
    letters = collective((z + 1j * y).real, n / 2 * np.eye(n + 1) - x, centre)
    root = rng.normal(size=(n + 1, 2))
    power = np.linalg.matrix_power
    return letters, root @ root.T, lambda a, p: power(letters["U"], a) @ power(letters["D"], p)


def pauli_state(n, centre, rng):
    """The same for a permutation-invariant state that has weight in every spin sector."""

    def string(matrices):
        return reduce(np.kron, [*matrices, *[np.eye(2)] * (n - len(matrices))])

    letters = collective(total([RAISE] * n), total([COUNT] * n), centre)
    for (name, a), site in product(zip("uld", (RAISE, RAISE.T, COUNT), strict=True), (0, 2)):
        if site + 2 <= n:
            first, second = (string([np.eye(2)] * j + [a]) for j in (site, site + 1))
            letters[f"{name}{site}"] = first - second
    root = rng.normal(size=(2**n, 2))
    tensor = (root @ root.T).reshape([2] * 2 * n)
    state = sum(tensor.transpose(*p, *np.add(p, n)) for p in permutations(range(n)))
    return (
        letters,
        state.reshape(2**n, -1),
        lambda a, b, c: string([RAISE] * a + [RAISE.T] * b + [COUNT] * c),
    )


STATES = {"spin": spin_state, "pauli": pauli_state}


@pytest.mark.parametrize(
    ("form", "n"), [*(("spin", n) for n in (1, 2, 3, 10)), *(("pauli", n) for n in range(1, 7))]
)
@pytest.mark.parametrize("centre", [0, -2])
def test_true_states_obey_the_constraints(form, n, centre):
    letters, state, moment = STATES[form](n, centre, np.random.default_rng(n))
    state /= np.trace(state)
    table = moment_table(form, n, centre)
    moments = np.array([np.trace(state @ moment(*key)) for key in table.moments])

    def operator(word):
        return reduce(np.matmul, [letters[letter] for letter in word], np.eye(len(state)))

    basis = [operator(word) for words in table.bases for word in words]
    pairs = zip(*triangle(tuple(map(len, table.bases))), strict=True)
    direct = [np.trace(state @ basis[i].T @ basis[j]) for i, j in pairs]
    assert moments @ table.entries.astype(float) == pytest.approx(direct, abs=1e-8)
    terms = [np.trace(state @ operator(word)) for word in ("", "Z", "ZZ", "D")]
    assert moments @ table.energy.astype(float) == pytest.approx(terms, abs=1e-10)


def test_the_spin_basis_spans_all_thirteen_moments():
    letters = spin_state(10, 0, np.random.default_rng(0))[0]
    (words,) = moment_table("spin", 10, 0).bases
    ours = [reduce(np.matmul, [letters[a] for a in word], np.eye(11)) for word in words]
    first = spin_xyz(5)
    papers = [np.eye(11), *first, *(a @ b for a, b in product(first, first))]
    for matrices in (ours, papers, ours + papers):
        assert np.linalg.matrix_rank(np.reshape(matrices, (-1, 121))) == 9


@pytest.mark.parametrize(("form", "sizes"), [("spin", (9,)), ("pauli", (10, 12, 9))])
@given(n=st.sampled_from([4, 41, 20_000, 10**7]), power=st.floats(-3, 3), s=st.floats(-2, 2))
def test_programs_keep_their_size_and_conditioning(form, sizes, n, power, s):
    program = build_program(form, n, 10**power, s)
    assert program.sizes == sizes
    assert program.matrix @ program.matrix.T == pytest.approx(np.eye(len(program.cost)), abs=1e-12)
