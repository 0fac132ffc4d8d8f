"""The admissible region: the designs that meet the constraints on inputs alone."""

from contextlib import AbstractContextManager
from functools import cached_property

import numpy as np

from optfw.problem.compiled import CompiledProblem
from optfw.problem.declaration import Declaration
from optfw.problem.projection import Relaxation

_ANCHORS = 128
_NEIGHBOURS, _MOVES = 24, 12
_BLENDS = (0.5, 0.75, 0.9, 0.98)
# Rejection sampling tries this many designs for each one that is needed.
_DRAWS, _MOST_NUMBERS = 50, 2_000_000
_WALKERS, _WALK = 64, 150


class Region:
    """Moves designs into the admissible region, and samples it. No model is called."""

    def __init__(self, problem: Declaration, compiled: CompiledProblem) -> None:
        self._problem, self._compiled, self._space = problem, compiled, problem.space

    def repair(self, x: np.ndarray) -> np.ndarray:
        """Each design, or an admissible one near it. One stays as it is if none can be found."""
        rows = np.flatnonzero(self.outside(x))
        if not len(rows) or not len(self._anchors):
            return x
        with _one_thread():
            found = self._towards_anchors(self._nearby(x[rows]))
        repaired, good = x.copy(), self._compiled.admissible(found)
        repaired[rows[good]] = found[good]
        return repaired

    def spread(self, x: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """The designs, with a random admissible one in the place of each that is not admissible.

        Repair would put most of them on the border of the region.
        """
        rows = np.flatnonzero(self.outside(x))
        if not len(rows) or not len(self._anchors):
            return x
        most = max(_MOST_NUMBERS // self._space.dimension, len(rows))
        drawn = self._space.sample(min(_DRAWS * (len(rows) + 4), most), rng)
        drawn = drawn[~self.outside(drawn)][: len(rows)]
        filled = x.copy()
        filled[rows[: len(drawn)]] = drawn
        if len(rest := rows[len(drawn) :]):
            extra = self._space.sample(max(0, _WALKERS - len(rest)), rng)
            walkers = self._walk(self.repair(np.vstack([x[rest], extra])), rng)
            filled[rest] = self.repair(walkers[: len(rest)])
        return filled

    def outside(self, x: np.ndarray) -> np.ndarray:
        """Mask of the designs that are not admissible, or miss a linear equality by a little."""
        if not self._compiled.input_constraints or not x.size:
            return np.zeros(len(x), dtype=bool)
        outside = ~self._compiled.admissible(x)
        if any(constraint.has_equality for constraint in self._compiled.input_constraints):
            outside |= self._relaxation.misses_linear_equality(x)
        return outside

    @cached_property
    def _relaxation(self) -> Relaxation:
        return Relaxation(self._problem, self._compiled)

    @cached_property
    def _anchors(self) -> np.ndarray:
        """Some admissible designs. Without any, repair is not tried again."""
        x = self._space.sample(32 * _ANCHORS, np.random.default_rng(0))
        anchors = x[self._compiled.admissible(x)][:_ANCHORS]
        for start in (0, _ANCHORS):
            if len(anchors) < 8:
                with _one_thread():
                    found = self._nearby(x[start : start + _ANCHORS])
                anchors = np.vstack([anchors, found[self._compiled.admissible(found)]])
        return anchors

    def _nearby(self, x: np.ndarray) -> np.ndarray:
        """Project with whole numbers relaxed, round them, and mend what the rounding broke."""
        relaxation = self._relaxation
        x = relaxation.designs(relaxation.project(x))
        columns = np.flatnonzero(relaxation.is_read & ~self._space.is_real)
        if not len(columns):
            return x
        x = self._project_reals(x)
        violation, rng = self._compiled.input_violation(x), np.random.default_rng(0)
        for _ in range(_MOVES):  # a local search over the variables that are not real
            rows = np.flatnonzero(violation > 0)
            if not len(rows):
                break
            tried = self._project_reals(self._neighbours(x[rows], columns, rng))
            scores = self._compiled.input_violation(tried).reshape(len(rows), -1)
            best = scores.argmin(axis=1)
            better = scores.min(axis=1) <= violation[rows]
            x[rows[better]] = tried.reshape(*scores.shape, -1)[better, best[better]]
            violation[rows[better]] = scores.min(axis=1)[better]
        return x

    def _project_reals(self, x: np.ndarray) -> np.ndarray:
        return self._relaxation.designs(self._relaxation.project(x, reals_only=True))

    def _neighbours(
        self, x: np.ndarray, columns: np.ndarray, rng: np.random.Generator
    ) -> np.ndarray:
        """Each design with one to three of these variables changed, the smallest changes first."""
        space = self._space
        moves = np.zeros((_NEIGHBOURS, space.dimension))
        for rank, move in enumerate(moves):
            reach = 1 + 3 * rank // _NEIGHBOURS
            chosen = rng.permutation(columns)[: rng.integers(1, reach + 1)]
            steps = rng.integers(1, reach + 1, len(chosen)) * rng.choice([-1, 1], len(chosen))
            options = rng.integers(1, space.levels[chosen].astype(np.int64))
            move[chosen] = np.where(space.is_choice[chosen], options, steps)
        moved = (x[:, None, :] + moves).reshape(-1, space.dimension)
        moved[:, space.is_choice] %= space.levels[space.is_choice]
        return space.snap(moved)

    def _towards_anchors(self, x: np.ndarray) -> np.ndarray:
        """Where the search near a design failed, start it ever closer to an admissible one."""
        space, read = self._space, self._relaxation.is_read
        rows = np.flatnonzero(~self._compiled.admissible(x))
        if not len(rows):
            return x
        start, anchors = space.to_unit(x[rows]), space.to_unit(self._anchors)
        nearest = ((anchors**2)[:, read].sum(axis=1) - 2 * (start * read) @ anchors.T).argmin(1)
        goal = np.where(read, self._anchors[nearest], x[rows])
        for share in _BLENDS:
            blend = np.where(space.is_choice, goal, x[rows] + share * (goal - x[rows]))
            found = self._project_reals(space.snap(blend))
            good = self._compiled.admissible(found)
            x[rows[good]] = found[good]
            rows, goal = rows[~good], goal[~good]
        x[rows] = self._project_reals(space.snap(goal))
        return x

    def _walk(self, x: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Differential-evolution Monte Carlo, whose points tend to fill the region evenly.

        A step is the difference of two other points, so it keeps linear equalities and is short
        across a thin region.
        """
        relaxation = self._relaxation
        columns, points = relaxation.columns, relaxation.points(x)
        if not len(columns):
            return x
        logs = columns[relaxation.logarithmic[columns]]
        # In a corner of the region nearly every step would leave it, so the first goes inwards.
        step = (points.mean(axis=0) - points) / 2
        for _ in range(_WALK):
            tried = points.copy()
            tried[:, columns] += step[:, columns]
            with np.errstate(all="ignore"):
                odds = np.prod(points[:, logs] / tried[:, logs], axis=1)
            taken = relaxation.holds(tried) & (rng.random(len(x)) < odds)
            points[taken] = tried[taken]
            first, second = rng.integers(len(x), size=(2, len(x)))
            length = 2 / np.sqrt(len(columns)) * 20 ** -(rng.random((len(x), 1)) ** 2)
            step = length * (points[first] - points[second])
        return relaxation.designs(points)


def _one_thread() -> AbstractContextManager[object]:
    from optfw.numerics.threads import one_thread  # it loads scipy, which is slow

    return one_thread()
