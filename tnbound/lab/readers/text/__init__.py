"""CSV and other text tables, as people and spreadsheets save them.

Read ``reader`` first. ``cells`` splits a line and reads a number, ``header`` makes sense of the
first lines, and ``pieces`` parses the rest.
"""
