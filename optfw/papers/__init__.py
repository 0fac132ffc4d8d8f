"""A paper's printed figures beside ours."""
