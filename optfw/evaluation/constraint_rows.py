"""The elements of constraints: as smooth rows for drivers, and the one that governs."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from optfw.evaluation.array_outputs import for_formulas, groups_of_one_shape, taken
from optfw.evaluation.batch import Batch
from optfw.evaluation.problem import Problem
from optfw.problem.array_functions import LengthError
from optfw.problem.space import Columns


def formula_values(
    problem: Problem, batch: Batch, columns: Columns | None = None
) -> Iterator[tuple[np.ndarray, dict[str, Any]]]:
    """All that formulas can name, for each group of rows whose arrays have equal lengths.

    `columns` are the designs by value, if the batch does not hold them encoded.
    """
    compiled, count = problem.compiled, len(batch)
    columns = problem.space.decode(batch.x) if columns is None else columns
    everything = (columns, batch.outputs, batch.arrays)
    for rows in groups_of_one_shape(*everything[1:], compiled.needed, compiled.indexed, count):
        designs, outputs, arrays = (c if len(rows) == count else taken(c, rows) for c in everything)
        try:
            outputs = for_formulas(outputs, arrays, compiled.needed)
            values = compiled.values(designs, outputs, len(rows))
        except LengthError:
            continue  # these evaluations have failed
        yield rows, values


class ConstraintRows:
    """Gives a driver each comparison and each element of the constraints as a column.

    An entry is at most 0 where it is met, relative to a constant limit, and NaN where unknown.
    The worst margin of an array has kinks where the governing element changes; these do not.

    The columns are settled by the first batch in which every constraint has a value, since only
    the model knows the lengths of its arrays. Later, an array of another length, or one that was
    too large to keep, has its worst element in all its columns. A robust problem has one column
    for each constraint, because only its worst margins over the corners are kept.

    Attributes:
        owners: for each column, the position of its constraint in `problem.constraints`.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        constraints = problem.compiled.constraints.values()
        blocks = [1 if problem.robust else c.one_sided_count for c in constraints]
        self._constraint_of = np.repeat(np.arange(len(blocks)), blocks)
        self._widths = np.ones(len(self._constraint_of), dtype=int)
        self._settled = False

    @property
    def owners(self) -> np.ndarray:
        return np.repeat(self._constraint_of, self._widths)

    def __call__(self, batch: Batch, columns: Columns | None = None) -> np.ndarray:
        """The table of a batch, one row a design. `widened` updates one from before it settled."""
        if self._problem.robust or not self._problem.constraints:
            return -batch.margins
        groups = list(self._blocks(batch, columns))
        if not self._settled:
            known = ~np.isnan(batch.margins).any(axis=1) & ~batch.failed
            if whole := [blocks for rows, blocks in groups if known[rows].any()]:
                self._widths = np.array([[max(len(b), 1) for b in bs] for bs in whole]).max(axis=0)
                self._settled = True
        table = np.full((len(batch), self._widths.sum()), np.nan)
        ends = np.cumsum(self._widths)
        for rows, blocks in groups:
            for block, end, width in zip(blocks, ends, self._widths, strict=True):
                fitted = block if len(block) == width else block.max(axis=0, initial=-1.0)[None]
                table[rows, end - width : end] = fitted.T
        if any(name in batch.arrays for name in self._problem.compiled.needed):
            np.copyto(table, -batch.margins[:, self.owners], where=np.isnan(table))
        return table

    def widened(self, table: np.ndarray) -> np.ndarray:
        """An earlier table with today's columns."""
        narrow = table.shape[1] < self._widths.sum()
        return np.repeat(table, self._widths, axis=1) if narrow else table

    def sources(self, batch: Batch) -> tuple[list[str], np.ndarray]:
        """For each column: its constraint, and how much of the margin one unit of it is."""
        constraints = self._problem.compiled.constraints
        names = list(constraints)
        sources = [names[owner] for owner in self.owners]
        if constraints and not self._problem.robust:
            for _, values in formula_values(
                self._problem, batch.take(np.flatnonzero(~batch.failed))
            ):
                units = np.concatenate([c.excess_units(values) for c in constraints.values()])
                if len(units) == len(sources):
                    return sources, units
        return sources, np.full(len(sources), 1.0 if self._problem.robust else np.nan)

    def _blocks(
        self, batch: Batch, columns: Columns | None
    ) -> Iterator[tuple[np.ndarray, list[np.ndarray]]]:
        constraints = self._problem.compiled.constraints.values()
        for rows, values in formula_values(self._problem, batch, columns):
            try:
                blocks = [
                    block for c in constraints for block in c.excess_blocks(values, len(rows))
                ]
            except LengthError:
                continue
            yield rows, blocks


def governing_elements(
    problem: Problem, batch: Batch, columns: Columns | None = None
) -> list[dict[str, str]]:
    """For each design, the element with the worst margin in each constraint on an array.

    An element is named like `stress[3]`. In a robust problem, it is that of the nominal design.
    """
    found: list[dict[str, str]] = [{} for _ in range(len(batch))]
    for rows, values in formula_values(problem, batch, columns):
        for name, constraint in problem.compiled.constraints.items():
            try:
                labels = constraint.governing(values, len(rows))
            except LengthError:
                continue
            for row, label in zip(rows.tolist(), labels, strict=True):
                if label:
                    found[row][name] = label
    return found
