"""Figures from results.

Read `show` first: it picks `verdicts`, `curves`, `block`, `quench` or `scans` for a result. `study`
draws a study's table, and `canvas` holds the style.
"""
