"""The loop that hands out designs while others are pending, and takes results in any order."""

from collections import deque
from collections.abc import Callable, Generator, Iterator, Mapping
from itertools import count

import numpy as np

from optfw.drivers.contract import Batch, Search
from optfw.run.base_loop import ENDLESS, PATIENCE, BaseLoop, Round, Steps
from optfw.run.derivatives import Gradient
from optfw.run.in_rounds import InRounds
from optfw.run.settings import Settings
from optfw.storage.design_index import design_keys
from optfw.storage.rows import Rows, Snapshot

Designs = Mapping[int, np.ndarray]


class AsynchronousLoop(BaseLoop):
    """Its rows depend on timing, so they are never replayed: a new search learns the stored ones.

    Designs are numbered as they are handed out. The log holds results in the order of arrival.

    Args:
        settings: the search.
        stored: the evaluations that had finished.
        started: the designs that had been handed out, by number. Those without a row are pending.
        on_started: is given new designs before anybody can evaluate them.
        gradient: makes the calls of the problem's `gradient`, if it has one.

    Attributes:
        pending: the designs that are handed out and have no result, by number.
    """

    def __init__(
        self,
        settings: Settings,
        stored: Rows,
        started: Designs,
        on_started: Callable[[Designs], None],
        gradient: Gradient | None = None,
    ) -> None:
        super().__init__(settings, gradient)
        self._check: Iterator[np.ndarray] = iter(())
        self._on_started = on_started
        self._log.append(stored.batch)
        self._numbers: list[int] = stored.numbers.tolist()
        places = {number: place for place, number in enumerate(self._numbers)}
        self.pending = {number: x for number, x in started.items() if number not in places}
        used = {*places, *self.pending}
        self._free_numbers: Iterator[int] = (number for number in count() if number not in used)
        self._pending_numbers = {x.tobytes(): number for number, x in self.pending.items()}
        # The driver's own rows that each pending design will answer.
        self._asked: dict[int, list[np.ndarray]] = {}
        # A design that was run at another setting is answered by that result: its place in the log.
        self._moved = {
            x.tobytes(): places[number]
            for number, x in started.items()
            if number in places and not np.array_equal(x, stored.batch.x[places[number]])
        }
        # Designs that wait for a number, each with the driver's own row if it needs an answer.
        initial = settings.initial if self._space.dimension else np.empty((1, 0))
        self._queue: deque[tuple[np.ndarray, np.ndarray | None]] = deque((x, None) for x in initial)
        self._ended, self._proposed = False, 0
        self._repeats_expected = len(used)
        self._resume_search(stored, initial)
        # Designs of a noisy model that wait to be run again.
        self._to_repeat: deque[np.ndarray] = deque()
        self._nothing_to_repeat = False
        if self._repeats:
            self._repeats.during_search(self._spent)  # those checkpoints are past

    def _resume_search(self, stored: Rows, initial: np.ndarray) -> None:
        driver, inherited = self._settings.driver, self._spent
        if driver.ignores_results:  # it follows its first plan again, and what is done is skipped
            inherited = self._settings.inherited
            stored = stored.between(0, inherited)
        known = design_keys(np.vstack([stored.batch.x, self._pending_x()][: 1 + bool(inherited)]))
        new = int(np.isin(design_keys(initial), known, invert=True).sum())
        self._start_search(inherited, new, driver.out_of_order)
        if self._search and not driver.out_of_order:
            self._search = InRounds(self._search, self._settings.problem)
        if self._search and len(stored):
            self._timed(self._search.learn, stored.batch)

    @property
    def done(self) -> bool:
        """Whether nothing is pending, and no more designs will come."""
        return not self.pending and self._search_is_over and not self._repeats_left

    def rounds(self) -> Steps:
        """Yield what is pending, then new designs. `ask_ahead` may add to a round at any time."""
        settings = self._settings
        first = settings.parallel * settings.designs_a_job if settings.asynchronous else None
        while self.pending or len(self.ask_ahead(first).numbers):
            yield Round(np.array(list(self.pending), dtype=np.int64), self._pending_x())

    def ask_ahead(self, n: int | None) -> Round:
        """Up to `n` new designs; without `n`, as many as the driver likes to propose at a time."""
        if n is None and self._repeats and self._search_is_over:
            n = self._repeats.after_search(self._repeats_left, 1)
        elif n is None:
            n = self._batch_size(self._search) if self._search else len(self._queue) + 1
        started = self._start_repeats(n)
        idle = 0
        while len(started) < n and self._room and idle < ENDLESS:
            if not self._queue:
                idle += 1
                if not self._propose(n - len(started), idle):
                    self._ended = not self.pending or (self._ended and bool(self._repeats))
                    break
            before = len(started)
            while self._queue and len(started) < n and self._room:
                started |= self._hand_out(*self._queue.popleft())
            if len(started) > before or self._repeats_expected > 0:
                idle = 0
        started |= self._start_repeats(n - len(started))
        if started:
            self._on_started(started)
        return Round(np.array(list(started), dtype=np.int64), self._rows_of(started))

    def start(self, x: np.ndarray) -> Round:
        """Number designs that the driver did not propose, whatever the cache and the budget say."""
        started = {self._number(row): row for row in x}
        self._on_started(started)
        return Round(np.array(list(started), dtype=np.int64), x)

    def add(self, rows: Rows) -> None:
        """Take in results of pending designs. `rows.batch.x` is what was really evaluated."""
        first, numbers = self._log.count, rows.numbers.tolist()
        self._numbers += numbers
        self._log.append(rows.batch)
        for place, (number, x) in enumerate(zip(numbers, rows.batch.x, strict=True), first):
            key = self.pending.pop(number).tobytes()
            self._pending_numbers.pop(key, None)
            if key != x.tobytes():
                self._moved[key] = place
        asked = [self._asked.pop(number, []) for number in numbers]
        if self._search is None or self._ignores_results:
            return
        repeats = [len(own) for own in asked]
        if any(repeats):
            answers = rows.batch.take(np.repeat(np.arange(len(rows)), repeats))
            proposed = np.array([row for own in asked for row in own])
            self._timed(self._search.tell_some, proposed, answers)
        if not all(repeats):
            self._timed(self._search.learn, rows.batch.take(np.flatnonzero(np.equal(repeats, 0))))

    def snapshot(self) -> Snapshot:
        """Everything finished so far, by number."""
        numbers = np.array(self._numbers[: self._log.count], dtype=np.int64)
        return Snapshot(Rows(numbers, self._log.batch).take(np.argsort(numbers)))

    @property
    def _ignores_results(self) -> bool:
        return self._settings.driver.ignores_results

    @property
    def _spent(self) -> int:
        return self._log.count + len(self.pending)

    @property
    def _room(self) -> bool:
        designs = self._spent
        if self._repeats and self._space.size < np.inf:
            designs = self._log.designs + len(self._log.number(self._pending_x())[1])
        return self._spent < self._search_ends and designs < self._space.size

    @property
    def _search_is_over(self) -> bool:
        return self._ended or not self._room or self._plan_done

    @property
    def _repeats_left(self) -> int:
        if self._repeats is None or self._nothing_to_repeat:
            return 0
        return max(self._repeats.limit(self._log.designs) - self._spent, 0)

    def _start_repeats(self, n: int) -> dict[int, np.ndarray]:
        """Number up to `n` repeats of a noisy model's designs, if any are due."""
        started: dict[int, np.ndarray] = {}
        while self._repeats and len(started) < n and (left := self._repeats_left):
            if not self._to_repeat:
                over = self._search_is_over
                due = self._repeats.after_search(left, 1) if over else 0
                if due := due or self._repeats.during_search(self._spent):
                    known = self._log.batch, self._pending_x()
                    self._to_repeat.extend(self._timed(self._repeats.choose, *known, due, left))
                if not self._to_repeat:
                    self._nothing_to_repeat = over and not self.pending
                    break
            x = self._to_repeat.popleft()
            started[self._number(x)] = x
        return started

    @property
    def _plan_done(self) -> bool:
        planned = self._search and self._search.planned
        return bool(planned and self._proposed >= planned and not self._queue)

    def _propose(self, n: int, idle: int) -> bool:
        """Queue proposals, after `idle` tries that gave nothing new. False if there are none."""
        if (search := self._search) is None:
            return False
        if self._queue_check():
            return True
        finite = self._settings.driver.ends_by_itself or search.planned
        if idle > PATIENCE and not finite:
            unseen = self._unseen(n + len(self.pending) + len(self._moved))
            new = [x for x in unseen if not self._is_taken(x.tobytes())][:n]
            self._queue.extend((x, None) for x in new)
            self._random_designs += len(new)
            return bool(new)
        if self._ignores_results:
            return self._queue_plan(search)
        if isinstance(search, InRounds):
            n = self._batch_size(search)
        asked = self._checked(self._timed(search.ask_ahead, n, self._pending_x())).copy()
        self._queue.extend(zip(self._valid(search, asked), asked, strict=True))
        return bool(len(asked))

    def _queue_check(self) -> bool:
        """Queue the next designs that the check of the gradient needs, if there are any."""
        if self.derivatives.check_is_due:
            self._check = self.derivatives.check(self._results_of)
        new = [x for x in next(self._check, ()) if not self._is_taken(x.tobytes())]
        self._queue.extend((x, None) for x in new)
        return bool(new)

    def _results_of(self, x: np.ndarray) -> Generator[np.ndarray, None, Batch]:
        """Yield those of these designs that have no result, until all have one."""
        while len(missing := self._log.number(x)[1]):
            yield x[missing]
        return self._look_up(x)

    def _queue_plan(self, search: Search) -> bool:
        """Take a fixed plan in large pieces, so that a resumed run quickly finds its place."""
        x = self._valid(search, self._checked(self._timed(search.ask, search.batch_size or 1024)))
        new = self._log.number(x)[1]
        self._queue.extend((row, None) for row in x[new])
        self._repeats_expected -= len(x) - len(new)
        self._proposed += len(x)
        return bool(len(x))

    def _hand_out(self, x: np.ndarray, asked: np.ndarray | None) -> dict[int, np.ndarray]:
        """Number a new design. A repeat is answered, now or when its result comes."""
        key, started = x.tobytes(), {}
        place = self._moved.get(key, int(self._log.number(x[None])[0][0]))
        if place < self._log.count:
            if self._search and asked is not None:
                answer = self._log.batch.take(np.array([place]))
                self._timed(self._search.tell_some, asked[None], answer)
        else:
            if key not in self._pending_numbers:
                started[self._number(x)] = x
            if asked is not None:
                self._asked.setdefault(self._pending_numbers[key], []).append(asked)
        self._repeats_expected -= asked is not None and not started
        return started

    def _number(self, x: np.ndarray) -> int:
        number = self._pending_numbers[x.tobytes()] = next(self._free_numbers)
        self.pending[number] = x
        return number

    def _is_taken(self, key: bytes) -> bool:
        return key in self._pending_numbers or key in self._moved

    def _pending_x(self) -> np.ndarray:
        return self._rows_of(self.pending)

    def _rows_of(self, designs: Designs) -> np.ndarray:
        return np.array(list(designs.values())).reshape(len(designs), self._space.dimension)
