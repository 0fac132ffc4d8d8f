"""How good a front is, and how it grew. Objectives are arrays in which smaller is better."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import moocore
import numpy as np

from optfw.numerics.dominance import nondominated

REFERENCE = 1.1
_FLAT = 1e-9
_DIRECTIONS = 8192
# The largest best front, by number of objectives, for which the exact hypervolume stays quick.
_EXACT_UP_TO = {1: math.inf, 2: math.inf, 3: math.inf, 4: 20_000, 5: 2000, 6: 300, 7: 100, 8: 50}
_MOST_TARGETS = 10_000
_MOST_MOOCORE_OBJECTIVES = 31


@dataclass(frozen=True)
class FrontHistory:
    """The designs of a run that were on its front when they were evaluated.

    Attributes:
        objectives: one row for each such design, in order.
        spent: how many evaluations had been made by then, that one included.
    """

    objectives: np.ndarray
    spent: np.ndarray

    @classmethod
    def of(cls, objectives: np.ndarray, feasible: np.ndarray, spent: np.ndarray) -> "FrontHistory":
        """The history of a run, from its evaluations in order."""
        rows = np.flatnonzero(feasible)
        # With time as one more objective, only an earlier design can beat a later one.
        rows = rows[nondominated(np.column_stack([objectives[rows], rows]))]
        return cls(objectives[rows], spent[rows])

    def until(self, evaluations: int) -> "FrontHistory":
        """The history of the first evaluations alone."""
        count = np.searchsorted(self.spent, evaluations, side="right")
        return FrontHistory(self.objectives[:count], self.spent[:count])

    def front(self) -> np.ndarray:
        """The front at the end."""
        return self.objectives[nondominated(self.objectives)]

    def fronts(self, evaluations: Sequence[int] | np.ndarray) -> Iterator[np.ndarray]:
        """The front after each of these rising numbers of evaluations."""
        front, start = self.objectives[:0], 0
        for end in np.searchsorted(self.spent, evaluations, side="right"):
            if end > start:
                front = np.vstack([front, self.objectives[start:end]])
                front, start = front[nondominated(front)], end
            yield front


@dataclass(frozen=True)
class ReferenceFront:
    """One normalization and reference point, for every front of a problem.

    Each objective runs from 0 at its best to 1 at its worst on the best known front, and the
    hypervolume is measured from 1.1. An empty front scores worst: 0, or an infinite distance.

    Attributes:
        best: the best known front.
        ideal, span: a point is scaled to `(point - ideal) / span`.
    """

    best: np.ndarray
    ideal: np.ndarray
    span: np.ndarray

    @classmethod
    def of(cls, points: np.ndarray) -> "ReferenceFront":
        """The yardstick whose best known front is the front of these points.

        An objective in which that front does not vary, such as a lone one, is scaled to its
        range over all the points.
        """
        best = np.unique(points[nondominated(points)], axis=0)
        if not len(best):
            return cls(best, np.full(points.shape[1], np.nan), np.full(points.shape[1], np.nan))
        ideal = best.min(axis=0)
        span = np.where(ideal == 0, 1.0, np.abs(ideal))
        for worst in (points.max(axis=0), best.max(axis=0)):
            span = np.where(worst - ideal > _FLAT * np.abs(ideal), worst - ideal, span)
        return cls(best, ideal, span)

    @property
    def exact(self) -> bool:
        """False if hypervolumes are estimated, as they are for large fronts of many objectives."""
        count = len(self.ideal)
        return count <= _MOST_MOOCORE_OBJECTIVES and len(self.best) <= _EXACT_UP_TO.get(count, 10)

    def scaled(self, points: np.ndarray) -> np.ndarray:
        """Points in the units of this yardstick."""
        return (points - self.ideal) / self.span

    def hypervolume(self, front: np.ndarray) -> float:
        """The volume between a front and the reference point. Larger is better."""
        points = self.scaled(front)
        points = points[(points < REFERENCE).all(axis=1)]
        if not len(points):
            return 0.0
        if points.shape[1] == 1:
            return float(REFERENCE - points.min())
        if points.shape[1] > _MOST_MOOCORE_OBJECTIVES:
            return _union_volume(REFERENCE - points)
        if self.exact:
            return float(moocore.hypervolume(points, ref=REFERENCE))
        return float(moocore.hv_approx(points, ref=REFERENCE, nsamples=_DIRECTIONS))

    def igd_plus(self, front: np.ndarray) -> float:
        """The mean distance by which a front falls short of the best known points."""
        if not len(front) or self.best.shape[1] == 1:
            return self.epsilon(front)
        targets = self.best[:: math.ceil(len(self.best) / _MOST_TARGETS)]
        return float(moocore.igd_plus(self.scaled(front), ref=self.scaled(targets)))

    def epsilon(self, front: np.ndarray) -> float:
        """How far a front must move in every objective to match all the best known points."""
        if not len(front):
            return math.inf
        if self.best.shape[1] == 1:
            return float(self.scaled(front).min())
        return float(moocore.epsilon_additive(self.scaled(front), ref=self.scaled(self.best)))


def _union_volume(sides: np.ndarray) -> float:
    """The volume of boxes that share a corner, by the Monte Carlo method of Karp and Luby.

    Points are drawn in the boxes, in proportion to their volumes. Each counts as one over the
    number of boxes that hold it.
    """
    volumes, rng = sides.prod(axis=1), np.random.default_rng(0)
    if not volumes.any():
        return 0.0
    drawn = rng.choice(len(sides), _DIRECTIONS, p=volumes / volumes.sum())
    points = sides[drawn] * rng.random((_DIRECTIONS, sides.shape[1]))
    holders = sum((points <= box).all(axis=1) for box in sides)
    return float(volumes.sum() * np.mean(1 / holders))


def checkpoints(evaluations: int, count: int = 20) -> np.ndarray:
    """Evaluation counts at which to draw a curve: evenly spread, and closer at the start."""
    even = np.linspace(0, evaluations, count + 1)[1:]
    early = np.geomspace(1, max(even[0], 1) * 4, count // 2)
    return np.unique(np.clip(np.ceil(np.concatenate([early, even])), 1, evaluations).astype(int))


def attainment(fronts: Sequence[np.ndarray], runs: int) -> np.ndarray:
    """The corners of the region that at least `runs` of these two-objective fronts reach."""
    found = [front[nondominated(front)] for front in fronts if len(front)]
    if runs > len(found):
        return np.empty((0, 2))
    sets = np.repeat(np.arange(len(found)), [len(front) for front in found])
    # moocore rounds a percentile up to whole runs.
    percentile = 100 * (runs - 0.5) / len(found)
    return moocore.eaf(np.vstack(found), sets, percentiles=[percentile])[:, :2]
