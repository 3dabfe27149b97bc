"""tebd."""
