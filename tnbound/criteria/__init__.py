"""From measured numbers to a depth, a width and a number of parts. Read `variance` first.

protocol   what a criterion must do
ladder     the search over k, which every criterion shares
verdict    the result
variance   the paper's criterion: one variance and one mean
dicke      a variance and the transverse spin, for unpolarised states
wineland   Wineland's parameter, alone or along an interval of contrasts
fisher     the quantum Fisher information; `spectrum` finds it from a susceptibility
table      the criteria by name
"""
