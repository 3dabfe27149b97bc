"""The proofs of G.

Read `protocol`, and then the table in `schedule`. Its rows are in `by_chords`, `by_added_spin` and
`by_mirror`; the last rests on `mirror` for the Sz/Sx family, and on `shares` for the rest.
"""
