"""Real experiments: from files and quoted figures to a depth at a confidence. Read `certify` first.

Data flow through these in order:

readers/, shots   a file becomes `Shots`; `quoted` and `spectrum_file` are the other sources
scales, outcomes  its numbers become spin values; `plausibility` and `inputs` check them
experiment        all sources become a confidence region (statistics/) for each criterion
claims            a region becomes a depth; `detection` gives the inferred one
notes, verdict    the result, with all that it assumes
report, verify    its statistics as JSON, and (`recheck`) their proof again

`scan` and `settings` look for the best q or setting, and `plan` for the shots needed.
"""
