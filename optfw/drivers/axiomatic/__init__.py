"""Axiomatic design."""
