"""The moment-matrix bound on E(λ, s), for permutation-invariant observables."""
