"""Calling a model, checking what it returns, and judging it by the study."""
