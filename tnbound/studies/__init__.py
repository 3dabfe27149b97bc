"""Grids of runs, checkpoints, stored results and Dask."""
