"""The loop that spends a budget, and its Result."""
