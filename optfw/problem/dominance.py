"""Pareto dominance."""

import moocore
import numpy as np


def nondominated(objectives: np.ndarray) -> np.ndarray:
    """Mask of the rows that no other row beats. All are minimized and finite; ties all stay."""
    if len(objectives) < 2:
        return np.ones(len(objectives), dtype=bool)
    if objectives.shape[1] == 1:
        return objectives[:, 0] == objectives.min()
    return moocore.is_nondominated(objectives, keep_weakly=True)


def front_rows(objectives: np.ndarray, feasible: np.ndarray) -> np.ndarray:
    """Positions of the feasible, non-dominated rows, in rising order."""
    rows = np.flatnonzero(feasible)
    return rows[nondominated(objectives[rows])]


def best_rows(objectives: np.ndarray, violation: np.ndarray, count: int) -> np.ndarray:
    """Positions of the `count` best rows: the front first, then the feasible, then by violation."""
    off_front = np.ones(len(violation), dtype=bool)
    off_front[front_rows(objectives, violation == 0)] = False
    return np.lexsort((off_front, violation))[:count]
