"""Seconds to 1e-6 per spin on three chains, beside four DMRG libraries (the `peers` extra).

tnbound is timed from the observables to a result that it has judged converged by itself. A peer
is timed on its sweeps alone, starts with all spins along x where it can, and is stopped as soon as
its own energy is within the tolerance of the reference. It gets the best of its schedules of bonds,
and is given up once it has taken longer than the fastest peer. That peer and tnbound then take
turns, so that both meet the same load on the machine, and the round with the median ratio counts.
"""

import harness  # isort: skip

import itertools
import json
import logging
import math
import tempfile
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import tnbound as tb

TOL = 1e-6
TARGETS = {"as written": 30, "sorted": 15}
#: A two-site sweep widens its bond as it goes, and a one-site sweep keeps the bond of its start.
GROWING = [[8, 16, 32, 48, 64, 96, 128], [16, 32, 64, 96, 128]]
FIXED = [[bond] for bond in (80, 64, 52, 44, 36, 28, 20)]
MOST_SECONDS = 30.0
ROUNDS = 3

#: For observables, λ and bonds: after each sweep, the energy and the seconds so far.
Peer = Callable[[Any, float, Iterator[int]], Iterator[tuple[float, float]]]
Setting = tuple[Peer, list[int]]


def quimb_sweeps(
    obs: Any, lam: float, bonds: Iterator[int], s: complex = 0
) -> Iterator[tuple[float, float]]:
    import quimb as qu
    import quimb.tensor as qtn

    start = qtn.MPS_product_state([np.full(2, 0.5**0.5)] * obs.n)
    # A little noise on a wider bond halves its time.
    qu.seed_rand(1)
    start.expand_bond_dimension(16, rand_strength=1e-3, inplace=True)
    dmrg, spent = qtn.DMRG2(tb.hamiltonian_mpo(obs, lam, s), p0=start), 0.0
    for index, bond in enumerate(bonds):
        options = {"max_bond": bond, "cutoff": 1e-14, "cutoff_mode": "sum2", "method": "svd"}
        sweep = partial(dmrg.sweep, "RL"[index % 2], canonize=not index, **options)
        seconds, energy = harness.timed(sweep)
        spent += seconds
        yield float(np.real(energy)), spent


def block2_sweeps(obs: Any, lam: float, bonds: Iterator[int]) -> Iterator[tuple[float, float]]:
    from pyblock2.driver.core import DMRGDriver, MPOAlgorithmTypes, SymmetryTypes

    with tempfile.TemporaryDirectory() as scratch:
        driver = DMRGDriver(
            scratch=scratch, symm_type=SymmetryTypes.SGB, n_threads=int(harness.THREADS)
        )
        driver.bw.b.Random.rand_seed(1)
        driver.initialize_system(n_sites=obs.n, pauli_mode=True)
        terms, weights = driver.expr_builder(), obs.family.weights
        for i in range(obs.n):
            terms.add_term("X", [i], -lam / 2)
            for j in range(i + 1, obs.n):
                terms.add_term("ZZ", [i, j], (weights[i] * weights[j].conj()).real / 2)
        expression = terms.finalize(adjust_order=False)
        mpo = driver.get_mpo(expression, algo_type=MPOAlgorithmTypes.FastSVD, cutoff=1e-10)
        ket, spent = driver.get_random_mps("ket", bond_dim=4), 0.0
        for bond in bonds:
            options = {"bond_dims": [bond], "noises": [0], "thrds": [1e-6], "cutoff": 1e-16}
            # Each call builds the environments afresh, which one long run would not: time that
            # alone, and take it off.
            set_up, _ = harness.timed(partial(_set_up_block2, driver, mpo, ket))
            sweep = partial(driver.dmrg, mpo, ket, n_sweeps=1, iprint=0, **options)
            seconds, energy = harness.timed(sweep)
            spent += seconds - set_up
            yield energy + obs.n / 4, spent


def _set_up_block2(driver: Any, mpo: Any, ket: Any) -> None:
    environments = driver.bw.bs.MovingEnvironment(mpo, ket, ket, "SET-UP")
    environments.init_environments(False)
    environments.remove_partition_files()


def tenpy_sweeps(obs: Any, lam: float, bonds: Iterator[int]) -> Iterator[tuple[float, float]]:
    import tenpy

    site = tenpy.SpinHalfSite(conserve=None)
    sites, grids = [site] * obs.n, []
    for f in obs.family.weights:
        grids.append(
            [
                ["Id", [("Sz", f.real)], [("Sz", f.imag)], [("Id", 0.25), ("Sx", -lam)]],
                [None, "Id", None, [("Sz", 2 * f.real)]],
                [None, None, "Id", [("Sz", 2 * f.imag)]],
                [None, None, None, "Id"],
            ]
        )
    mpo = tenpy.MPO.from_grids(sites, grids, "finite", IdL=0, IdR=-1, mps_unit_cell_width=obs.n)
    model = tenpy.MPOModel(tenpy.Chain(obs.n, site), mpo)
    psi = tenpy.MPS.from_product_state(sites, [np.full(2, 0.5**0.5)] * obs.n, unit_cell_width=obs.n)
    options = {"trunc_params": {"svd_min": 1e-8}, "combine": True, "lanczos_params": {"N_max": 6}}
    engine, spent = tenpy.TwoSiteDMRGEngine(psi, model, options), 0.0
    for bond in bonds:
        engine.trunc_params["chi_max"] = bond
        spent += harness.timed(engine.sweep)[0]
        yield engine.update_stats["E_total"][-1], spent


