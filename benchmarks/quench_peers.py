"""A quench under cosine couplings with TeNPy's TDVP and with quimb's swap gates.

Both get the sites sorted by phase, and return ⟨M⟩ and Var(O) per spin at the last time.
"""

import logging
import warnings

import numpy as np
import quimb as qu
import quimb.tensor as qtn
from tenpy.algorithms.tdvp import SingleSiteTDVPEngine, TwoSiteTDVPEngine
from tenpy.models.lattice import Chain
from tenpy.models.model import MPOModel
from tenpy.networks.mpo import MPO
from tenpy.networks.mps import MPS
from tenpy.networks.site import SpinHalfSite

import tnbound as tb
from tnbound.dynamics.tebd.trotter import SPLITTINGS


def sorted_phases(n: int, q: float) -> np.ndarray:
    """The phases modulo π, in order. Turning a spin about x absorbs the sign."""
    return np.sort((q * np.arange(n) + 1e-9) % np.pi)


def tenpy_tdvp(
    n: int, q: float, field: float, time: float, steps: int, bond: int, growth: int
) -> tuple[float, float]:
    """TDVP with the exact MPO of bond 4, in the basis of σx so that parity is conserved.

    Two-site TDVP cannot follow long-range terms from a product state, so ``growth`` short steps
    first grow the bond. The quicker one-site form then takes over.
    """
    logging.getLogger("tenpy").setLevel(logging.ERROR)
    warnings.filterwarnings("ignore", "unused option")
    site = SpinHalfSite(conserve="parity", sort_charge=True)

    def hamiltonian(field: float) -> MPO:
        grids = [
            [
                ["Id", [("Sigmax", np.cos(p))], [("Sigmax", np.sin(p))], [("Sigmaz", field)]],
                [None, "Id", None, [("Sigmax", np.cos(p))]],
                [None, None, "Id", [("Sigmax", np.sin(p))]],
                [None, None, None, "Id"],
            ]
            for p in sorted_phases(n, q)
        ]
        return MPO.from_grids([site] * n, grids, "finite", 0, -1, mps_unit_cell_width=n)

    model = MPOModel(Chain(n, site, bc="open", bc_MPS="finite"), hamiltonian(field))
    psi = MPS.from_product_state([site] * n, ["up"] * n, unit_cell_width=n)
    options = {"lanczos_params": {"P_tol": 1e-8}, "max_dt": np.inf}
    truncation = {"trunc_params": {"chi_max": bond, "svd_min": 1e-14}}
    growing, left = TwoSiteTDVPEngine(psi, model, options | truncation), time
    for _ in range(growth):
        growing.run_evolution(1, time / 500)
        left -= time / 500
    SingleSiteTDVPEngine(psi, model, dict(options)).run_evolution(steps, left / steps)
    mean = float(np.sum(psi.expectation_value("Sz")))
    couplings = float(model.H_MPO.expectation_value(psi).real) - 2 * field * mean
    return mean / n, (n + 2 * couplings) / (4 * n)


def quimb_swaps(
    n: int, q: float, field: float, time: float, steps: int, order: int, cutoff: float
) -> tuple[float, float]:
    """Trotter steps in which each zz layer is a network of swaps, one SVD for each pair of spins.

    A layer reverses the chain, so no swap is spent on putting spins back.
    """
    phases, (turns, shares) = list(sorted_phases(n, q)), SPLITTINGS[order]
    psi = qtn.MPS_product_state([np.full(2, np.sqrt(0.5 + 0j))] * n)
    swap, zz, info = np.asarray(qu.swap()), np.array([1, -1, -1, 1]), {"cur_orthog": (0, 0)}

    def rotate(span: float) -> None:
        gate = np.asarray(qu.expm(-1j * field * span * qu.pauli("X")))
        for j in range(n):
            psi.gate_(gate, j, contract=True)

    def couple(span: float) -> None:
        # Spins are carried to the far end in turn from either side, so the centre travels along.
        low, high, rightwards = 0, n - 1, True
        while low < high:
            psi.canonicalize_(low if rightwards else high, info=info)
            for j in range(low, high) if rightwards else range(high - 1, low - 1, -1):
                gate = swap * np.exp(-1j * span * np.cos(phases[j] - phases[j + 1]) * zz)
                absorb = "right" if rightwards else "left"
                psi.gate_split_(gate, (j, j + 1), cutoff=cutoff, cutoff_mode="rsum2", absorb=absorb)
                phases[j : j + 2] = phases[j + 1], phases[j]
            info["cur_orthog"] = (high, high) if rightwards else (low, low)
            low, high = (low, high - 1) if rightwards else (low + 1, high)
            rightwards = not rightwards

    for _ in range(steps):
        for turn, share in zip(turns, shares, strict=False):
            rotate(turn * time / steps)
            couple(share * time / steps)
        rotate(turns[-1] * time / steps)
    psi.normalize()
    obs = tb.weighted_spins(np.exp(1j * np.array(phases)))
    mean, square = (
        qtn.expec_TN_1D(psi.H, mpo, psi).real
        for mpo in (tb.mean_mpo(obs), tb.hamiltonian_mpo(obs, 0))
    )
    return mean / n, square / n
