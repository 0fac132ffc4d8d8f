"""Finite numbers in place of undefined results, for libraries that cannot take NaN or infinity."""

import numpy as np

FAILED_VIOLATION = 1e15


class WorstValueImputer:
    """Replaces each undefined entry by the largest defined one that its column has had."""

    def __init__(self, columns: int) -> None:
        self._worst = np.full(columns, -np.inf)

    def fill(self, values: np.ndarray) -> np.ndarray:
        """`values` with every entry finite. Before a column has had any, it gets 0."""
        defined = np.isfinite(values)
        self._worst = np.maximum(self._worst, values.max(axis=0, where=defined, initial=-np.inf))
        return np.where(defined, values, np.where(np.isfinite(self._worst), self._worst, 0.0))
