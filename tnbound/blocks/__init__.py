"""G(λ) of one block, as a bracket.

Read `bound` first, then `both_sides`: for each `subproblem`, `lower` proves and `upper` attains,
and the two make a `result`. `effort` holds every budget, and `costs` what is set against them.
`trial_state` stands in for DMRG, on `groups` of like sites. `cache` shares solves between equal
blocks, and `excess` is the form in which bounds are added.
"""
