"""E(λ, s), the lowest eigenvalue of (O − s)†(O − s) − λM.

Read `protocol` first. `exact`, `dmrg` and `moments` are the solvers, and `names` is their table.
`ground` makes one solve, and `crosscheck` compares two solvers.
"""
