"""A subpopulation that restarts apart from the archive, to find other parts of the front."""

import numpy as np

from optfw.drivers.evolve.archive import ParetoArchive
from optfw.drivers.evolve.variation import OPERATOR_COUNT, crossover_mask, reorder, shift
from optfw.problem.space import Space

_FIRST_SIZE = 20
_LARGEST_SIZE = 100
_GROWTH = 1.25
_PATIENCE = 12
_CONVERGED_SPREAD = 1e-3


class DifferentialEvolution:
    """Differential evolution towards one point of the front, restarted when it has converged.

    It minimizes an augmented Chebyshev scalarization, with weights for a compromise and for an end
    of the front in turn. Scale factors and crossover rates adapt as in Zhang and Sanderson's JADE.

    Attributes:
        starts: how many populations there have been.
    """

    def __init__(self, space: Space, archive: ParetoArchive, rng: np.random.Generator) -> None:
        self._space, self._archive, self._rng = space, archive, rng
        self.starts = 0
        self._restart()

    def _restart(self) -> None:
        rng, objective_count = self._rng, len(self._archive.ideal)
        size = int(min(_FIRST_SIZE * _GROWTH ** min(self.starts, 50), _LARGEST_SIZE))
        self._weights = rng.dirichlet(np.full(objective_count, 2.0))
        if self.starts % 2:
            self._weights = np.full(objective_count, 1e-3)
            self._weights[self.starts // 2 % objective_count] = 1.0
        self.starts += 1
        self._unit = rng.random((size, self._space.dimension))
        self._objectives = np.full((size, objective_count), np.inf)
        self._violation = np.full(size, np.inf)
        self._factor, self._rate = 0.6, 0.7
        self._turn = self._idle = 0

    def propose(self, count: int) -> tuple[np.ndarray, np.ndarray]:
        """Trial vectors, and the controls of each: target row, scale factor and crossover rate."""
        rng, unit, size = self._rng, self._unit, len(self._unit)
        rows = (self._turn + np.arange(count)) % size
        self._turn += count
        factor = np.clip(self._factor + 0.1 * rng.standard_cauchy(count), 0.1, 1.0)
        rate = np.clip(rng.normal(self._rate, 0.2, count), 0.0, 1.0)
        ranking = np.lexsort((self._score(self._objectives), self._violation))
        pbest = unit[ranking[rng.integers(size // 5, size=count)]]
        first = rng.integers(size, size=count)
        second = (first + rng.integers(1, size, size=count)) % size
        base = unit[rows]
        trial = shift(base, pbest, base, factor[:, None], self._space, rng)
        trial = shift(trial, unit[first], unit[second], factor[:, None], self._space, rng)
        trial = np.where(crossover_mask(rate, unit.shape[1], rng), trial, base)
        # Halfway to a bound, since clipping would soon pin every member to it.
        trial = np.where(trial < 0, base / 2, np.where(trial > 1, (base + 1) / 2, trial))
        if self._space.orders:
            operators = rng.integers(OPERATOR_COUNT, size=count)
            trial = reorder(trial, pbest, base, operators, self._space, rng)
        unplaced = np.isinf(self._violation[rows])
        trial[unplaced] = rng.random((unplaced.sum(), unit.shape[1]))
        return trial, np.column_stack([rows, factor, rate])

    def update(
        self, controls: np.ndarray, unit: np.ndarray, objectives: np.ndarray, violation: np.ndarray
    ) -> None:
        """Let each trial replace its target, if it is better."""
        rows = controls[:, 0].astype(int)
        held, scores = self._violation[rows], self._score(self._objectives)
        score = self._score(objectives)
        wins = (violation < held) | ((violation == held) & (score < scores[rows]))
        # Where trials share a target, the best is written last.
        won = np.flatnonzero(wins)[np.lexsort((score[wins], violation[wins]))[::-1]]
        if len(won):
            factor, rate = controls[won, 1:].T
            pace = 0.2 * min(1.0, len(rows) / len(self._unit))
            self._factor += pace * (factor @ factor / factor.sum() - self._factor)
            self._rate += pace * (rate.mean() - self._rate)
            self._unit[rows[won]], self._objectives[rows[won]] = unit[won], objectives[won]
            self._violation[rows[won]] = violation[won]
        self._idle = 0 if len(won) else self._idle + len(rows)
        if self._idle > _PATIENCE * len(self._unit) or self._converged():
            self._restart()

    def _converged(self) -> bool:
        if np.isinf(self._violation).any():
            return False
        if self._violation.any():
            return bool(np.ptp(self._violation) < 1e-3 * self._violation.min())
        if len(self._weights) == 1:
            return bool(np.ptp(self._objectives) <= 1e-8 * np.abs(self._objectives).max())
        scores = np.sort(self._score(self._objectives))
        median = (scores[len(scores) // 2] + scores[(len(scores) - 1) // 2]) / 2
        return bool(median - scores[0] < _CONVERGED_SPREAD)

    def _score(self, objectives: np.ndarray) -> np.ndarray:
        weighted = (objectives - self._archive.ideal) / self._archive.span * self._weights
        return weighted.max(axis=1) + 0.1 * weighted.sum(axis=1)
