import numpy as np
import pytest

import tnbound as tb

B13 = [1, 0.4756, 0.1256, -0.1245, -0.3028, -0.4231, -0.4929, -0.5157]
B14 = [1, 0.8091, 0.6509, 0.5085, 0.3752, 0.2475, 0.1230, 0]


def test_the_papers_modes():
    modes = tb.IonChain(15).modes
    assert modes[:, 12] / modes[0, 12] == pytest.approx(B13 + B13[-2::-1], abs=5e-5)
    assert modes[:, 13] / modes[0, 13] == pytest.approx(B14 + [-b for b in B14[-2::-1]], abs=5e-5)


def test_three_ions_in_closed_form():
    chain = tb.IonChain(3, transverse=8, axial=2)
    assert chain.positions == pytest.approx(np.cbrt(1.25) * np.array([-1, 0, 1]))
    assert chain.frequencies**2 == pytest.approx([64 - 4 * 2.4, 64 - 4, 64])
    assert chain.buckling == pytest.approx(2 * np.sqrt(2.4))


def test_a_long_chain_is_in_equilibrium():
    u = tb.IonChain(200).positions
    push = [sum(np.sign(a - b) / (a - b) ** 2 for b in u if b != a) for a in u]
    assert push == pytest.approx(u, abs=1e-9)


def test_couplings_of_two_ions():
    couplings = tb.IonChain(2, transverse=3).couplings([2, 5], 4)
    assert couplings[0, 1] == pytest.approx(10 * (0.5 / (16 - 9) - 0.5 / (16 - 8)))


def test_the_papers_design():
    chain, q = tb.IonChain(15), 2 * np.pi / 16
    design = chain.design(q)
    assert design.modes == (12, 13)
    assert (design.rabi >= 0).all()
    made = chain.couplings(design.rabi, design.detunings)
    assert np.abs(made - tb.cosine_couplings(15, q)).max() == pytest.approx(design.error)
    assert 0 < design.error < 0.05
    assert chain.design(q, offset=1e-3).error == pytest.approx(design.error / 10, rel=0.05)
    assert "b13" in repr(design)


@pytest.mark.parametrize("n", [2, 5, 8, 12])
def test_exactly_the_listed_periods_work(n):
    chain = tb.IonChain(n)
    for z in range(1, 3 * n):
        if z in chain.periods() or z > 2 * n:
            assert chain.design(2 * np.pi / z, offset=1e-7).error < 1e-2
        else:
            with pytest.raises(ValueError, match="signs"):
                chain.design(2 * np.pi / z)


def test_a_poor_design_loses_depth():
    chain, q = tb.IonChain(6), 2 * np.pi / 7
    assert chain.design(q).depth > chain.design(q, offset=0.9).depth


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: tb.IonChain(15, transverse=6), "buckle"),
        (lambda: tb.IonChain(0), "at least 1"),
        (lambda: tb.IonChain(3).couplings(1, tb.IonChain(3).frequencies[1]), "resonance"),
        (lambda: tb.IonChain(3).couplings([1, -1, 1], 11), "negative"),
        (lambda: tb.IonChain(3).couplings([1, 1], 11), "each ion"),
        (lambda: tb.IonChain(3).design(1, offset=1), "offset"),
    ],
)
def test_bad_input(call, words):
    with pytest.raises(ValueError, match=words):
        call()
