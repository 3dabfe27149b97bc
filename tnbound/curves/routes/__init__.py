"""How one class of states gets its g(λ).

Read `protocol`, and then the table in `choose`. `by_size` serves spins of one phase, `by_list`
blocks that can be listed (after `first_bounds`), and `all_at_once` the rest.
"""
