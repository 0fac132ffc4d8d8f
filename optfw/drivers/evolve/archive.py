"""The archive of parents: the front, and the next best designs while the front is small."""

import moocore
import numpy as np

from optfw.numerics.dominance import extent, first_front

REFERENCE = 1.1
_LEAST_SIZE = 32
_MOST_EXACT_OBJECTIVES = 3
_LARGEST_FRONT = 4000
_LARGEST_MANY_OBJECTIVE_FRONT = 1200
_END_SHARE = 0.1
_RUNNER_UP_SHARE = 0.7
_CELLS = 10


class ParetoArchive:
    """The best designs so far, with neighbours on the front in nearby rows.

    Attributes:
        unit, objectives, violation: one row a design; `unit` is its point of the unit cube.
        front_size: how many of the first rows are feasible and non-dominated.
        weights: each row's odds of becoming a parent.
        ideal, span: the front's best value and its range, in each objective.
    """

    def __init__(self, dimension: int, objective_count: int, rng: np.random.Generator) -> None:
        self._rng = rng
        self.unit = np.empty((0, dimension))
        self.objectives = np.empty((0, objective_count))
        self.violation, self.weights = np.empty(0), np.empty(0)
        self.front_size = 0
        self.ideal, self.span = np.zeros(objective_count), np.ones(objective_count)

    def __len__(self) -> int:
        return len(self.violation)

    def add(self, unit: np.ndarray, objectives: np.ndarray, violation: np.ndarray) -> np.ndarray:
        """Take in results. Returns the weight that each has earned, 0 if it was not kept."""
        known = len(self)
        unit = np.concatenate([self.unit, unit])
        objectives = np.concatenate([self.objectives, objectives])
        violation = np.concatenate([self.violation, violation])

        feasible = np.flatnonzero(violation == 0)
        # `take` is several times faster than indexing, on arrays of few columns.
        allowed = objectives.take(feasible, axis=0)
        front = feasible[first_front(allowed)]
        weights = np.empty(0)
        if len(front):
            best = np.asfortranarray(objectives.take(front, axis=0))  # reduces fast by column
            self.ideal, self.span = extent(best, allowed)
            rows, weights = self._weigh((best - self.ideal) / self.span)
            front = front[rows]
        kept = front
        if len(front) < _LEAST_SIZE:
            others = _runners_up(unit, objectives, violation, front)
            share = _RUNNER_UP_SHARE * (1 - len(front) / _LEAST_SIZE)
            by_place = 1 / (np.arange(len(others)) + 5.0)
            by_place *= share / max(by_place.sum(), 1e-300)
            kept = np.concatenate([front, others])
            weights = np.concatenate([(1 - share) * weights, by_place])

        self.unit, self.objectives = unit.take(kept, axis=0), objectives.take(kept, axis=0)
        self.violation = violation[kept]
        self.front_size, self.weights = len(front), weights / max(weights.sum(), 1e-300)
        earned = np.zeros(len(violation))
        earned[kept] = self.weights
        return earned[known:]

    def draw(self, count: int) -> np.ndarray:
        """The rows of some parents."""
        cumulative = np.cumsum(self.weights)
        return np.searchsorted(cumulative, self._rng.random(count) * cumulative[-1])

    def _weigh(self, scaled: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The rows of a front to keep, in neighbourly order, and their weights."""
        count, objective_count = scaled.shape
        if count == 1:
            return np.zeros(1, dtype=int), np.ones(1)
        if objective_count <= _MOST_EXACT_OBJECTIVES:
            weights, most = moocore.hv_contributions(scaled, ref=REFERENCE), _LARGEST_FRONT
        else:
            most = _LARGEST_MANY_OBJECTIVE_FRONT
            weights = _sampled_contributions(scaled, 2 * most if count > most else 256, self._rng)
        weights = np.maximum(weights, 1e-300)
        weights /= weights.sum()
        ends = (scaled + 1e-6 * scaled.sum(axis=1, keepdims=True)).argmin(axis=0)
        weights[ends] += _END_SHARE / objective_count
        rows = np.arange(count)
        if count > most:
            # Randomness in the truncation keeps a dense stretch from vanishing whole.
            jitter = self._rng.uniform(0.2, 1, count)
            rows = np.argsort(-weights * jitter, kind="stable")[: most * 3 // 4]
        rows = rows[_neighbourly_order(scaled.take(rows, axis=0))]
        return rows, weights[rows] / weights[rows].sum()


def _runners_up(
    unit: np.ndarray, objectives: np.ndarray, violation: np.ndarray, front: np.ndarray
) -> np.ndarray:
    """The next best rows. Each has a cell of a coarse grid to itself, so that they stay diverse."""
    candidate = np.isfinite(violation)
    candidate[front] = False
    rows = np.flatnonzero(candidate)[::-1]  # the newest first, so that ties drift
    feasible = violation[rows] == 0
    rank = np.zeros(len(rows))
    if feasible.any():
        values = objectives[rows[feasible]]
        rank[feasible] = values[:, 0] if values.shape[1] == 1 else moocore.pareto_rank(values)
    rows = np.concatenate([front, rows[np.lexsort((rank, violation[rows]))]])
    cells = (unit[rows] * _CELLS).astype(np.uint8, order="C").view(f"V{unit.shape[1]}")
    first = np.sort(np.unique(cells, return_index=True)[1])
    return rows[first[first >= len(front)]][: _LEAST_SIZE - len(front)]


def _sampled_contributions(scaled: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    """The volume that each row covers, estimated along random rays from the reference point.

    Exact contributions cost too much beyond three objectives.
    """
    objective_count = scaled.shape[1]
    rays = np.abs(rng.normal(size=(count, objective_count))) + 1e-9
    slowness = (np.linalg.norm(rays, axis=1, keepdims=True) / rays).astype(np.float32)
    room = (REFERENCE - scaled).T.astype(np.float32, order="C")
    reach = slowness[:, :1] * room[0]
    for column in range(1, objective_count):
        np.minimum(reach, slowness[:, column, None] * room[column], out=reach)
    longest = reach.max(axis=1)
    if objective_count > 24:  # the power would overflow single precision; only ratios matter
        longest /= longest.max()
    won = np.bincount(reach.argmax(axis=1), longest**objective_count, len(scaled))
    return won + 0.05 * won.mean()


def _neighbourly_order(scaled: np.ndarray) -> np.ndarray:
    if scaled.shape[1] == 2:
        return np.argsort(scaled[:, 0], kind="stable")
    from scipy.spatial import KDTree

    return KDTree(scaled, leafsize=2).indices
