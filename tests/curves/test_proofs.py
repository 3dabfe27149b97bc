"""Each proof for large systems, forced on a small one, against every partition solved exactly."""

from functools import cache
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import tnbound as tb
from tests.truth import block_minimum, family_operators, reference, spin_xyz
from tnbound.blocks.effort import budgets
from tnbound.blocks.lower.protocol import Attempt
from tnbound.blocks.lower.schedule import PROOFS
from tnbound.blocks.subproblem import Subproblem, product_state
from tnbound.curves.proofs.table import CLASS_PROOFS
from tnbound.curves.routes import choose
from tnbound.curves.routes.all_at_once import AllAtOnce

KINDS = ("real", "few phases", "many phases", "weights and phases")


def chain(rng, kind, n):
    sizes = np.ones(n) if kind in KINDS[1:3] else rng.uniform(0.1, 1.3, n)
    phases = {"real": np.pi, "few phases": np.pi / 3}.get(kind, rng.uniform(0.1, 3)) * np.arange(n)
    fields = sizes if rng.random() < 0.5 else np.ones(n)
    return sizes * np.exp(1j * phases), fields


def cheapest_partition(weights, fields, k, lam):
    """g(λ), from above and to rounding."""

    @cache
    def block(sites):
        return block_minimum(*family_operators(weights[[*sites]], fields[[*sites]]), lam)

    @cache
    def best(rest):
        others = (c for size in range(k) for c in combinations(rest[1:], size))
        costs = (
            block((rest[0], *c)) + best(tuple(j for j in rest[1:] if j not in c)) for c in others
        )
        return min(costs) if rest else 0.0

    return best(tuple(range(len(weights)))) / len(weights)


@pytest.mark.parametrize("kind", KINDS)
@settings(max_examples=5)
@given(st.integers(0, 10**6), st.integers(2, 4), st.sampled_from([0.05, 0.4, 1.5, 8.0]))
def test_every_proof_for_a_class_lies_below_its_best_partition(kind, seed, k, lam):
    weights, fields = chain(np.random.default_rng(seed), kind, 6)
    truth, asked = cheapest_partition(weights, fields, k, lam), []
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(choose, "ROUTES", (asked.append, choose.all_at_once))
        tb.bound_curve(tb.weighted_spins(weights, fields), tb.Producible(k), effort=0.1).prove(lam)
    proofs = [proof for row in CLASS_PROOFS if (proof := row(asked[0])) is not None]
    lines = [line for proof in proofs if (line := proof.prove(lam, 1e-4, -np.inf)) is not None]
    assert len(lines) >= 2 and all(line.g <= truth + 1e-12 for line in lines)
    assert AllAtOnce(asked[0], CLASS_PROOFS).attain(lam, 1e-4).value >= truth - 1e-7


@pytest.mark.parametrize("proof", PROOFS, ids=lambda proof: proof.__name__)
@settings(max_examples=6)
@given(st.integers(0, 10**6), st.sampled_from([0.1, 1.0, -3.0]))
def test_every_proof_for_a_block_lies_below_its_minimum(proof, seed, lam):
    rng = np.random.default_rng(seed)
    weights, fields = chain(rng, KINDS[3], 4)
    weights[0] *= 1e-3
    obs = tb.weighted_spins(weights, fields)
    if proof.__name__ == "by_shares":
        x, y, z = spin_xyz(0.5)
        obs = tb.Observables([[f * z + 0.3 * y for f in weights]], [[x + 0.2 * z] * 4])
    attempt = Attempt(Subproblem(obs, None, None, budgets()), lam, 1e-4, np.inf, 3.0)
    vars(attempt)["searchable"] = proof.__name__ == "by_chords"
    start = product_state(obs, lam)
    if proof.__name__ == "by_added_spin":
        start = PROOFS[0](attempt, start)
    assert start.lower <= proof(attempt, start).lower <= tb.block_bound(obs, lam).upper
    assert proof.__name__ == "by_added_spin" or proof(attempt, start).lower > start.lower


@pytest.mark.parametrize(("row", "share"), [(1, 0.985), (2, 0.97)])
def test_the_proven_share_of_a_reference_partition(row, share):
    case = reference("partitions")[row]
    obs = tb.weighted_spins(np.array(case["weights"]) @ [1, 1j], case["fields"])
    lower = tb.bound_curve(obs, tb.Producible(case["k"])).lower(case["mean"])
    assert share <= lower / case["variance"] <= 1


def test_a_large_cavity_gets_the_best_rule():
    obs, point = tb.standing_wave(2000), (0.9 / 4, 0.1 * 0.9**2 * 3 / 32)
    witness = tb.bound_curve(obs, tb.Producible(46)).excludes(*point)
    assert witness.rule == "partition" and witness.margin > 0


def test_spin_nematic_squeezing_matches_spins_one_half():
    x, y, z = spin_xyz(1)
    nematic = tb.Observables([[x] * 200], [[y @ y - z @ z] * 200])
    halves = tb.certify(tb.structure_factor(200), 0.47, 0.02)
    assert tb.certify(nematic, 0.94, 0.08).depth == halves.depth == 98


@pytest.mark.parametrize("n", [1, 3, 1025])
def test_single_planar_spins_have_their_closed_form(n):
    _, y, z = sx = spin_xyz(0.5)
    obs = tb.Observables([[z] * n, [y] * n], [[sx[0]] * n])
    curve = tb.bound_curve(obs, tb.Producible(1), "worst_block")
    assert curve.lower(0.3) <= 0.34 <= curve.upper(0.3) + 1e-12 <= 0.3401
    assert n == 1 or tb.certify(obs, 0.3, 0.32).depth == 2


def test_a_vertical_curve_is_not_undercut():
    obs = tb.Observables([[np.diag([1.0, 0])] * 4], [[spin_xyz(0.5)[0]] * 4])
    curve = tb.bound_curve(obs, tb.Producible(3))
    assert curve.lower(0.5) <= 0.25 <= curve.upper(0.5) + 1e-15


def test_the_greatest_mean_meets_its_tolerance_or_says_so():
    curve = tb.bound_curve(tb.structure_factor(100_000), tb.Producible(100_000), tol=1e-6)
    assert curve.lower(0.5) == pytest.approx(0.25, rel=2e-6) or not curve.converged


def test_more_effort_is_advised_where_a_budget_held_a_result_back():
    verdict = tb.certify(tb.structure_factor(200, 2.4), 0.47, 0.04, effort=1e-3)
    assert 1 < verdict.depth < verdict.ceiling and "effort" in verdict.message
