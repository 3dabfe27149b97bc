"""DMRG as a solver: when to sweep, when to stop, and what to report.

Read `solver` and its `options`, then `landscape` for one solve. The `driver` sweeps a `run` until
`convergence` is content. `local_minima` guards against traps, `memory` refuses what cannot fit,
`result_state` hands the state over, and `quimb_engine` is the second engine. The sweep itself is
`tnbound.networks.sweep`.
"""
