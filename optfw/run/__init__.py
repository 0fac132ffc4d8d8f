"""The loop that spends a budget, and the folder that records it."""
