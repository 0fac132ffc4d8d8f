"""The shortest step that meets linearized conditions."""

import numpy as np


def least_change(
    rows: np.ndarray, needed: np.ndarray, weights: np.ndarray, lower: np.ndarray, upper: np.ndarray
) -> np.ndarray:
    """The change within bounds that best gives `rows @ change >= needed`.

    `needed` has the shape (versions, conditions), and a condition falls short by as much as its
    worst version. The sum of squares of the change and of the weighted shortfalls is minimized:
    a least-distance problem, which Lawson and Hanson reduce to non-negative least squares.
    """
    from scipy.optimize import nnls

    free = upper > lower
    change = np.where(free, 0.0, lower)
    usable = np.isfinite(needed) & rows[..., free].any(axis=-1)
    if not usable.any():
        return change
    needed = (needed - rows @ change)[usable]
    rows, condition, count = rows[usable][:, free], np.nonzero(usable)[1], int(free.sum())
    system = np.zeros((count + len(weights) + 1, len(rows) + 2 * count))
    system[:count] = np.hstack([rows.T, np.eye(count), -np.eye(count)])
    system[count + condition, np.arange(len(rows))] = 1 / weights[condition]
    system[-1] = np.concatenate([needed, lower[free], -upper[free]])
    # Dividing by the size of the answer keeps the last residual clear of rounding.
    size = max(float((np.maximum(needed, 0.0) * weights[condition]).max()) * 1e-3, 1.0)
    system[-1] /= size
    last = np.zeros(len(system))
    last[-1] = 1.0
    try:
        residual = system @ nnls(system, last, maxiter=30 * system.shape[1])[0] - last
    except RuntimeError:
        return change
    if residual[-1] < 0:
        change[free] = -size * residual[:count] / residual[-1]
    # What ends within rounding of a bound is meant to be on it.
    return np.where(change < lower + 1e-9, lower, np.where(change > upper - 1e-9, upper, change))
