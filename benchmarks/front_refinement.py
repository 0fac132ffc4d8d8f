"""The steps that converge a reference front: thinning, and changes of one variable at a time."""

import moocore
import numpy as np

import optfw as of
from optfw.drivers import Batch
from optfw.numerics.dominance import extent, first_front
from optfw.numerics.hypervolume import select_by_volume
from optfw.problem.constraint import ROUNDING

MOST_ROWS = 40
_NEAR_BEST = 1e-3  # of the front's range
_MOST_CANDIDATES = 1500
_STEPS = np.array([3e-4, 3e-3, 3e-2])  # of a variable's range


def dominates(points: np.ndarray, mark: np.ndarray) -> np.ndarray:
    """Which points are worse than `mark` in no objective and better in one, beyond rounding."""
    gains, rounding = mark - points, ROUNDING * np.abs(mark)
    return (gains >= -rounding).all(axis=-1) & (gains > rounding).any(axis=-1)


def front_of(*batches: Batch) -> Batch:
    """The feasible designs that no other dominates. Of those that differ by rounding, one stays."""
    x = np.vstack([batch.x[batch.feasible] for batch in batches])
    points = np.vstack([batch.objectives[batch.feasible] for batch in batches])
    step = ROUNDING * np.maximum(np.abs(points).max(axis=0, initial=0), ROUNDING)
    rows = first_front(np.round(points / step))
    return feasible_designs(x[rows], points[rows])


def feasible_designs(x: np.ndarray, objectives: np.ndarray) -> Batch:
    """A batch of designs that are known to be feasible, without their outputs."""
    return Batch(x, objectives, np.empty((len(x), 0)), np.zeros(len(x)), {}, {})


def thinned(front: Batch) -> Batch:
    """The ends of a front, and then the designs that add the most hypervolume, one by one."""
    points = front.objectives
    if len(points) <= MOST_ROWS:
        return front
    ideal, span = extent(points, points)
    scaled = (points - ideal) / span
    # An end that is best by a trifle, and far worse in another objective, is no useful design.
    totals = np.where(scaled <= _NEAR_BEST, scaled.sum(axis=1, keepdims=True), np.inf)
    ends = np.unique(totals.argmin(axis=0))
    others = np.setdiff1d(_candidates(scaled), ends)
    added = select_by_volume(
        points[others], np.ones(len(others)), points[ends], MOST_ROWS - len(ends), len(others)
    )
    return front.take(np.concatenate([ends, others[added]]))


def _candidates(scaled: np.ndarray) -> np.ndarray:
    """The best point in each cell of a grid, since a choice among all of a dense front is slow."""
    rows, cells = np.argsort(scaled.sum(axis=1), kind="stable"), 4096.0
    while len(rows) > _MOST_CANDIDATES:
        first = np.unique(np.floor(scaled[rows] * cells), axis=0, return_index=True)[1]
        rows, cells = rows[np.sort(first)], cells / 2
    return rows


def hypervolume_gain(before: Batch, after: Batch) -> float:
    """The share of the later front's hypervolume that the earlier one lacks."""
    ideal, span = extent(after.objectives, after.objectives)
    old, new = (
        moocore.hypervolume((front.objectives - ideal) / span, ref=1.1) for front in (before, after)
    )
    return float(1 - old / new)


def one_variable_changes(
    problem: of.Problem, x: np.ndarray, levels: int, rng: np.random.Generator
) -> Batch:
    """A design with each variable in turn moved a little, to its bounds, and across its range."""
    space = problem.space
    unit = space.to_unit(x[None])[0]
    changed = []
    for column in range(space.dimension):
        count = levels if space.is_real[column] else int(space.levels[column])
        values = (np.arange(count) + (rng.random() if space.is_real[column] else 0.5)) / count
        if space.is_real[column]:
            steps = _STEPS * rng.uniform(0.3, 1)
            values = np.r_[values, 0, 1, unit[column] - steps, unit[column] + steps]
        moved = np.tile(unit, (len(values), 1))
        moved[:, column] = np.clip(values, 0, 1)
        rows = np.tile(x, (len(values), 1))
        rows[:, column] = space.from_unit(moved)[:, column]
        changed.append(rows)
    return problem.evaluator(np.unique(space.snap(np.vstack(changed)), axis=0))


def improved(
    problem: of.Problem, front: Batch, levels: int, rng: np.random.Generator
) -> tuple[Batch, Batch, float]:
    """Try the one-variable changes of every design.

    Returns:
        The front with each design replaced by the best change that dominates it; the front of all
        that was tried; and the largest such gain in an objective, as a share of the front's range.
    """
    _, span = extent(front.objectives, front.objectives)
    kept, tried, largest = [], [front], 0.0
    for row, mark in enumerate(front.objectives):
        changes = one_variable_changes(problem, front.x[row], levels, rng)
        tried.append(changes)
        better = np.flatnonzero(changes.feasible & dominates(changes.objectives, mark))
        if len(better):
            gains = (mark - changes.objectives[better]) / span
            largest = max(largest, float(gains.max()))
            kept.append(changes.take(better[[gains.sum(axis=1).argmax()]]))
        else:
            kept.append(front.take(np.array([row])))
    return front_of(*kept), front_of(*tried), largest
