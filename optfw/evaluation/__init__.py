"""Calling a model and judging what it returns."""
