"""Models that are not a Python function."""
