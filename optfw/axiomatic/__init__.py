"""Axiomatic design: the design matrix, adjustment to targets, and information content."""
