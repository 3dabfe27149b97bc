"""Good states for a class whose blocks are too many to list. Nothing here is a proof.

`partition` chooses the blocks, `point` gives each the best state that is affordable, and
`symmetric` is the state that costs nothing.
"""
