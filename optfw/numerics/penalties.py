"""Penalty values: huge numbers that a model returns in place of a result that it could not find."""

import numpy as np

_LEAST_ORDINARY = 3
_REPEATED_GAP, _LONE_GAP, _LONE_SIZE = 20.0, 1e5, 1e7


def penalty_mask(table: np.ndarray) -> np.ndarray:
    """Which entries stand far above the rest of their column in size.

    Either the largest value repeats exactly, or a gap of many decades parts the largest ones from
    the others.
    """
    sizes = np.nan_to_num(np.abs(table), nan=0.0, posinf=0.0)
    if len(sizes) <= _LEAST_ORDINARY:
        return np.zeros(table.shape, dtype=bool)
    ordered = np.sort(sizes, axis=0)
    below, above = ordered[:-1], ordered[1:]
    varied = (above > below).cumsum(axis=0) >= _LEAST_ORDINARY
    repeated = (above == ordered[-1]) & (ordered[-2] == ordered[-1])
    lone = (above >= _LONE_SIZE) & (above / _LONE_GAP > below)
    gap = varied & (lone | (repeated & (above / _REPEATED_GAP > below)))
    return np.asarray(sizes >= np.where(gap, above, np.inf).min(axis=0))
