"""Tracing a front: which targets to set next, from which design, and by which parameters."""

from collections import Counter
from collections.abc import Iterator
from itertools import count, cycle

import numpy as np

from optfw.axiomatic.adjustment import Targets, adjust_to, solving_order
from optfw.axiomatic.estimation import MatrixEstimator
from optfw.axiomatic.goal_attainment import Goal, StepControl, attain_goal
from optfw.axiomatic.steps import Point, Procedure, Slopes, default_fd_step, differentiate
from optfw.drivers.axiomatic.history import History
from optfw.drivers.axiomatic.initial_sample import initial_sample
from optfw.drivers.contract import Task

_PATIENCE = 100  # adjustments in a row that leave the front where it was
_SIDE_WEIGHT = 0.01  # of the other objectives, when one is taken to its extreme
_FAR = 10.0
_MOST_NEIGHBOURS = 16


class FrontTracer:
    """Makes the adjustments of one search.

    Attributes:
        tally: how many adjustments of each kind were begun.
        settled: the front has stopped moving.
    """

    def __init__(
        self,
        task: Task,
        history: History,
        estimator: MatrixEstimator,
        budget: int,
        resolution: float,
    ) -> None:
        self._task, self._space, self._rng = task, task.space, task.rng
        self._history, self._estimator, self._resolution = history, estimator, resolution
        self._numeric = ~task.space.is_choice
        self._objectives = len(task.problem.objectives)
        self._matrices = budget // (int(self._numeric.sum()) + 2)  # that the budget pays for
        self._steps = int(np.clip(self._matrices // (3 * self._objectives), 2, 20))
        self._fd_step = default_fd_step(task.problem)
        self._slopes: dict[bytes, Slopes] = {}
        self._starts: list[Point] = []
        self.tally: Counter[str] = Counter()
        self.settled = False

    def adjustments(self, starts: list[Point]) -> Iterator[Procedure[object]]:
        """One procedure after another, each chosen from what is known when it is asked for."""
        history = self._history
        self._starts = starts
        for objective in range(self._objectives):
            yield self._to_extreme(objective)
        for start in self._best_of_each_case()[: self._matrices // 20]:
            yield self._to_compromise(start)

        kinds = ["gap"] * 6 * (self._objectives > 1 and bool(self._numeric.any()))
        kinds += ["extreme", "restart"]
        if not self._space.is_real.all():
            kinds = [kind for other in kinds for kind in (other, "neighbour")]
        turns, extremes = cycle(kinds), count()
        idle, progress = 0, -1
        while idle < _PATIENCE:
            now = history.advances if history.front else -len(history.points)
            idle, progress = idle + 1 if now == progress else 0, now
            match next(turns) if history.front else "restart":
                case "gap":
                    yield self._into_gap()
                case "neighbour":
                    yield self._to_other_level()
                case "extreme":
                    yield self._to_extreme(next(extremes) % self._objectives)
                case _:
                    yield self._restart()
        self.settled = True

    def _to_extreme(self, objective: int) -> Procedure[object]:
        """The best that one objective can be."""
        goal = self._weighted(np.where(np.arange(self._objectives) == objective, 1, _SIDE_WEIGHT))
        start = self._history.nearest(goal) if self._history.front else self._next_start(goal)
        if start is None:
            return None
        end = yield from self._improve(start, goal, self._numeric, self._steps)
        if self._space.is_real.all() or end.violation > 0:
            return end
        return (yield from self._climb_levels(end, goal))

    def _into_gap(self) -> Procedure[object]:
        """Set the requirements in order to targets in a gap of the front, then improve."""
        start, aim, gap = self._history.widest_gap(self._rng)
        scales = self._history.scales
        reach = max(gap, 10 * self._resolution)
        goal = Goal(aim - reach * scales, scales, reach)
        if (key := start.x.tobytes()) not in self._slopes:
            columns = np.flatnonzero(self._numeric).tolist()
            self._slopes[key] = yield from differentiate(self._space, start, columns, self._fd_step)
        slopes = self._slopes[key]

        values, sizes = self._estimator.targets(start, aim, scales)
        coupling = self._estimator.settable(start, slopes)
        blocks = solving_order(coupling) if coupling.pairs else []
        if blocks:
            self.tally["joint" if any(len(block) > 1 for block in blocks) else "sequential"] += 1
            targets = Targets(
                values, sizes, tolerance=gap / 4, sweeps=2, steps=1, fd_step=self._fd_step
            )
            sweeps = yield from adjust_to(self._space, start, blocks, targets, slopes.requirements)
            end = sweeps[-1]
            nearer = goal.distance(end.objectives) < goal.distance(start.objectives)
            if nearer and end.violation < gap:
                start = end
        radius = float(np.clip(2 * gap, 0.02, 0.2))
        return (yield from self._improve(start, goal, self._numeric, 3, radius, slopes))

    def _to_other_level(self) -> Procedure[object]:
        """Give a design of the front another level or option, and re-solve the real variables."""
        history = self._history
        start = history.widest_gap(self._rng)[0] if self._rng.random() < 0.5 else None
        start = start or history.front[self._rng.integers(len(history.front))]
        goal = Goal(start.objectives - 0.05 * history.scales, history.scales, 0.05)
        self.tally["levels"] += 1
        neighbours = self._neighbours(start)
        if not self._space.is_real.any():
            return (yield np.vstack([neighbours, self._two_changes(start, neighbours)]))
        (other,) = yield neighbours[:1]
        return (yield from self._improve(other, goal, self._space.is_real, 4, 0.1))

    def _climb_levels(self, point: Point, goal: Goal) -> Procedure[Point]:
        """Move to adjacent levels and other options for as long as that gains."""
        while True:
            self.tally["levels"] += 1
            others = sorted((yield self._neighbours(point)), key=goal.rank)
            for other in others[: max(2, self._steps // 4)]:
                other = yield from self._improve(other, goal, self._space.is_real, 4, 0.1)
                if goal.rank(other) < goal.rank(point):
                    point = other
                    break
            else:
                return point

    def _restart(self) -> Procedure[object]:
        """Start again from a design of the initial sample, in case the front has another branch."""
        goal = self._weighted(self._rng.dirichlet(np.ones(self._objectives)) + _SIDE_WEIGHT)
        if (start := self._next_start(goal)) is None:
            self._starts = yield initial_sample(self._task, 2 * self._space.dimension + 4)
            self._history.measure_spread()
            self._starts = sorted(self._starts, key=goal.rank)[:3]
            start = self._next_start(goal)
        if start is None:
            return None
        end = yield from self._improve(start, goal, self._numeric, self._steps)
        if self._space.is_real.any():
            return end
        return (yield from self._climb_levels(end, goal))

    def _to_compromise(self, start: Point) -> Procedure[object]:
        goal = self._weighted(np.ones(self._objectives))
        return (yield from self._improve(start, goal, self._numeric, self._steps // 2))

    def _improve(
        self,
        start: Point,
        goal: Goal,
        movable: np.ndarray,
        steps: int,
        radius: float = 0.25,
        slopes: Slopes | None = None,
    ) -> Procedure[Point]:
        self.tally["improved"] += bool(movable.any())
        tolerance = self._resolution / (10 if self._objectives > 1 else 1000)
        control = StepControl(steps, radius, tolerance, self._fd_step)
        return attain_goal(self._space, start, goal, movable, control, slopes)

    def _weighted(self, weights: np.ndarray) -> Goal:
        """A goal so far beyond the front that nearing it is lowering a weighted sum."""
        known = self._history.front_objectives
        if not len(known):
            known = np.array([point.objectives for point in self._starts] or [0.0 * weights])
        scales = self._history.scales / weights
        return Goal(np.nan_to_num(np.fmin.reduce(known)) - _FAR * scales, scales, _FAR)

    def _next_start(self, goal: Goal) -> Point | None:
        """The best design of the initial sample that has not been a start yet."""
        usable = sorted((p for p in self._starts if p.violation < np.inf), key=goal.rank)
        self._starts = usable[1:]
        return usable[0] if usable else None

    def _best_of_each_case(self) -> list[Point]:
        """For each combination of options, its best design; the best first."""
        goal = self._weighted(np.ones(self._objectives))
        cases: dict[bytes, Point] = {}
        for point in sorted(self._starts, key=goal.rank):
            cases.setdefault(point.x[self._space.is_choice].tobytes(), point)
        return list(cases.values()) if len(cases) > 1 else []

    def _neighbours(self, point: Point) -> np.ndarray:
        """Designs one level or one option away, in random order; those not yet seen first."""
        space, changes = self._space, []
        for column in np.flatnonzero(~space.is_real):
            here = point.x[column]
            levels = range(int(space.levels[column])) if space.is_choice[column] else None
            changes += [
                (column, level)
                for level in levels or (here - 1, here + 1)
                if level != here and space.lower[column] <= level <= space.upper[column]
            ]
        x = np.tile(point.x, (len(changes), 1))
        for row, change in enumerate(self._rng.permutation(len(changes))):
            x[row, changes[change][0]] = changes[change][1]
        seen = [design.tobytes() in self._history.points for design in x]
        return x[np.argsort(seen, kind="stable")[:_MOST_NEIGHBOURS]]

    def _two_changes(self, point: Point, neighbours: np.ndarray) -> np.ndarray:
        """Along a constraint, one stepped variable can often move only if another does."""
        first, second = neighbours[self._rng.integers(len(neighbours), size=(2, 4))]
        return np.asarray(np.where(first != point.x, first, second))
