"""The exact solver for any observables.

Read `landscape` first. It splits the space into `sectors`, which `lanczos` solves and `cholesky`
proves.
"""
