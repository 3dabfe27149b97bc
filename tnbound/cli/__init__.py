"""Arguments in, text out; no physics.

Read `main` first: each of its commands is the module of that name. `options`, `observables`,
`shots`, `shot_files` and `spectrum` hold shared flags, and `output` and `streams` write results.
"""
