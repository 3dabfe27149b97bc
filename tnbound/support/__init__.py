"""Plumbing with no physics: input checks, extras, compiled kernels, files, progress."""
