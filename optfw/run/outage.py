"""Telling an outage, such as a lost licence or a full disk, from a region where the model fails."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from optfw.errors import ModelError
from optfw.evaluation.batch import Batch
from optfw.storage.journal import Entry

# The failures in a row that call for a control. Each control that passes doubles the number, so
# a long streak in a bad region costs few extra calls.
FIRST_STREAK, LONGEST_STREAK = 10, 160


class ModelOutage(ModelError):
    """A design that had worked now fails, so the latest failures say nothing about designs."""


@dataclass
class _Held:
    """Rows in doubt, and how many more successes it takes to clear them."""

    entry: Entry
    successes_needed: int


class OutageGuard:
    """Holds failures back from the journal until the model is known to have worked after them.

    The proof is a later success, or a control: a design that had worked is evaluated again.
    The guard never changes a result, so a run that goes on has the same rows with or without it.

    Args:
        evaluate: evaluates the control, outside the budget.
        admissible: the mask of the designs that break no constraint on inputs alone.
        parallel: how many evaluations are in flight at once.
        store: takes the rows that are beyond doubt.
    """

    def __init__(
        self,
        evaluate: Callable[[np.ndarray], Batch],
        admissible: Callable[[np.ndarray], np.ndarray],
        parallel: int,
        store: Callable[[Entry], None],
    ) -> None:
        self._evaluate, self._admissible = evaluate, admissible
        self._parallel, self._store = parallel, store
        self._control: np.ndarray | None = None
        self._held: list[_Held] = []
        self._streak, self._limit = 0, FIRST_STREAK

    @property
    def in_doubt(self) -> list[int]:
        """The numbers of the rows that are held back."""
        return [number for held in self._held for number in held.entry.rows.numbers.tolist()]

    def remember(self, batch: Batch) -> None:
        """Take a design that worked as the control, if there is none yet."""
        if self._control is None and len(rows := self._worked(batch)):
            self._control = batch.x[rows[-1:]]

    def see(self, entry: Entry) -> None:
        """Take in finished evaluations; raise ModelOutage if a streak proves to be one."""
        batch = entry.rows.batch
        self.remember(batch)
        # Until a design has worked there is no control, and so nothing to hold rows back for.
        if self._control is None or not (batch.errors or self._held):
            self._store(entry)
            return
        worked, sound = self._worked(batch), 0
        if len(worked):
            sound = int(worked[-1]) + 1
            self._count_success()
        failures = int(batch.failed[sound:].sum())
        if len(worked) and not failures:
            self._store(entry)
            return
        if sound:
            self._store(replace(entry, rows=entry.rows.take(np.arange(sound))))
            entry = Entry(entry.rows.take(np.arange(sound, len(batch))), 0.0)
        # The other workers' designs may have started before the outage, so they prove nothing.
        self._held.append(_Held(entry, self._parallel))
        self._streak += failures
        if self._streak >= self._limit:
            self.settle()

    def settle(self) -> None:
        """Decide now on the rows in doubt: store them, or raise ModelOutage."""
        if self._held and self._control is not None:
            control = self._evaluate(self._control)
            if control.errors:
                count = sum(len(held.entry.rows.batch.errors) for held in self._held)
                raise ModelOutage(
                    "a design that had worked now fails too, so the cause lies outside the "
                    "designs, such as a lost licence or a full disk. The latest failures "
                    f"({count:,}) were not stored. Remove the cause; with a run folder, the same "
                    f"command then goes on. The model said:\n{control.trace or control.errors[0]}"
                )
            self._limit = min(2 * self._limit, LONGEST_STREAK)
        self._streak = 0
        while self._held:
            self._store(self._held[0].entry)
            del self._held[0]

    def _count_success(self) -> None:
        self._streak, self._limit = 0, FIRST_STREAK
        for held in self._held:
            held.successes_needed -= 1
        while self._held and self._held[0].successes_needed <= 0:
            self._store(self._held[0].entry)
            del self._held[0]

    def _worked(self, batch: Batch) -> np.ndarray:
        """The rows that the model answered. An inadmissible design may never have reached it."""
        return np.flatnonzero(~batch.failed & self._admissible(batch.x))
