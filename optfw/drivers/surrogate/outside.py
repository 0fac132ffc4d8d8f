"""Reused evaluations beyond the bounds, as further points for the fits."""

import numpy as np

from optfw.drivers.contract import Task
from optfw.drivers.surrogate.encoding import Features, responses
from optfw.problem.space import encode_values
from optfw.problem.variables import Discrete, Integer, Real, Variable

# Further than this many ranges beyond a bound, a point says little about the space.
_FARTHEST = 2.0
_MOST_KEPT = 100


def outside_points(task: Task, features: Features) -> tuple[np.ndarray, np.ndarray] | None:
    """Points beyond the unit cube and their responses, the nearest first."""
    if task.outside is None or not len(task.outside.batch):
        return None
    designs, batch = task.outside.designs, task.outside.batch
    with np.errstate(all="ignore"):
        unit = np.column_stack([_position(v, designs[v.name]) for v in task.space.variables])
        distance = np.maximum(np.maximum(-unit, unit - 1), 0.0).sum(axis=1)
        rows = np.flatnonzero((distance <= _FARTHEST) & ~batch.failed)
        rows = rows[np.argsort(distance[rows], kind="stable")[:_MOST_KEPT]]
        rows = rows[np.isfinite(features(unit[rows])).all(axis=1)]
    if not len(rows):
        return None
    nearest = {name: column[rows] for name, column in designs.items()}
    return unit[rows], responses(task, batch.take(rows), nearest)


def _position(variable: Variable, values: np.ndarray) -> np.ndarray:
    """As `Space.to_unit` within the range of a variable; beyond it, in shares of that range."""
    if isinstance(variable, Real):
        warp = np.log if variable.log else np.asarray
        low, high = warp(variable.low), warp(variable.high)
        return np.asarray((warp(values) - low) / (high - low))
    if isinstance(variable, Integer):
        ends = np.array([variable.low, variable.high], dtype=float)
        cells = (ends - ends[0] + 0.5) / (ends[1] - ends[0] + 1)
    elif isinstance(variable, Discrete):
        ends = np.array(variable.values, dtype=float)
        cells = (np.arange(len(ends)) + 0.5) / len(ends)
    else:
        return (encode_values(variable, values) + 0.5) / len(variable.values)
    along = (values - ends[0]) / (ends[-1] - ends[0])
    return np.where((along < 0) | (along > 1), along, np.interp(values, ends, cells))
