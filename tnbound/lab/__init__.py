"""Shot files and their statistics."""
