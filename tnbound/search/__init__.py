"""Global minimisation over the shift s.

Read `protocol` and `trail` first. The searches are `mengi` (with `paraboloids`) and `chords`.
`over_shifts` runs them on a solver, inside the `shift_region` that `rotations` may shrink.
`eigenvalue` offers Mengi's loop for any matrix function.
"""
