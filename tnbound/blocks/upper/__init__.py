"""The attained side of G. Nothing here can claim entanglement.

Read `by_solver` first. `by_trial_state` takes over where DMRG would be too dear.
"""
