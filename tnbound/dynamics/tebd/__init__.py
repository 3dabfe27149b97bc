"""TEBD for all-to-all couplings. Read `method` first.

`site_order` lays the spins out, `trotter` takes steps and `measure` reads the state.
`error_control` chooses the step and the bond by comparing runs, which `saved_runs` makes and
checkpoints. `zero_field` is the closed form at B = 0.
"""
