"""Designed experiments: trials, the models fitted to them, and plans for the next trials."""
