"""Proven entanglement depth from one measured variance and one mean.

The names in ``__all__`` are the whole public interface. Each is imported on first use,
so that ``import tnbound`` and ``tnbound --help`` stay quick.
"""

from importlib import import_module
from typing import Any

from tnbound.support.version import __version__ as __version__

_PUBLIC = {
    "model.observables": ("Observables",),
    "model.builders": ("structure_factor", "weighted_spins"),
    "model.classes": ("Producible", "Wide", "Separable", "Blocks"),
    "model.counting": ("count_blocks",),
    "networks.mpo": ("variance_mpo", "mean_mpo", "hamiltonian_mpo"),
    "solvers.ground": ("ground_state",),
    "solvers.dmrg.solver": ("DMRG",),
    "solvers.exact.solver": ("Exact",),
    "solvers.crosscheck": ("cross_check",),
    "solvers.moments.solver": ("MomentSDP",),
    "search.mengi": ("Mengi",),
    "search.chords": ("Chords",),
    "search.eigenvalue": ("minimize_eigenvalue",),
    "blocks.bound": ("block_bound",),
    "curves.curve_set": ("bound_curve",),
    "criteria.variance": ("certify",),
    "criteria.dicke": ("certify_dicke",),
    "criteria.fisher": ("certify_fisher",),
    "criteria.spectrum": ("fisher_from_spectrum",),
    "dynamics.couplings": ("cosine_couplings", "power_law_couplings"),
    "dynamics.quench": ("quench",),
    "dynamics.tebd.method": ("TEBD",),
    "dynamics.exact.method": ("ExactEvolution",),
    "dynamics.ion_trap": ("IonChain",),
    "dynamics.design": ("design_quench",),
    "dynamics.ising_ground": ("ising_ground_state",),
    "lab.readers.registry": ("read_shots",),
    "lab.quoted": ("Quoted",),
    "lab.certify": ("certify_shots",),
    "lab.scan": ("scan_q",),
    "lab.verify": ("verify",),
    "studies.study": ("Study",),
    "studies.dataset": ("open_study",),
    "storage.results": ("save", "load"),
    "plots.show": ("plot",),
}
_MODULE_OF = {name: module for module, names in _PUBLIC.items() for name in names}

__all__ = sorted(_MODULE_OF)


def __getattr__(name: str) -> Any:
    if name not in _MODULE_OF:
        raise AttributeError(f"module 'tnbound' has no attribute {name!r}")
    value = getattr(import_module(f"tnbound.{_MODULE_OF[name]}"), name)
    globals()[name] = value
    return value


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
