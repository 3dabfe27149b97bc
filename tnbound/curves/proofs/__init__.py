"""Proofs of g(λ) for all the blocks of a class at once. Read `protocol`, then `table`.

`by_sizes` serves sites that differ only in phase, helped by `worst_blocks`. `credits` turns prices
for single sites into a bound on partitions; the prices are those of `exponents` and `covariance`.
`by_shares` is the quickest, and serves any observables.
"""
