"""The one loop that spends a budget: ask the driver, skip what is known, record, tell."""

import time
from collections.abc import Callable, Generator
from dataclasses import dataclass
from typing import Any

import numpy as np

from optfw.drivers.contract import Search, Task
from optfw.errors import InputError
from optfw.evaluation.batch import Batch
from optfw.problem.space import Space
from optfw.run.evaluation_log import EvaluationLog, PrunedLog
from optfw.run.settings import Settings
from optfw.storage.rows import Rows, Snapshot, Tally

# A driver that proposes nothing new this many times in a row is helped with random designs.
_PATIENCE = 10
# One that ends by itself is taken to be stuck after this many.
_ENDLESS = 100_000
_LISTABLE = 2_000_000


@dataclass(frozen=True)
class Round:
    """Designs that must be evaluated before the search can go on.

    With `only_feasible`, the infeasible ones need only be counted.
    """

    numbers: np.ndarray
    x: np.ndarray
    only_feasible: bool = False


class Diverged(Exception):
    """The replayed driver proposes other designs than those that are stored."""


Steps = Generator[Round, None, Any]


class Loop:
    """A search, replayed against the stored evaluations and then continued.

    `rounds()` yields what has to be evaluated. Each round is completed through `add`, in any order
    and in pieces of any size, before the next one is taken.
    """

    def __init__(
        self, settings: Settings, stored: Snapshot, on_sifted: Callable[[Rows, Tally], None]
    ) -> None:
        self._settings, self._space = settings, settings.problem.space
        self._on_sifted = on_sifted
        self._stored = stored.rows.between(
            max(settings.inherited, stored.sifted.evaluations), np.inf
        )
        self._pieces: list[Rows] = []
        self.driver_seconds = 0.0
        self._notes: list[str] = []
        self._log = EvaluationLog(settings.problem)
        self._log.append(stored.rows.between(0, settings.inherited).batch)
        self._sifter = None
        if settings.keep != "all":
            self._sifter = PrunedLog(settings.problem, settings.keep, stored)

        driver_seed, own_seed = np.random.SeedSequence([settings.seed, settings.inherited]).spawn(2)
        self._rng = np.random.default_rng(own_seed)
        left = settings.designs - self._log.count - len(self._log.number(settings.initial)[1])
        self._search: Search | None = None
        if left > 0 and self._space.dimension:
            budget = None if settings.budget is None else int(left)
            task = Task(
                settings.problem, budget, np.random.default_rng(driver_seed), settings.parallel
            )
            self._search = self._timed(settings.driver.start, task)

    @property
    def size(self) -> float:
        """How many evaluations the run is expected to have at its end."""
        planned = (self._search and self._search.planned) or np.inf
        return min(self._settings.designs, self._space.size, planned + self._log.count)

    def add(self, rows: Rows) -> None:
        """Take in evaluations of the current round."""
        self._pieces.append(rows)

    def snapshot(self) -> Snapshot:
        """Everything finished so far, the current round and what awaits replay included."""
        closed = (self._sifter or self._log).snapshot()
        count = (self._sifter or self._log).count
        whole = [rows for rows in (self._stored, *self._pieces) if not rows.dropped]
        later = [rows.between(count, np.inf) for rows in whole]
        return Snapshot(Rows.merge([closed.rows, *later]), closed.sifted)

    def notes(self) -> list[str]:
        """What the driver and the loop have to say."""
        return [*(self._search.notes() if self._search else []), *self._notes]

    def rounds(self) -> Steps:
        """Yield each round of the search."""
        if self._sifter and self._search:
            yield from self._sift(self._search, self._sifter)
            return
        yield from self._resolve(
            self._settings.initial if self._space.dimension else np.empty((1, 0))
        )
        if self._search:
            if self._log.count:
                self._timed(self._search.learn, self._log.batch.take(np.arange(self._log.count)))
            yield from self._explore(self._search)
        if self._space.size <= self._log.count < self._settings.designs:
            self._notes.append(f"All {self._log.count:,} designs of the space were evaluated.")

    def _explore(self, search: Search) -> Steps:
        log, finite = self._log, self._settings.driver.ends_by_itself
        idle = added = 0
        while log.count < min(self._settings.designs, self._space.size) and idle < _ENDLESS:
            x = self._ask(search)
            if len(x) == 0:
                break
            before = log.count
            batch = yield from self._resolve(x)
            if batch is None:
                break
            self._timed(search.tell, batch)
            idle = 0 if log.count > before else idle + 1
            if idle >= _PATIENCE and not finite:
                unseen = self._unseen(max(len(x), idle - _PATIENCE))
                if len(unseen) == 0:
                    break
                batch = yield from self._resolve(unseen)
                added += log.count - before
                if batch is not None:
                    self._timed(search.learn, batch)
        if added:
            self._notes.append(
                f"The driver kept repeating itself, so {added:,} designs are random."
            )

    def _sift(self, search: Search, sifter: PrunedLog) -> Steps:
        proposed = 0
        while len(x := self._ask(search)):
            proposed += len(x)
            if proposed > sifter.count:
                rows = yield from self._complete(x, proposed - len(x))
                self._on_sifted(*sifter.sift(rows))
                self._pieces = []

    def _resolve(self, x: np.ndarray) -> Generator[Round, None, Batch | None]:
        """The results of these designs, evaluating the new ones. None if the budget ran out."""
        log = self._log
        numbers, new = log.number(x)
        affordable = new[: int(min(len(new), max(0, self._settings.designs - log.count)))]
        if len(affordable):
            rows = yield from self._complete(x[affordable], log.count)
            log.append(rows.batch)
            self._pieces = []
            if len(affordable) == len(x):
                return rows.batch
        return log.batch.take(numbers) if len(affordable) == len(new) else None

    def _complete(self, x: np.ndarray, first: int) -> Generator[Round, None, Rows]:
        numbers = np.arange(first, first + len(x))
        if not len(self._stored) or first > self._stored.numbers[-1]:
            yield Round(numbers, x, self._sifter is not None and self._sifter.has_feasible)
            return self._pieces[0] if len(self._pieces) == 1 else Rows.merge(self._pieces)
        replayed = self._stored.between(first, first + len(x))
        if not np.array_equal(replayed.batch.x, x[replayed.numbers - first]):
            raise Diverged
        missing = np.setdiff1d(numbers, replayed.numbers, assume_unique=True)
        if len(missing):
            yield Round(missing, x[missing - first])
        return Rows.merge([replayed, *self._pieces])

    def _ask(self, search: Search) -> np.ndarray:
        n = self._settings.batch_size or search.batch_size or self._settings.parallel
        x = np.asarray(self._timed(search.ask, n), dtype=float)
        if x.size == 0:
            return x.reshape(0, self._space.dimension)
        if x.ndim != 2 or x.shape[1] != self._space.dimension or not np.isfinite(x).all():
            raise InputError(
                f"driver {type(self._settings.driver).__name__}: ask() must return finite numbers "
                f"in the shape (rows, {self._space.dimension}); it returned the shape {x.shape}"
            )
        return x if self._sifter else self._space.snap(x)

    def _unseen(self, count: int) -> np.ndarray:
        """Random designs that have not been evaluated."""
        x = self._space.sample(8 * count + 64, self._rng)
        new = self._log.number(x)[1]
        if len(new) < count and self._space.size <= _LISTABLE:
            x = self._rng.permutation(_every_design(self._space))
            new = self._log.number(x)[1]
        return x[new[:count]]

    def _timed(self, function: Callable[..., Any], argument: Any) -> Any:
        start = time.perf_counter()
        try:
            return function(argument)
        finally:
            self.driver_seconds += time.perf_counter() - start


def _every_design(space: Space) -> np.ndarray:
    places = np.indices(space.levels.astype(int).tolist()).reshape(space.dimension, -1).T
    return places + space.lower
