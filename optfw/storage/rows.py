"""Numbered evaluations, and the counts that outlive rows which are not kept."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from optfw.evaluation.batch import Batch
from optfw.evaluation.problem import Problem
from optfw.numerics.dominance import front_rows

LEAST_VIOLATING = 5


@dataclass(frozen=True)
class Rows:
    """Evaluations with their places in the run, counted from 0 in the order proposed.

    `dropped` counts infeasible evaluations that came with these rows and were not kept.
    """

    numbers: np.ndarray
    batch: Batch
    dropped: "Tally | None" = None

    def __len__(self) -> int:
        return len(self.numbers)

    @staticmethod
    def none(problem: Problem) -> "Rows":
        """No rows, in the shape of this problem."""
        widths = (problem.space.dimension, len(problem.objectives), len(problem.constraints))
        x, objectives, margins = (np.empty((0, width)) for width in widths)
        return Rows(np.empty(0, dtype=np.int64), Batch(x, objectives, margins, np.empty(0), {}))

    @staticmethod
    def merge(pieces: Sequence["Rows"]) -> "Rows":
        """All the rows in order. Where two have one number, the later piece wins."""
        numbers = np.concatenate([piece.numbers for piece in pieces])
        merged = Rows(numbers, Batch.join([piece.batch for piece in pieces]))
        if np.all(numbers[1:] > numbers[:-1]):
            return merged
        _, from_the_end = np.unique(numbers[::-1], return_index=True)
        return merged.take(len(numbers) - 1 - from_the_end)

    def take(self, rows: np.ndarray) -> "Rows":
        """The rows at these positions."""
        return Rows(self.numbers[rows], self.batch.take(rows))

    def between(self, start: float, stop: float) -> "Rows":
        """The rows numbered from `start` up to, but not including, `stop`."""
        first, last = np.searchsorted(self.numbers, [start, stop])
        return self if last - first == len(self) else self.take(np.arange(first, last))

    def pruned(self, keep: str) -> "Rows":
        """The feasible rows or the front; without any, the few that come closest."""
        feasible = self.batch.feasible
        if not feasible.any():
            closest = np.argsort(self.batch.violation, kind="stable")[:LEAST_VIOLATING]
            return self.take(np.sort(closest))
        if keep == "front":
            return self.take(front_rows(self.batch.objectives, feasible))
        return self.take(np.flatnonzero(feasible))


@dataclass(frozen=True)
class Tally:
    """Counts over evaluations. `removed` is how many designs broke each constraint."""

    evaluations: int = 0
    feasible: int = 0
    failed: int = 0
    removed: dict[str, int] = field(default_factory=dict)

    @staticmethod
    def of(problem: Problem, rows: Rows) -> "Tally":
        """The counts of some rows, and of those dropped from among them."""
        batch = rows.batch
        broken = np.count_nonzero(batch.margins < 0, axis=0).tolist()
        removed = dict(zip(problem.constraints, broken, strict=True))
        tally = Tally(len(batch), int(batch.feasible.sum()), len(batch.errors), removed)
        return tally + rows.dropped if rows.dropped else tally

    def __add__(self, other: "Tally") -> "Tally":
        names = {**self.removed, **other.removed}
        return Tally(
            self.evaluations + other.evaluations,
            self.feasible + other.feasible,
            self.failed + other.failed,
            {name: self.removed.get(name, 0) + other.removed.get(name, 0) for name in names},
        )


@dataclass(frozen=True)
class Snapshot:
    """All that a run has finished.

    `sifted` counts the first evaluations, of which `rows` hold only those worth keeping. It is
    empty unless a grid keeps less than all.
    """

    rows: Rows
    sifted: Tally = field(default_factory=Tally)

    def tally(self, problem: Problem) -> Tally:
        """The counts over every evaluation."""
        return self.sifted + Tally.of(problem, self.rows.between(self.sifted.evaluations, np.inf))
