"""Results in files.

Read `results` first. `codec` turns a result into plain values, and `documents` adds the header
that every JSON file has.
"""
