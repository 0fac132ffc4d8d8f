"""Gaussian process regression: one kernel and one interface (`base`), and two ways to fit.

`warped` takes a few gradient steps from its last fit, so a search can afford it after every
evaluation. `restricted` tries a fixed list of hyperparameters, which is slower, but it takes
repeated trials and strong noise, and its leave-one-out error is unbiased by the tuning.
"""
