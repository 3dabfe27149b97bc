"""MPOs, MPSs, and the compiled sweep and gate kernels."""
