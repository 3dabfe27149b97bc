"""What is asked: spins, observables and classes of states.

Read `observables` and `classes` first. `builders` and `profiles` make the usual observables from
`spins`, and `limits` says what values they can have. `recognition`, `family_forms`, `reduction`
and `site_kinds` find their structure. `allowed_blocks`, `block_lists`, `bracelets` and `counting`
go through the blocks of a class, and `records` writes all this as JSON values.
"""
