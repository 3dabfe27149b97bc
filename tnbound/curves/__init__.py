"""F(m), the least variance that a class of states allows at the mean m.

Read `curve` first. It is made of `samples`, at the λ that `tangents` chooses, and `curve_set` holds
the curves that share their solves. Each sample comes from one of the `routes`, which combines
blocks by `rules` and `partitions`, or covers them all by `proofs` and `attained` states.
"""
