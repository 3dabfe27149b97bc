"""Exact diagonalisation, with proofs.

Read `solver` first. It sends the Sz/Sx family to `spins`, and other observables to `general`.
"""
