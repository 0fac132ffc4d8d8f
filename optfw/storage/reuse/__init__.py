"""Taking evaluations from other runs and from tables, and judging them under a new study."""
