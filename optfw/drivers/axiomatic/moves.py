"""The small moves that adjustments are made of.

A move that needs the model is a generator: it yields encoded designs and is sent their results.
The driver serves it through ask and tell; an analysis serves it directly. Steps and slopes are in
units of each variable's range.
"""

from collections.abc import Callable, Generator, Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from optfw.problem.problem import Problem
from optfw.problem.space import Space


class Point(NamedTuple):
    """An evaluated design. Whatever is undefined is NaN."""

    x: np.ndarray
    objectives: np.ndarray
    margins: np.ndarray
    requirements: np.ndarray
    violation: float


class Slopes(NamedTuple):
    """Derivatives, with a column for every variable; zero where unknown."""

    objectives: np.ndarray
    margins: np.ndarray
    requirements: np.ndarray


Outcome = TypeVar("Outcome")
Plan = Generator[np.ndarray, list[Point], Outcome]


def nudge_for(problem: Problem) -> float:
    """A step for finite differences: above a model's noise, but inside an equality's band."""
    if any("==" in text for text in problem.constraints.values()):
        return 1e-6
    return 1e-4 if problem.vectorized else 1e-3


def carry_out(plan: Plan[Outcome], evaluate: Callable[[np.ndarray], list[Point]]) -> Outcome:
    """Run a plan to its end."""
    try:
        designs = next(plan)
        while True:
            designs = plan.send(evaluate(designs))
    except StopIteration as end:
        return end.value


def shifted(space: Space, x: np.ndarray, change: np.ndarray) -> np.ndarray:
    """The nearest valid design after a change; a column that does not change keeps its bits."""
    return np.where(change == 0, x, space.from_unit(space.to_unit(x) + change))


def visit(space: Space, point: Point, change: np.ndarray) -> Plan[Point]:
    """The point that a change leads to: the same object, if it rounds to no change."""
    x = shifted(space, point.x, change)
    if np.array_equal(x, point.x):
        return point
    return (yield x[None])[0]


def room(space: Space, point: Point) -> tuple[np.ndarray, np.ndarray]:
    """The changes that reach the lower and the upper bounds."""
    here = space.to_unit(point.x)
    return space.to_unit(space.lower) - here, space.to_unit(space.upper) - here


def differentiate(space: Space, point: Point, columns: Sequence[int], nudge: float) -> Plan[Slopes]:
    """Forward differences, by one level for a stepped variable; backward where that fails."""
    values = np.concatenate(point[1:4])
    slopes = np.full((space.dimension, len(values)), np.nan)
    here = space.to_unit(point.x)
    steps = np.maximum(nudge, 1 / space.levels)
    steps[here + steps > 1] *= -1
    wanted = np.asarray(columns, dtype=np.intp)
    for direction in (1, -1):
        x = shifted(space, point.x, direction * np.diag(steps)[wanted])
        moved = (space.to_unit(x) - here).sum(axis=1)
        x, wanted, moved = x[moved != 0], wanted[moved != 0], moved[moved != 0]
        if len(wanted):
            others = np.array([np.concatenate(other[1:4]) for other in (yield x)])
            change = others - values
            change[np.abs(change) <= 1e-14 * np.abs(values)] = 0.0  # rounding
            known = slopes[wanted]
            slopes[wanted] = np.where(np.isnan(known), change / moved[:, None], known)
            wanted = wanted[(np.isnan(slopes[wanted]) & ~np.isnan(values)).any(axis=1)]
    ends = np.cumsum([len(point.objectives), len(point.margins)])
    return Slopes(*np.split(np.where(np.isfinite(slopes), slopes, 0.0).T, ends))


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
