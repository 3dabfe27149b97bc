"""Exact evolution. `method` sums the series, on the merged spins of `state_vector`."""
