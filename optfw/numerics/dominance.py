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


def first_front(objectives: np.ndarray) -> np.ndarray:
    """The rows that nothing dominates; of equal rows, one."""
    if len(objectives) < 2:
        return np.arange(len(objectives))
    if objectives.shape[1] == 1:
        return objectives.argmin(axis=0)
    return np.flatnonzero(moocore.is_nondominated(objectives))


def extent(front: np.ndarray, others: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A front's best values and ranges. Where it has no range, that of `others` is used."""
    ideal = front.min(axis=0)
    span = front.max(axis=0) - ideal
    if not span.all():
        span = np.where(span > 0, span, np.abs(others - ideal).mean(axis=0))
    return ideal, np.where(span > 0, span, 1.0)
