"""An evolution that adapts its covariance, for one objective that is kinked or has many optima."""

import numpy as np

from optfw.drivers.contract import Task
from optfw.drivers.evolve.archive import ParetoArchive
from optfw.drivers.members import Request, Routine, Steps
from optfw.numerics.covariance_adaptation import CovarianceAdaptation

_WIDE, _NARROW, _SETTLED = 0.2, 0.02, 1e-11


class CovarianceSearch(Routine):
    """CMA-ES around the best design. Restarts are by turns narrow, and wide with more samples."""

    name = "CMA-ES"
    floor = 0.3

    def __init__(self, task: Task, archive: ParetoArchive) -> None:
        self._task, self._archive = task, archive
        self._columns = np.flatnonzero(task.space.is_real)
        self._starts = 0
        self._strategy: CovarianceAdaptation | None = None
        self._leaders: list[np.ndarray] = []

    def urgency(self, left: float) -> float:
        size = len(self._columns)
        # It takes about this long to learn a covariance.
        needed = size * (60 + size // 2) if self._strategy is None else 0
        return float(len(self._archive) > 0 and left > needed)

    def turn(self, length: int) -> Steps[None]:
        strategy = self._strategy = self._strategy or self._restart()
        while self._strategy and length > 0:
            samples = strategy.sample(self._task.rng)
            # Mirrored at the bounds, so that every sample is a design of its own.
            unit = np.tile(self._held, (len(samples), 1))
            unit[:, self._columns] = 1 - np.abs(samples % 2 - 1)
            batch = yield Request(self._task.space.from_unit(unit))
            order = np.lexsort((batch.objectives[:, 0], batch.violation))
            strategy.update(samples[order])
            length -= len(samples)
            self._leaders.append(np.append(batch.objectives[order[0]], batch.violation[order[0]]))
            if strategy.spread < _SETTLED or self._stagnant():
                self._strategy = None

    def _stagnant(self) -> bool:
        """Whether the best of each generation hardly changes, beside its lag on the record."""
        recent = np.array(self._leaders[-10 - len(self._columns) :])
        if len(recent) < 10 + len(self._columns):
            return False
        record = np.array([self._archive.objectives[0, 0], self._archive.violation[0]])
        lag = np.maximum(recent.min(axis=0) - record, 0.0)
        return not (np.ptp(recent, axis=0) > 0.01 * lag + 1e-9 * np.abs(recent[-1])).any()

    def _restart(self) -> CovarianceAdaptation:
        wide, doublings = self._starts % 2 == 0, self._starts // 2
        self._starts += 1
        self._held, self._leaders = self._archive.unit[0], []
        population = int(4 + 3 * np.log(len(self._columns))) * 2 ** (wide * min(doublings, 6))
        population += -population % self._task.parallel
        mean = self._held[self._columns]
        return CovarianceAdaptation(mean, _WIDE if wide else _NARROW, max(population, 6))
