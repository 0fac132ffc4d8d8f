"""Numerical methods on plain arrays. They know nothing of problems, models or drivers."""
