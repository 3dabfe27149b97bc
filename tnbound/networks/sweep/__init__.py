"""DMRG on a binary tree, for H = Σ_k A_k² + Σ_j h_j. docs/method/sweep.md explains it.

Read `branches` first, for the arrays and their contractions, then `tree` for the state and
`sweeper` for a sweep. A sweep uses `node_solver` and `enrichment`, and `energy_variance` judges it.
`hamiltonian` and `spin_hamiltonian` prepare the sites, `spin_waves` and `hermite` give the starting
state, and `unfolding` turns the result into a matrix product state.
"""
