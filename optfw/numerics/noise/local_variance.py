"""How the noise varies over the space, where the results show that it does."""

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import chdtri

# Each local estimate leans on the pooled one as on so many results.
_POOLED_WEIGHT = 2.0
_LEAST_GAIN = 3.0  # in log likelihood, over one variance for all
_NEIGHBOURS = 0.2  # the share of the designs within a kernel's width
_MOST_AXES = 24
_RARE = 0.005


def local_factors(
    axes: np.ndarray, squares: np.ndarray, freedom: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each design's noise variance over the pooled one, and the degrees of freedom of that.

    `squares` are each design's squared errors over the pooled variance. They are smoothed along
    each of the `axes`, and along all together. The smoother that best predicts the designs that it
    leaves out is taken, if it is clearly better than pooling.
    """
    count = len(squares)
    best = np.ones(count), np.full(count, freedom.sum())
    least = squares.sum() / 2 - _LEAST_GAIN
    for columns in [axes, *axes.T[:_MOST_AXES, :, None]]:
        distance = cdist(columns, columns, "sqeuclidean")
        place = min(max(int(_NEIGHBOURS * count), 3), count - 1)
        weights = np.exp(-distance / (np.partition(distance, place)[:, [place]] + 1e-300))
        total, weight = _POOLED_WEIGHT + weights @ squares, _POOLED_WEIGHT + weights @ freedom
        others = (total - squares) / (weight - freedom)
        if (cost := (freedom * np.log(others) + squares / others).sum() / 2) < least:
            least, best = cost, (total / weight, weight)
    return best


def own_factors(squares: np.ndarray, freedom: np.ndarray) -> np.ndarray:
    """As `local_factors`, for a design whose own repeats scatter too much to be pooled."""
    some = np.maximum(freedom, 1)
    return np.where(squares > chdtri(some, _RARE), squares / some, 1.0)
