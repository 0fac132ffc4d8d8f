"""Keeping a search's proposals within the constraints on inputs, whatever its driver is."""

import numpy as np

from optfw.drivers.contract import Driver, Search
from optfw.evaluation.batch import Batch
from optfw.evaluation.calling import ModelOutputs
from optfw.evaluation.problem import Problem

# Until so many designs are known, proposals are taken to be a sample of the space.
_FIRST_SAMPLE = 10
# A vectorized model costs about as much as a repair. So in a long run, its batches are repaired
# only where few of their designs are admissible.
_LONG_RUN, _FEW, _LOOKED_AT = 2_000, 0.25, 64


class Repair:
    """Turns proposals into the designs that are evaluated, row for row.

    A design that was aimed somewhere moves to the nearest admissible one, so that a search can
    reach the border of the region. One of a sample is drawn anew, so that the sample stays even.
    """

    def __init__(
        self, problem: Problem, driver: Driver, known: int, rng: np.random.Generator
    ) -> None:
        self._problem, self._driver, self._count, self._rng = problem, driver, known, rng
        self._in_place = driver.takes_repairs or driver.out_of_order
        # Other drivers' designs are theirs, except that none could meet an equality by chance.
        self._wanted = any(
            self._in_place or rule.has_equality for rule in problem.compiled.input_constraints
        )
        self._asked = np.empty((0, problem.space.dimension))

    def __call__(self, search: Search, x: np.ndarray) -> np.ndarray:
        self._asked, repaired = x, self._repaired(search, x)
        if self._in_place or repaired is x:
            return repaired
        return np.where(self._problem.compiled.admissible(x)[:, None], x, repaired)

    def tell(self, search: Search, batch: Batch) -> None:
        """Give a search the results of its last proposals.

        Unless its driver takes repairs, it may look its rows up by `batch.x`, or pair them with
        what it asked. So it is told that its own design is inadmissible, and learns the repair.
        """
        moved = np.flatnonzero(False if self._in_place else (self._asked != batch.x).any(axis=1))
        if not len(moved):
            search.tell(batch)
            return
        x, problem = self._asked[moved], self._problem
        verdicts = problem.evaluator.judge(problem.space.decode(x), x, ModelOutputs())
        rows = np.arange(len(batch))
        rows[moved] = len(batch) + np.arange(len(moved))
        search.tell(Batch.join([batch, verdicts]).take(rows))
        search.learn(batch.take(moved))

    def _repaired(self, search: Search, x: np.ndarray) -> np.ndarray:
        problem, before = self._problem, self._count
        self._count += len(x)
        follows_plan = self._driver.ends_by_itself or search.planned
        if not self._wanted or not len(x) or follows_plan or search.exact:
            return x
        cheap = problem.vectorized and before >= _LONG_RUN
        if cheap and problem.compiled.admissible(x[:_LOOKED_AT]).mean() >= _FEW:
            return x
        if before < _FIRST_SAMPLE or self._driver.ignores_results:
            return problem.region.spread(x, self._rng)
        return problem.region.repair(x)
