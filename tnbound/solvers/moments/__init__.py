"""The moment-matrix bound on E(λ, s), for permutation-invariant observables."""

from tnbound.solvers.moments.solver import MomentSDP

__all__ = ["MomentSDP"]
