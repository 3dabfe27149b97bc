"""Global minimisation over the shift s: Mengi's support functions, and chords."""
