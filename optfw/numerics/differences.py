"""Finite differences. Callers place the steps, as they know the bounds and the levels."""

import numpy as np

_ROUNDING = 1e-14


def one_sided(before: np.ndarray, after: np.ndarray, steps: np.ndarray) -> np.ndarray:
    """Difference quotients, a row for each step. A change within rounding counts as none."""
    change = after - before
    change[np.abs(change) <= _ROUNDING * np.abs(before)] = 0.0
    return change / steps[:, None]


def combine(first: np.ndarray, second: np.ndarray, central: bool = True) -> np.ndarray:
    """The side that is not NaN. Where both are defined: their mean if `central`, else the first."""
    both = (first + second) / 2 if central else first
    return np.where(np.isnan(first), second, np.where(np.isnan(second), first, both))


def reference_scale(values: np.ndarray, seen: np.ndarray) -> np.ndarray:
    """Each value itself, or the range of `seen` (along axis 0) if it is zero or changes sign."""
    low = np.fmin(np.fmin.reduce(seen, axis=0), values)
    high = np.fmax(np.fmax.reduce(seen, axis=0), values)
    by_range = (np.abs(values) <= 1e-12 * np.minimum(high - low, 1.0)) | ((low < 0) & (high > 0))
    return np.where(by_range, np.where(high > low, high - low, 1.0), values)
