"""Ending a run before its budget: by time, by a condition, or for lack of gain."""