def pytenet_sweeps(
    obs: Any, lam: float, bonds: Iterator[int], steps: int
) -> Iterator[tuple[float, float]]:
    """One-site sweeps there and back, with so many Lanczos steps. Its two-site form is slower."""
    import pytenet

    n, bond, rng, spent = obs.n, next(bonds), np.random.default_rng(1), 0.0
    given = tb.hamiltonian_mpo(obs, lam)
    given.permute_arrays("ludr")
    first, *middle, last = given.arrays
    tensors = [first[None], *middle, last[..., None]]
    mpo = pytenet.MPO([0, 0], [*([0] * len(w) for w in tensors), [0]], "postpone")
    mpo.a = [np.ascontiguousarray(w) for w in tensors]
    widths = [min(bond, 2 ** min(i, n - i)) for i in range(n + 1)]
    psi = pytenet.MPS([0, 0], [[0] * width for width in widths], "postpone")
    psi.a = [1e-3 * rng.normal(size=(a, 2, b)) for a, b in itertools.pairwise(widths)]
    for tensor in psi.a:
        tensor[0, :, 0] += 0.5**0.5
    while True:
        seconds, energies = harness.timed(partial(pytenet.dmrg_singlesite, mpo, psi, 1, steps))
        spent += seconds
        yield energies[-1], spent


#: For each library, the settings that it is tried at.
PEERS: dict[str, list[Setting]] = {
    "pytenet": [(partial(pytenet_sweeps, steps=s), bond) for bond in FIXED for s in (5, 3)],
    "quimb": [(quimb_sweeps, bonds) for bonds in GROWING],
    "block2": [(block2_sweeps, bonds) for bonds in GROWING],
    "tenpy": [(tenpy_sweeps, bonds) for bonds in GROWING],
}


def quickest(
    goal: float, settings: list[Setting], obs: Any, lam: float, limit: float
) -> tuple[float, Setting]:
    """The best time to the energy ``goal``, infinite if it is over ``limit``, and its setting."""
    best = math.inf, settings[0]
    for peer, schedule in settings:
        bonds = itertools.chain(schedule, itertools.repeat(schedule[-1]))
        for energy, seconds in peer(obs, lam, bonds):
            if energy <= goal and seconds < best[0]:
                best = seconds, (peer, schedule)
            if energy <= goal or seconds > min(best[0], limit):
                break
    return best


def compare(n: int, q: float, lam: float, energy: float) -> Iterator[dict[str, Any]]:
    """One row for the chain as written, and one with the peers' sites sorted by phase."""
    goal = energy + TOL * n

    def solve() -> Any:
        return tb.ground_state(tb.structure_factor(n, q), lam, solver=tb.DMRG(TOL))

    result = solve()
    if not (result.converged and result.energy <= goal):
        raise SystemExit(f"tnbound missed the reference:\n{result}")
    obs = tb.structure_factor(n, q)
    ordered = tb.weighted_spins(obs.reduction.block.weights)
    for order, chain in zip(TARGETS, (obs, ordered), strict=True):
        times: dict[str, float] = {}
        chosen: dict[str, Setting] = {}
        for name, settings in PEERS.items():
            limit = min([MOST_SECONDS, *times.values()])
            times[name], chosen[name] = quickest(goal, settings, chain, lam, limit)
        fastest, rounds = min(times, key=times.__getitem__), []
        for _ in range(ROUNDS):
            ours = float(np.median([harness.timed(solve)[0] for _ in range(5)]))
            theirs, _ = quickest(goal, [chosen[fastest]], chain, lam, MOST_SECONDS)
            rounds.append((min(theirs, MOST_SECONDS) / ours, ours, theirs))
        ratio, ours, times[fastest] = sorted(rounds)[ROUNDS // 2]
        shown = {name: "slower" if math.isinf(t) else t for name, t in times.items()}
        head = {"n": n, "lam": lam, "order": order, "tnbound": ours}
        yield {**head, **shown, "fastest": fastest, "ratio": ratio, "target": TARGETS[order]}


def main() -> None:
    warnings.simplefilter("ignore")
    logging.disable(logging.WARNING)
    if harness.QUICK:
        del PEERS["block2"], PEERS["tenpy"], PEERS["pytenet"]
        energy = tb.ground_state(tb.structure_factor(4, 2.4), 8.0).energy
        return harness.record("dmrg_peers", compare(4, 2.4, 8.0, energy))
    # Compilation and first imports are left out for everyone.
    for (peer, _), *_ in PEERS.values():
        list(itertools.islice(peer(tb.structure_factor(12, 2.4), 1.0, iter([8, 64, 64])), 3))
    reference = Path(__file__).parents[1] / "tests" / "reference" / "chains.json"
    cases = [c for c in json.loads(reference.read_text())["cases"] if c["by"].startswith("DMRG")]
    rows = (row for c in cases for row in compare(c["n"], c["q"], c["lam"], c["energy"]))
    harness.record("dmrg_peers", rows)


if __name__ == "__main__":
    main()
