"""Space-filling samples and full factorials."""

from itertools import product

import numpy as np


def latin_hypercube(
    count: int, dimension: int, rng: np.random.Generator, centred: bool = False
) -> np.ndarray:
    """Points of the unit cube, one in each of `count` strata of every axis.

    If `centred`, they lie in the middle of their strata, and up to 100 get a low discrepancy.
    """
    from scipy.stats import qmc

    method = "random-cd" if centred and count <= 100 else None
    engine = qmc.LatinHypercube(dimension, scramble=False, optimization=method, rng=rng)
    if centred:
        return engine.random(count)
    # Stored runs replay their draws: the strata, then the offsets, both from `rng` itself.
    engine.rng = rng
    return (np.floor(engine.random(count) * count) + rng.random((count, dimension))) / count


def full_factorial(lower: np.ndarray, upper: np.ndarray) -> np.ndarray:
    """Every row of whole numbers between these bounds, which are included."""
    return np.array(list(product(*map(np.arange, lower, upper + 1))), dtype=float)
