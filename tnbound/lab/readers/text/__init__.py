"""CSV and other text tables, as people and spreadsheets save them.

Read ``reader`` first. ``header`` makes sense of the first lines, and ``pieces`` parses the rest.
"""
