"""Evaluated designs, as arrays."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from optfw.evaluation.array_outputs import join_cells, taken
from optfw.models.solver_folders import PackedFolder


@dataclass(frozen=True)
class Batch:
    """What is known about some designs, one row each.

    Attributes:
        x: the encoded designs, shape (n, dimension).
        objectives: shape (n, objectives), all to be minimized; infinite where undefined.
        margins: shape (n, constraints), in the user's units; negative where broken, NaN where
            undefined.
        violation: the scaled sum of what is broken: 0 if feasible, infinite if failed.
        outputs: every scalar output by name, in the user's signs and units.
        errors: the message of each failed row, by row number.
        crashed: the rows among those where the model raised or returned something unusable.
        trace: the user's frames of the first such exception.
        wrong_name: the message of the first crash that a misspelt or reserved output name
            caused, or "". Such a name fails every design.
        arrays: every output that is an array, as a column of objects: an array of floats, None
            where there is no value, or text that says why it was not kept.
        files: the solver's folder of a lone design, on its way from a backend to the run folder.

    >>> x, margins = np.zeros((2, 1)), np.array([[0.5], [-2.0]])
    >>> Batch(x, np.ones((2, 1)), margins, np.array([0.0, 2.0]), outputs={}).feasible.tolist()
    [True, False]
    """

    x: np.ndarray
    objectives: np.ndarray
    margins: np.ndarray
    violation: np.ndarray
    outputs: dict[str, np.ndarray]
    errors: dict[int, str] = field(default_factory=dict)
    crashed: frozenset[int] = frozenset()
    trace: str = ""
    wrong_name: str = ""
    arrays: dict[str, np.ndarray] = field(default_factory=dict)
    files: PackedFolder | None = None

    def __len__(self) -> int:
        return len(self.violation)

    @property
    def feasible(self) -> np.ndarray:
        """Mask of the designs that ran and meet every constraint."""
        return self.violation == 0

    @property
    def failed(self) -> np.ndarray:
        """Mask of the designs that gave no usable result."""
        return np.isinf(self.violation)

    def take(self, rows: np.ndarray) -> "Batch":
        """The rows at these positions, in this order."""
        violation = self.violation[rows]
        failed = {int(new): int(rows[new]) for new in np.flatnonzero(np.isinf(violation))}
        return Batch(
            self.x[rows],
            self.objectives[rows],
            self.margins[rows],
            violation,
            {name: column[rows] for name, column in self.outputs.items()},
            {new: self.errors[old] for new, old in failed.items()},
            frozenset(new for new, old in failed.items() if old in self.crashed),
            self.trace,
            self.wrong_name,
            taken(self.arrays, rows),
        )

    @staticmethod
    def join(batches: Sequence["Batch"]) -> "Batch":
        """One batch from several, in order. An output that a batch lacks is undefined there."""
        batches = [batch for batch in batches if len(batch)] or batches[:1]
        if len(batches) == 1:
            return batches[0]
        errors: dict[int, str] = {}
        crashed: set[int] = set()
        start = 0
        for batch in batches:
            errors.update((start + row, message) for row, message in batch.errors.items())
            crashed.update(start + row for row in batch.crashed)
            start += len(batch)
        names = dict.fromkeys(name for batch in batches for name in batch.outputs)
        sizes = [len(batch) for batch in batches]
        return Batch(
            np.concatenate([batch.x for batch in batches]),
            np.concatenate([batch.objectives for batch in batches]),
            np.concatenate([batch.margins for batch in batches]),
            np.concatenate([batch.violation for batch in batches]),
            {name: join_columns([b.outputs.get(name) for b in batches], sizes) for name in names},
            errors,
            frozenset(crashed),
            next((batch.trace for batch in batches if batch.trace), ""),
            next((batch.wrong_name for batch in batches if batch.wrong_name), ""),
            join_cells([batch.arrays for batch in batches], sizes),
        )


def join_columns(parts: Sequence[np.ndarray | None], sizes: Sequence[int]) -> np.ndarray:
    """Concatenate pieces of a column. Gaps become NaN among numbers and None among text."""
    filled = [np.full(n, np.nan) if p is None else p for p, n in zip(parts, sizes, strict=True)]
    if all(part.dtype != object for part in filled):
        return np.concatenate(filled)
    return text_column([value for part in filled for value in part.tolist()])


def text_column(values: Sequence[Any]) -> np.ndarray:
    """A column of text, with None where there is no value."""
    return np.array([None if v is None or v != v else str(v) for v in values], dtype=object)
