"""Deciding, before new work starts, whether a stop rule has ended the run.

`stop_when` and `patience` are judged at checkpoints, on the rows below them. No evaluation starts
beyond a checkpoint until those rows are in, and the checkpoints do not depend on the workers. So
the run ends at the same row on any number of them, and after a kill, with nothing thrown away.
An asynchronous run has no such order, and is judged after every result.
"""

import math
from typing import Any

import numpy as np

from optfw.run.settings import Settings
from optfw.run.stopping.goal import Goal
from optfw.run.stopping.patience import Patience
from optfw.storage.rows import Rows

_SHORTEST_STRETCH, _STRETCHES_A_DOUBLING = 8, 16
_FIRST_CALL, _GROWTH_OF_CALLS = 8, 8


class Stopper:
    """Applies a search's stop rules. `verdict` is the record's `stopped_by`, once there is one."""

    def __init__(self, settings: Settings, rows: Rows, in_order: bool, first_call: bool) -> None:
        """`rows` are the stored ones. With `first_call`, the time is not over before a result."""
        self._settings, self._rules, self._in_order = settings, settings.stop, in_order
        self.verdict: dict[str, Any] | None = None
        self.round_start: int | None = None
        rules, problem = self._rules, settings.problem
        self._goal = None if rules.stop_when is None else Goal(problem, rules.stop_when)
        self._patience = None
        if rules.patience:
            sifts = settings.keep != "all"
            self._patience = Patience(rules.patience, len(problem.objectives), sifts)
        self._judges = bool(self._goal or self._patience)
        self._waiting = [rows] if self._judges else []
        self._judged, self._owes_a_result = 0, first_call
        self._latest_call: tuple[int, float] | None = None
        # A large grid counts a whole round at once, and its rounds are the same for any workers.
        self._whole_rounds = settings.keep != "all" and problem.vectorized

    @property
    def has_deadline(self) -> bool:
        """Whether the clock must be read before each evaluation."""
        return self._rules.max_time is not None

    def see(self, rows: Rows, seconds: float) -> None:
        """Take in finished evaluations."""
        self._owes_a_result = False
        self._latest_call = len(rows) + (rows.dropped.evaluations if rows.dropped else 0), seconds
        if self._judges:
            self._waiting.append(rows)

    def is_out_of_time(self) -> bool:
        """Whether `max_time` forbids new work."""
        if self.has_deadline and not self._owes_a_result and self._rules.seconds_left <= 0:
            self._end("max_time")
        return self.verdict is not None

    def halts(self, number: int | None = None) -> bool:
        """Whether the run ends instead of starting evaluation `number`. All before it are in."""
        if self._judges and not self.verdict and self.round_start is not None:
            if not self._in_order:
                self._judge(math.inf)
            elif number is not None and self._is_checkpoint(number):
                self._judge(number)
        return self.is_out_of_time()

    def allowed(self, numbers: np.ndarray) -> int:
        """How many of these designs may be evaluated before `halts` is asked again."""
        count, first = len(numbers), int(numbers[0])
        if self._judges and self.round_start is not None and not self._whole_rounds:
            step = self._stretch(first)
            count = int(np.count_nonzero(numbers < first - first % step + step))
        if self.has_deadline and self._settings.problem.vectorized:
            # One call cannot be cut short, so it is sized by the time that the last one took.
            size = float(_FIRST_CALL)
            if self._latest_call:
                designs, seconds = self._latest_call
                affordable = 0.5 * self._rules.seconds_left * designs / max(seconds, 1e-9)
                size = affordable if seconds < 0.01 else min(affordable, _GROWTH_OF_CALLS * designs)
            count = min(count, max(int(size), 1) * self._settings.parallel)
        return count

    def _stretch(self, number: int) -> int:
        """The distance between checkpoints. It grows, so that a cheap model is rarely held up."""
        grown = 1 << (number // (2 * _STRETCHES_A_DOUBLING)).bit_length()
        return self._settings.batch_size or max(_SHORTEST_STRETCH, grown)

    def _is_checkpoint(self, number: int) -> bool:
        if self._whole_rounds:
            return number == self.round_start
        # A fixed plan has the same rows on any workers, but not the same rounds.
        by_round = number == self.round_start and not self._settings.driver.ignores_results
        return by_round or number == self._settings.inherited or not number % self._stretch(number)

    def _judge(self, below: float) -> None:
        waiting = Rows.merge(self._waiting) if self._waiting else Rows.none(self._settings.problem)
        rows, later = waiting.between(0, below), waiting.between(below, np.inf)
        self._waiting = [later] if len(later) else []
        places = rows.numbers if self._in_order else self._judged + np.arange(len(rows))
        self._judged = int(below) if self._in_order else self._judged + len(rows)
        if self._goal:
            self._goal.see(rows)
            if self._goal.row is not None:
                self._end("stop_when", row=self._goal.row)
        if self._patience:
            reused = self._settings.provenance.inside if self._settings.provenance else 0
            feasible = rows.batch.feasible
            # Reused rows come from another search, so they do not count towards `patience`.
            places = np.maximum(places[feasible], reused - 1)
            self._patience.see(places, rows.batch.objectives[feasible])
            if self._patience.is_over(self._judged):
                self._end("patience")

    def _end(self, rule: str, **details: int) -> None:
        self.verdict = self.verdict or {
            "rule": rule,
            "value": getattr(self._rules, rule),
            **details,
        }
