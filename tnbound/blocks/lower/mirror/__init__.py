"""The mirror bound for the Sz/Sx family.

Read `bound` first: it tries `cuts` of a block, made by `sharing`, whose terms are `energies`.
`singles_and_pairs`, `every_size` and `unequal_pairs` bound many blocks at once.
"""
