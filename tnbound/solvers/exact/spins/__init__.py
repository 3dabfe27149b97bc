"""The exact solver for O = Σ f Sz and M = Σ h Sx.

Read `landscape` first. It uses `one_spin`, `several_spins`, or a `window` of a few large spins.
`perron` is the proof behind the last two.
"""
