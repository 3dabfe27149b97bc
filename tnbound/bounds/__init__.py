"""G(λ), F(m) and verdicts, each as a bracket."""
