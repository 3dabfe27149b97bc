"""The moment-matrix bound on E(λ, s), for permutation-invariant observables.

Read `solver` first. `algebra` reduces words to moments, `program` states the semidefinite program,
and `certificate` turns its solution into a proof.
"""
