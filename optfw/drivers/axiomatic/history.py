"""Everything that a search has been told, and where its front is still thin."""

from collections.abc import Sequence

import numpy as np

from optfw.axiomatic.goal_attainment import Goal
from optfw.axiomatic.steps import Point
from optfw.evaluation.batch import Batch
from optfw.numerics.dominance import nondominated
from optfw.problem.space import Space

_CANDIDATES = 48


class History:
    """The evaluated designs.

    Attributes:
        points: by the bytes of their encoded design, in the order told.
        front, front_objectives: the feasible, non-dominated points.
        advances: how often the front has moved by more than the resolution.
    """

    def __init__(
        self, space: Space, objectives: int, requirements: Sequence[str], resolution: float
    ) -> None:
        self._space, self._requirements, self._resolution = space, requirements, resolution
        self.points: dict[bytes, Point] = {}
        self.front: list[Point] = []
        self.front_objectives = np.empty((0, objectives))
        self.advances = 0
        self._spread = np.ones(objectives)
        self._aimed_at = np.empty((0, objectives))

    def add(self, batch: Batch) -> list[Point]:
        columns = {**self._space.decode(batch.x), **batch.outputs} if self._requirements else {}
        requirements = np.full((len(batch), len(self._requirements)), np.nan)
        for position, name in enumerate(self._requirements):
            if name in columns and columns[name].dtype.kind in "fiub":
                requirements[:, position] = columns[name]
        parts = [
            np.where(np.isfinite(part) & ~batch.failed[:, None], part, np.nan)
            for part in (batch.objectives, requirements)
        ]
        margins = np.clip(batch.margins, -1e100, 1e100)
        points = list(map(Point, batch.x, parts[0], margins, parts[1], batch.violation.tolist()))
        self.points.update((point.x.tobytes(), point) for point in points)
        if feasible := [point for point in points if point.violation == 0]:
            self._merge(feasible, batch.objectives[batch.feasible])
        return points

    def measure_spread(self) -> None:
        """Note how widely the objectives vary, for as long as the front is too small to tell."""
        objectives = np.array([point.objectives for point in self.points.values()])
        for position, column in enumerate(objectives.T):
            if len(defined := column[~np.isnan(column)]):
                low, high = np.quantile(defined, [0.25, 0.75])
                self._spread[position] = high - low or np.abs(defined).max() or 1.0

    @property
    def scales(self) -> np.ndarray:
        """The extent of the front in each objective."""
        if not self.front:
            return self._spread
        extent = np.ptp(self.front_objectives, axis=0)
        return np.where(extent > 1e-3 * self._spread, extent, self._spread)

    def nearest(self, goal: Goal) -> Point:
        """The point of the front that comes closest to a goal."""
        return self.front[int(goal.distance(self.front_objectives).argmin())]

    def widest_gap(self, rng: np.random.Generator) -> tuple[Point, np.ndarray, float]:
        """A point to start from, objectives to aim at, and how far those are from any known.

        Candidates lie between points of the front, or a little beyond them. They are compared
        across the front, not in height above it, and also with the earlier aims.
        """
        from scipy.spatial.distance import cdist

        scales, front = self.scales, self.front_objectives

        def across(objectives: np.ndarray) -> np.ndarray:
            scaled = (objectives - front[0]) / scales
            return scaled - scaled.mean(axis=1, keepdims=True)

        first, second = front[rng.integers(len(front), size=(2, _CANDIDATES))]
        candidates = first + rng.uniform(-0.05, 1.05, (_CANDIDATES, 1)) * (second - first)
        distances = cdist(across(candidates), across(np.vstack([front, self._aimed_at])))
        chosen = int(distances.min(axis=1).argmax())
        row = int(distances[chosen, : len(front)].argmin())
        offset = (across(candidates[[chosen]]) - across(front[[row]]))[0]
        aim = front[row] + offset * scales
        self._aimed_at = np.vstack([self._aimed_at, aim])
        return self.front[row], aim, float(distances[chosen, row])

    def _merge(self, points: list[Point], objectives: np.ndarray) -> None:
        everything = np.vstack([self.front_objectives, objectives])
        kept = nondominated(everything)
        newcomers = objectives[kept[len(self.front) :]] + self._resolution * self.scales
        if not len(newcomers):
            return
        self.advances += any(
            not (self.front_objectives <= newcomer).all(axis=1).any() for newcomer in newcomers
        )
        self.front = [p for p, keep in zip(self.front + points, kept.tolist(), strict=True) if keep]
        self.front_objectives = everything[kept]
