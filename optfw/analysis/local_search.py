"""Re-solving a design's real variables under changed limits."""

from dataclasses import replace
from typing import Any

import numpy as np

from optfw.axiomatic.goal_attainment import Goal, StepControl, attain_goal
from optfw.axiomatic.steps import Point, default_fd_step, differentiate, execute
from optfw.evaluation.probe import check_defined, numbers
from optfw.evaluation.problem import Problem
from optfw.evaluation.subspace import Subspace
from optfw.evaluation.table import MARGIN
from optfw.problem.constraint import ROUNDING
from optfw.problem.expression import CONSTANTS
from optfw.problem.space import Columns


class LocalSearch:
    """Searches near one design, each for one objective with the others no worse.

    Attributes:
        start: the design itself or, if it is infeasible, a feasible one nearby if one was found.
        scales: the size of each objective.
    """

    def __init__(self, movable: Subspace, problem: Problem, steps: int) -> None:
        self._movable, self._problem, space = movable, problem, movable.space
        self._margins = [MARGIN + name for name in problem.constraints]
        self._signs = np.repeat([1.0, -1.0], [len(problem.minimize), len(problem.maximize)])
        self._control = StepControl(steps, 0.1, 1e-7, default_fd_step(problem))
        check_defined(movable.result(movable.start), problem.objectives)

        (given,) = self._evaluate(movable.start[None])
        procedure = differentiate(space, given, range(space.dimension), self._control.fd_step)
        slopes = execute(procedure, self._evaluate)
        self._swings = _or_else(np.hypot.reduce(slopes.margins, axis=1), 1.0)
        swings = _or_else(np.hypot.reduce(slopes.objectives, axis=1), 1.0)
        self.scales = _or_else(np.abs(given.objectives), swings)

        until_feasible = replace(self._control, tolerance=np.inf)
        goal = Goal(given.objectives, self.scales, 1.0)
        mended = execute(
            attain_goal(space, given, goal, space.is_real, until_feasible, slopes), self._evaluate
        )
        self.start = mended if mended.violation == 0 else given

    def limit_sizes(self) -> np.ndarray:
        """The size of each limit; for a limit of zero, what the margin swings by over the box."""
        result, sizes = self._movable.result(self.start.x), []
        compiled = self._problem.compiled
        constants = {*self._problem.parameters, *(CONSTANTS.keys() - result.keys())}
        for constraint in compiled.constraints.values():
            sides = [
                (s.names - constants, np.ravel(compiled.typical_value(s, result))[0])
                for s in constraint.expressions
            ]
            varying = [value for names, value in sides if names] or [0.0]
            fixed = [value for names, value in sides if not names]
            nearest = min(fixed, key=lambda limit: abs(limit - varying[0]), default=None)
            sizes.append(max(map(abs, varying)) if nearest is None else abs(nearest))
        return _or_else(np.nan_to_num(sizes, posinf=0.0), self._swings)

    def best(self, objective: int, slack: np.ndarray, x: np.ndarray) -> Point:
        """The best for one objective from `x`, with `slack` added to the margins."""
        others = np.arange(len(self.scales)) != objective
        sizes = np.concatenate([self._swings, self.scales[others]])
        # If the start is infeasible, the other objectives need not keep their values.
        limits = self.start.objectives + (1e6 if self.start.violation else ROUNDING) * self.scales

        def relaxed(point: Point) -> Point:
            margins = np.append(point.margins + slack, (limits - point.objectives)[others])
            broken = float(-np.fmin(margins / sizes, 0.0).sum())
            undefined = np.isnan(margins).any() or np.isnan(point.objectives).any()
            if point.violation == np.inf or (broken == 0 and undefined):
                broken = np.inf
            return Point(point.x, point.objectives[~others], margins, np.empty(0), broken)

        def evaluate(designs: np.ndarray) -> list[Point]:
            return list(map(relaxed, self._evaluate(designs)))

        goal = Goal(self.start.objectives[~others], self.scales[~others], 10.0)
        space, (first,) = self._movable.space, evaluate(x[None])
        return execute(attain_goal(space, first, goal, space.is_real, self._control), evaluate)

    def value(self, objective: str, point: Point) -> float:
        """An objective in the user's sign; NaN if the search found nothing feasible."""
        return np.nan if point.violation else float(self._movable.result(point.x)[objective][0])

    def _evaluate(self, x: np.ndarray) -> list[Point]:
        def point(row: np.ndarray, result: Columns) -> Point:
            objectives = numbers(result, self._problem.objectives)[0] * self._signs
            margins = np.clip([result[name][0] for name in self._margins], -1e100, 1e100)
            return Point(row, objectives, margins, np.empty(0), result["violation"][0])

        return list(map(point, x, self._movable.results(x)))


def _or_else(sizes: np.ndarray, fallback: Any) -> np.ndarray:
    return np.where(sizes > 0, sizes, fallback)
