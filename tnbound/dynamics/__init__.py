"""Quenches, couplings and ion traps.

Read `quench` first: it gives a `problem` to `exact` or `tebd`, and returns a `result`, which
`depths` certifies. `one_body`, `collective` and `unmerge` serve both methods. `couplings` and
`ion_trap` make J, `design` finds the best field and time, and `ising_ground` the ground state.
"""
