"""The mean of one noisy response at each design, from its own results and its neighbours'."""
