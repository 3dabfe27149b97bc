"""Quenches, couplings and ion traps."""
