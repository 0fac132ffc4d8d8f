"""Local steps for several objectives: optimal designs along the front, and blends between them."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from optfw.drivers.contract import Task
from optfw.drivers.evolve.archive import ParetoArchive
from optfw.drivers.local.coordinates import WIDE, Coordinates, Point
from optfw.drivers.local.derivatives import Differences
from optfw.drivers.local.descent import Descent, Goal
from optfw.drivers.local.evidence import optimality, optimum
from optfw.drivers.members import Routine, Steps
from optfw.drivers.optimality import Optimality, Optimum
from optfw.numerics.constrained_step import Linearization
from optfw.numerics.curvature import Curvature

# The weight of the other objectives, which keeps a descent from ending on a dominated design.
_TIE_BREAK = 1e-3
_OVERSHOOTS = (0.1, 0.3, 0.3, 1.0)
_MOST_ANCHORS, _MOST_OPTIMA = 200, 20
# A design counts as optimal if a step promises less than this share of the front's range.
_CONFIRMED = 2e-3
_WORTH_RESUMING = 0.02
_MOST_NUMBERS = 4_000_000
_MOST_PAIRED, _NEIGHBOURS = 400, 8


class Anchor(NamedTuple):
    """The end of a descent, with the Jacobian near it."""

    point: Point
    jacobian: np.ndarray


class Tracing(Routine):
    """A turn is one descent, and a row of blends from its end to the neighbouring anchors.

    It goes first to each end of the front, and then to the design furthest from any anchor.
    """

    name = "local steps"
    floor = 0.15

    def __init__(self, task: Task, archive: ParetoArchive, leading: bool) -> None:
        self._leading = leading
        self._task, self._archive, self._rng = task, archive, task.rng
        self.cube = Coordinates(task, WIDE)
        self._differences = Differences(task)
        self._size, self._count = len(self.cube.columns), len(task.problem.objectives)
        self._curvature: Curvature | None = None
        self._tried = np.empty((0, self._count))
        self._turns = self._failures = 0
        self._open_ends: list[int] = []  # ends of the front whose descent was cut short
        self._scatter: np.ndarray | None = None
        self._anchors: list[Anchor] = []
        self._optima: list[Optimum] = []
        self._starts: set[bytes] = set()

    def urgency(self, left: float) -> float:
        if left < 3 * (self._differences.cost + 2):
            return 0.0
        if self._differences.rough:
            return 0.1
        # Until the ends and the middle are known, no gain can be weighed against the whole front.
        outlining = (self._turns <= self._count or self._open_ends) and self._failures < 3
        return np.inf if outlining and (self._leading or self._archive.front_size < 2) else 1.0

    def turn(self, length: int) -> Steps[None]:
        x, end = self._choose()
        if (
            key := x.tobytes() + bytes([end is None])
        ) in self._starts and self._turns >= self._count:
            x = self._task.space.sample(1, self._rng)
        self._starts.add(key)
        self._differences.doubt(stalled=False)
        (start,) = yield from self.cube.evaluate(x)
        goal = self._goal(start, end)
        descent = Descent(self.cube, self._differences, start, goal, self._curvature)
        self._curvature = descent.curvature
        allowance = self.left * (0.3 if end is None else 0.6) / self._count
        cost = self._differences.cost + 2
        stop = max(self.left - max(allowance, 4 * cost), cost + 4)
        for _ in range(12 if end is None else 30):
            if descent.state != "gaining" or self.left < stop:
                break
            yield from descent.iterate(thorough=False)
            if descent.promise < 3 * goal.absolute:
                break
        yield from descent.restore()
        if descent.best is None or not descent.iterations:
            descent.curvature.clear()
            self._failures += 1
            return
        self._turns += 1
        gained = goal.value(start) - goal.value(descent.best)
        cut_short = descent.state == "gaining" and min(descent.promise, gained) > _WORTH_RESUMING
        if end is not None and cut_short and end not in self._open_ends:
            self._open_ends.append(end)
        self._tried = np.vstack([self._tried, descent.best.values[: self._count]])
        if (
            end is None
            and descent.residual() + goal.value(descent.best) - goal.value(descent.point)
            < _CONFIRMED
        ):
            found = optimum(descent, descent.best, _CONFIRMED / goal.weights.max(axis=0), True)
            self._optima = [*self._optima[1 - _MOST_OPTIMA :], found]
        neighbours = self._neighbours(descent.best)
        most = min(_MOST_ANCHORS, max(_MOST_NUMBERS // descent.jacobian.size, 4))
        self._anchors = [*self._anchors[1 - most :], Anchor(descent.best, descent.jacobian)]
        if neighbours and (start.violation > 0 or gained > goal.absolute):
            shares = np.linspace(0, 1, 3 + cost // 6)[1:-1, None]
            z = [descent.best.z + shares * (other.z - descent.best.z) for other in neighbours]
            yield from self.settle(self.cube.designs(descent.best.x, np.vstack(z)))

    def optimality(self) -> Optimality | None:
        return optimality(self._task, "converged", self._optima) if self._optima else None

    def settle(self, x: np.ndarray) -> Steps[None]:
        """Evaluate blends, and correct those that break a constraint by the anchors' Jacobians."""
        points = yield from self.cube.evaluate(x)
        broken = [p for p in points if p.violation > 0 and np.isfinite(p.values).all()]
        work = [(point, self._jacobian_at(point)) for point in broken if self._anchors]
        for overshoot in _OVERSHOOTS:
            moved = []
            for point, jacobian in work:
                model = Linearization(point.z, jacobian[:0], jacobian)
                distances = point.values[self._count :] / model.scales
                if distances.max(initial=0.0) > 0:
                    move = model.correction(point.z, distances, overshoot)
                    moved += [] if move is None else [(point, jacobian, move)]
            if not moved:
                break
            x = self.cube.designs(
                np.array([point.x for point, _, _ in moved]),
                np.array([point.z + move for point, _, move in moved]),
            )
            work = []
            for (old, jacobian, move), new in zip(
                moved, (yield from self.cube.evaluate(x)), strict=True
            ):
                if 0 < new.violation < 0.7 * old.violation and np.isfinite(new.values).all():
                    # Broyden's update makes the Jacobian agree with the move just made.
                    miss = (new.values - old.values)[self._count :] - jacobian @ move
                    work.append((new, jacobian + np.outer(miss, move / (move @ move))))

    def _jacobian_at(self, point: Point) -> np.ndarray:
        """Of the constraints, interpolated between the two nearest anchors."""
        apart = np.array([np.linalg.norm(anchor.point.z - point.z) for anchor in self._anchors])
        nearest = np.argsort(apart, kind="stable")[:2]
        jacobians = [self._anchors[index].jacobian[self._count :] for index in nearest]
        return np.asarray(np.average(jacobians, axis=0, weights=1 / (apart[nearest] + 1e-12)))

    def _choose(self) -> tuple[np.ndarray, int | None]:
        """Where to start, and which objective to minimize alone, if any."""
        archive, space, rng = self._archive, self._task.space, self._rng
        front = archive.objectives[: archive.front_size]
        turn, count = self._turns, self._count
        if not len(front):
            fresh = self._curvature is not None or not len(archive)
            return space.sample(1, rng) if fresh else space.from_unit(archive.unit[:1]), 0
        resumed = turn >= count and bool(self._open_ends)
        if turn < count or resumed or (turn - count) % 4 == 3 or len(front) < 2:
            end = turn if turn < count else int(rng.integers(count))
            if resumed:
                end = self._open_ends.pop(0)
            elif turn >= count and (len(front) < 2 or rng.random() < 0.5):
                return space.sample(1, rng), end
            scaled = (front - archive.ideal) / archive.span
            row = (scaled[:, end] + _TIE_BREAK * scaled.sum(axis=1)).argmin()
            return space.from_unit(archive.unit[[row]]), end
        # A design of the front, or the blend of two neighbours, which may lie in a hole.
        x = space.from_unit(archive.unit[: len(front)])
        pairs = neighbouring_pairs(
            (front - archive.ideal) / archive.span, x[:, ~space.is_real], rng
        )
        pairs = np.vstack([np.tile(np.arange(len(front))[:, None], 2), pairs])
        expected = front[pairs].mean(axis=1)
        row = KDTree(self._tried / archive.span).query(expected / archive.span)[0].argmax()
        self._tried = np.vstack([self._tried, expected[row]])
        return self.blend(x[pairs[[row]]]), None

    def blend(self, pairs: np.ndarray) -> np.ndarray:
        """The design midway between the two of each pair."""
        return self.cube.designs(pairs[:, 0], self.cube.of(pairs).mean(axis=1))

    def _goal(self, start: Point, end: int | None) -> Goal:
        archive, span = self._archive, self._archive.span
        if self._scatter is None:
            seen = np.vstack([archive.objectives, start.values[: self._count]])
            seen = np.ma.masked_invalid(seen)
            columns = [column.compressed() for column in (seen - seen.min(axis=0)).T]
            scatter = np.array([np.median(column) if len(column) else 0.0 for column in columns])
            self._scatter = np.where(scatter > 0, scatter, np.abs(seen).max(axis=0).filled(0.0))
        if archive.front_size < 2 or self._turns < self._count:  # its range is not known yet
            span = np.where(self._scatter > 0, self._scatter, span)
        weights = (np.eye(self._count) + _TIE_BREAK) / span
        weights = weights if end is None else weights[[end]]
        tolerance = max(1e-3 / (1 + self._turns / self._count), 1e-6) / (1 if end is None else 5)
        return Goal(weights, weights @ start.values[: self._count], tolerance)

    def _neighbours(self, point: Point) -> list[Point]:
        """For each objective, the nearest anchor that is better in it and holds the same levels."""
        held = ~self._task.space.is_real
        alike = [a.point for a in self._anchors if (a.point.x == point.x)[held].all()]
        if not alike:
            return []
        offsets = np.array([other.values - point.values for other in alike])[:, : self._count]
        offsets /= self._archive.span
        distance = np.where((offsets > 0).any(axis=1), np.linalg.norm(offsets, axis=1), np.inf)
        better = np.where(offsets < -1e-3, distance[:, None], np.inf)
        rows = np.unique(better.argmin(axis=0)[np.isfinite(better.min(axis=0))])
        return [alike[row] for row in rows]


def neighbouring_pairs(
    scaled: np.ndarray, held: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """Pairs of rows that are neighbours on a front and hold the same levels; of many, a sample."""
    if scaled.shape[1] == 2:
        order = np.argsort(scaled[:, 0], kind="stable")
        pairs = np.column_stack([order[:-1], order[1:]])
    else:
        rows = rng.permutation(len(scaled))[:_MOST_PAIRED]
        nearest = KDTree(scaled).query(scaled[rows], min(_NEIGHBOURS + 1, len(scaled)))[1][:, 1:]
        pairs = np.column_stack([np.repeat(rows, nearest.shape[1]), nearest.ravel()])
    return pairs[(held[pairs[:, 0]] == held[pairs[:, 1]]).all(axis=1)]
