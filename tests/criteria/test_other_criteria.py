"""Dicke's, Fisher's and Wineland's criteria, against dense states."""

from functools import reduce

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import tnbound as tb
from tests.truth import best_state, family_operators, spin_xyz, total
from tnbound.cli.main import main


def block_state(rng, weights, kind):
    ones = np.array([index.bit_count() for index in range(2 ** len(weights))])
    if kind == "dicke":
        psi = 1.0 * (ones == len(weights) // 2)
    elif kind == "ghz":
        psi = 1.0 * (ones % len(weights) == 0)
    elif kind == "squeezed":
        psi = best_state(*family_operators(weights), 10 ** rng.uniform(-2, 0.5))
    else:
        psi = rng.normal(size=(len(ones), 2)) @ [1, 1j]
    return psi / np.linalg.norm(psi)


def fisher(rho, operator):
    weights, basis = np.linalg.eigh(rho)
    sums, gaps = np.add.outer(weights, weights), np.subtract.outer(weights, weights)
    entries = np.abs(basis.conj().T @ operator @ basis) ** 2
    return 2 * np.sum(entries * gaps**2 / np.maximum(sums, 1e-13))


@settings(max_examples=40)
@given(
    st.integers(0, 10**6),
    st.integers(1, 4),
    st.sampled_from(["dicke", "ghz", "squeezed", "random"]),
    st.booleans(),
)
def test_producible_states_are_never_certified_higher(seed, k, kind, mixed):
    rng, n = np.random.default_rng(seed), 6
    weights = np.exp(1j * rng.choice([0, 0, 0, np.pi / 2, 0.4]) * np.arange(n))
    cuts = [range(first, n, k) for first in [k, rng.integers(1, k + 1)][: 1 + mixed]]
    states = [
        reduce(np.kron, [block_state(rng, w, kind) for w in np.split(weights, c)]) for c in cuts
    ]
    rho = sum(np.outer(psi, psi.conj()) for psi in states) / len(states)
    (o, x), y = family_operators(weights), total([spin_xyz(0.5)[1]] * n)
    variance = max(np.trace(rho @ abs(o) ** 2).real - abs(np.trace(rho @ o)) ** 2, 0) / n + 1e-12
    transverse = np.trace(rho @ (x @ x + y @ y)).real / (n / 2 * (n / 2 + 1))
    obs, contrast = tb.weighted_spins(weights), 2 * np.trace(rho @ x).real / n
    assert tb.certify_dicke(obs, variance, min(transverse, 1) * (1 - 1e-12)).depth <= k
    information = (fisher(rho, o.real) + fisher(rho, o.imag)) / n * (1 - 1e-10)
    verdict = tb.certify_fisher(obs, information)
    assert verdict.depth <= k and verdict.parts >= len(cuts[0]) + 1
    if abs(contrast) > 1e-3:
        wineland = tb.Quoted(wineland_db=10 * np.log10(4 * variance / contrast**2))
        assert tb.certify_shots(obs, wineland).depth <= k


@pytest.mark.parametrize("n", [2, 7, 100])
def test_ideal_states_show_their_full_depth(n):
    obs, odd = tb.structure_factor(n), n % 2 / 4
    assert tb.certify_dicke(obs, 0, 1 - odd / (n / 2 * (n / 2 + 1))).depth == n
    assert tb.certify_fisher(obs, n).depth == n


def test_dicke_shots_show_a_depth_that_the_state_has():
    rng, n, k = np.random.default_rng(0), 40, 20
    x = spin_xyz(k / 2)[0]
    levels, basis = np.linalg.eigh(x)
    readings = rng.multinomial(n // k, basis[k // 2] ** 2, 4000) @ levels.round(9)
    obs = tb.structure_factor(n)
    verdict = tb.certify_shots(obs, np.zeros(4000), transverse_shots=readings, scale="spin")
    assert verdict.criterion == "dicke" and 3 <= verdict.depth <= k and tb.verify(verdict.record())


@pytest.mark.parametrize("temperature", [0.2, 1.0])
def test_the_spectrum_of_a_heisenberg_ring_gives_its_fisher_information(temperature):
    n, spins = 8, spin_xyz(0.5)
    sites = [[total([a * (i == j) for i in range(n)]) for a in spins] for j in range(n)]
    h = sum(a @ b for j in range(n) for a, b in zip(sites[j], sites[j - 1], strict=True)).real
    o = sum((-1) ** j * sites[j][2] for j in range(n))
    energies, basis = np.linalg.eigh(h)
    chances = np.exp(-energies / temperature) / np.exp(-energies / temperature).sum()
    lines = (basis.T @ o @ basis) ** 2 * chances / n
    edges = np.linspace(-0.0005, 8.0005, 8002)
    gaps = np.subtract.outer(energies, energies)
    s, omega = np.histogram(gaps, edges, weights=lines)[0] / 0.001, edges[1:] - 0.0005
    truth = fisher(basis * chances @ basis.T, o) / n
    chi = np.pi * -np.expm1(-omega / temperature) * s
    assert tb.fisher_from_spectrum(omega, chi, temperature) == pytest.approx(truth, rel=1e-3)
    kelvin = f"{temperature / 0.08617333262}K"
    found = tb.fisher_from_spectrum(omega, s, kelvin, energy_unit="meV", kind="s")
    assert found == pytest.approx(truth, rel=1e-3)


def test_a_spectrum_file(tmp_path, capsys):
    omega = np.linspace(0, 2, 201)
    table = np.transpose([omega, np.pi * omega * (2 - omega)])
    np.savetxt(tmp_path / "chi.csv", table, delimiter=",", header="energy (meV),chi", comments="")
    line = "certify --criterion fisher --n 1000 --q pi --temperature 0.01K --spectrum"
    assert main([*line.split(), str(tmp_path / "chi.csv")]) == 0
    said = capsys.readouterr().out
    assert "Depth 6 " in said and "normalisation" in said and "zero outside" in said


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda obs: tb.certify_dicke(obs, 0.01, 1.1), "transverse"),
        (lambda obs: tb.certify_fisher(obs, 11), "the most"),
        (lambda obs: tb.fisher_from_spectrum([0, 1], [0, 1], -1), "negative"),
        (lambda obs: tb.fisher_from_spectrum([0, 2, 1, 3], [0, 1, 1, 1], 1), "out of order"),
        (lambda obs: tb.fisher_from_spectrum([0, 1, 1, 3], [0, 1, 2, 1], 1), "repeated"),
        (lambda obs: tb.fisher_from_spectrum([0, 1, 2], [0, 99, 0], 1, obs=obs), "sum rule"),
    ],
)
def test_bad_input_is_named(call, words):
    with pytest.raises(ValueError, match=words):
        call(tb.structure_factor(10))
