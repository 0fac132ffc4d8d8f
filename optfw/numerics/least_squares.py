"""Weighted linear least squares by QR decomposition."""

from collections.abc import Sequence

import numpy as np

from optfw.errors import InputError

_SINGULAR = 1e-10


def least_squares(
    matrix: np.ndarray, y: np.ndarray, counts: np.ndarray, names: Sequence[str]
) -> tuple[np.ndarray, np.ndarray]:
    """The coefficients, and for each row what a fit without it predicts there (NaN if none can).

    Each `y` is the mean of `counts` observations. A dependent column is refused by its name.
    """
    weights = np.sqrt(counts)
    matrix = matrix * weights[:, None]
    sizes = np.linalg.norm(matrix, axis=0)
    q, r = np.linalg.qr(matrix / np.where(sizes > 0, sizes, 1.0))
    if (dependent := np.abs(np.diag(r)) < _SINGULAR).any():
        name = names[int(dependent.argmax())]
        raise InputError(f"these trials cannot tell the term {name!r} from those before it")
    projected = q.T @ (y * weights)
    residuals = y - q @ projected / weights
    freedom = 1 - (q**2).sum(axis=1)  # one less the leverage
    left_out = y - residuals / np.where(freedom > 1e-8, freedom, np.nan)
    return np.linalg.solve(r, projected) / sizes, left_out
