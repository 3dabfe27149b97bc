"""dmrg."""
