"""A noisy model: estimates for each design, the repeats that confirm them, and what to say."""
