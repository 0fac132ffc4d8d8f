"""The loop of an ordinary run: each round is told whole, so the rows follow from the seed."""

from collections.abc import Callable, Generator

import numpy as np

from optfw.drivers.contract import Search
from optfw.evaluation.batch import Batch
from optfw.run.base_loop import ENDLESS, PATIENCE, BaseLoop, Round, Steps
from optfw.run.derivatives import Gradient
from optfw.run.evaluation_log import PrunedLog
from optfw.run.noise.repeats import Repeats
from optfw.run.settings import Settings
from optfw.storage.rows import Rows, Snapshot, Tally


class Diverged(Exception):
    """The replayed driver proposes other designs than those that are stored."""


class Loop(BaseLoop):
    """A search, replayed against the stored evaluations and then continued."""

    def __init__(
        self,
        settings: Settings,
        stored: Snapshot,
        on_sifted: Callable[[Rows, Tally], None],
        gradient: Gradient | None = None,
    ) -> None:
        super().__init__(settings, gradient)
        self._on_sifted = on_sifted
        self._stored = stored.rows.between(
            max(settings.inherited, stored.sifted.evaluations), np.inf
        )
        self._pieces: list[Rows] = []
        self._log.append(stored.rows.between(0, settings.inherited).batch)
        self._sifter = None
        if settings.keep != "all":
            self._sifter = PrunedLog(settings.problem, settings.keep, stored)
        self._start_search(self._log.count, len(self._log.number(settings.initial)[1]))

    @property
    def round_start(self) -> int:
        return (self._sifter or self._log).count

    def add(self, rows: Rows) -> None:
        """Take in evaluations of the current round."""
        self._pieces.append(rows)

    def snapshot(self) -> Snapshot:
        """Everything finished so far, the current round and what awaits replay included."""
        closed = (self._sifter or self._log).snapshot()
        whole = [rows for rows in (self._stored, *self._pieces) if not rows.dropped]
        later = [rows.between(self.round_start, np.inf) for rows in whole]
        return Snapshot(Rows.merge([closed.rows, *later]), closed.sifted)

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
        if self._repeats:
            yield from self._confirm(self._repeats)

    def _explore(self, search: Search) -> Steps:
        log, finite = self._log, self._settings.driver.ends_by_itself
        idle = 0
        while log.count < self._search_ends and log.designs < self._space.size and idle < ENDLESS:
            if self._repeats and (due := self._repeats.during_search(log.count)):
                if repeated := (yield from self._repeat(self._repeats, due, due)):
                    self._timed(search.learn, repeated)
                continue
            x = self._ask(search)
            yield from self.derivatives.check(self._resolve)
            if len(x) == 0:
                break
            before = log.count
            batch = yield from self._resolve(x)
            if batch is None:
                break
            self._timed(self._repair.tell, search, batch)
            idle = 0 if log.count > before else idle + 1
            if idle >= PATIENCE and not finite:
                unseen = self._unseen(max(len(x), idle - PATIENCE))
                if len(unseen) == 0:
                    break
                batch = yield from self._resolve(unseen)
                self._random_designs += log.count - before
                if batch is not None:
                    self._timed(search.learn, batch)

    def _confirm(self, repeats: Repeats) -> Steps:
        """Spend the rest of a noisy run's budget on repeats."""
        while (left := repeats.limit(self._log.designs) - self._log.count) > 0:
            count = repeats.after_search(left, self._settings.parallel)
            if not (yield from self._repeat(repeats, count, left)):
                break

    def _repeat(
        self, repeats: Repeats, count: int, left: int
    ) -> Generator[Round, None, Batch | None]:
        batch = self._log.batch
        x = self._timed(repeats.choose, batch, batch.x[:0], count, left)
        if not len(x):
            return None
        rows = yield from self._complete(x, self._log.count)
        self._log.append(rows.batch)
        self._pieces = []
        return rows.batch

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
        affordable = new[: int(min(len(new), max(0, self._search_ends - log.count)))]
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
        x = self._checked(self._timed(search.ask, self._batch_size(search)))
        return x if self._sifter else self._valid(search, x)
