"""Tensor networks: operators, states, the DMRG sweep and the gates of TEBD.

Read `terms` first, for the form that H takes. `mpo` builds the operators, `sweep` finds ground
states, `zz_layer` and `gates` evolve states, and `states` hands them to the user.
"""
