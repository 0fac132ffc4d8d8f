"""The steps that adjustments are made of.

A step that needs the model is a coroutine: it yields encoded designs and is sent their results.
The driver serves it through ask and tell; an analysis serves it directly. Steps and slopes are in
units of each variable's range.
"""

from collections.abc import Callable, Generator, Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from optfw.evaluation.problem import Problem
from optfw.numerics.differences import combine, one_sided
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


Returned = TypeVar("Returned")
Procedure = Generator[np.ndarray, list[Point], Returned]


def default_fd_step(problem: Problem) -> float:
    """A step for finite differences: above a model's noise, but inside an equality's band."""
    if any("==" in text for text in problem.constraints.values()):
        return 1e-6
    return 1e-4 if problem.vectorized else 1e-3


def execute(
    procedure: Procedure[Returned], evaluate: Callable[[np.ndarray], list[Point]]
) -> Returned:
    """Run a procedure to its end."""
    try:
        designs = next(procedure)
        while True:
            designs = procedure.send(evaluate(designs))
    except StopIteration as end:
        return end.value


def shifted(space: Space, x: np.ndarray, change: np.ndarray) -> np.ndarray:
    """The nearest valid design after a change; a column that does not change keeps its bits."""
    return np.where(change == 0, x, space.from_unit(space.to_unit(x) + change))


def step_to(space: Space, point: Point, change: np.ndarray) -> Procedure[Point]:
    """The point that a change leads to: the same object, if it rounds to no change."""
    x = shifted(space, point.x, change)
    if np.array_equal(x, point.x):
        return point
    return (yield x[None])[0]


def step_bounds(space: Space, point: Point) -> tuple[np.ndarray, np.ndarray]:
    """The changes that reach the lower and the upper bounds."""
    here = space.to_unit(point.x)
    return space.to_unit(space.lower) - here, space.to_unit(space.upper) - here


def differentiate(
    space: Space, point: Point, columns: Sequence[int], fd_step: float
) -> Procedure[Slopes]:
    """Forward differences, by one level for a stepped variable; backward where that fails."""
    values = np.concatenate(point[1:4])
    slopes = np.full((space.dimension, len(values)), np.nan)
    here = space.to_unit(point.x)
    steps = np.maximum(fd_step, 1 / space.levels)
    steps[here + steps > 1] *= -1
    wanted = np.asarray(columns, dtype=np.intp)
    for direction in (1, -1):
        x = shifted(space, point.x, direction * np.diag(steps)[wanted])
        moved = (space.to_unit(x) - here).sum(axis=1)
        x, wanted, moved = x[moved != 0], wanted[moved != 0], moved[moved != 0]
        if len(wanted):
            others = np.array([np.concatenate(other[1:4]) for other in (yield x)])
            slopes[wanted] = combine(
                slopes[wanted], one_sided(values, others, moved), central=False
            )
            wanted = wanted[(np.isnan(slopes[wanted]) & ~np.isnan(values)).any(axis=1)]
    ends = np.cumsum([len(point.objectives), len(point.margins)])
    return Slopes(*np.split(np.where(np.isfinite(slopes), slopes, 0.0).T, ends))
