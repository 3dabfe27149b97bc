"""E(λ, s), the lowest eigenvalue of (O − s)†(O − s) − λM, behind one protocol."""
