"""The evaluations of a running search, in memory."""

import numpy as np

from optfw.evaluation.array_outputs import MOST_IN_A_RUN, RUN_IS_FULL, size
from optfw.evaluation.batch import Batch, join_columns
from optfw.evaluation.problem import Problem
from optfw.numerics.dominance import front_rows
from optfw.storage.design_index import DesignIndex, design_keys
from optfw.storage.rows import Rows, Snapshot, Tally


class EvaluationLog:
    """Every evaluation so far, in arrays that grow by doubling, with an index of the designs."""

    def __init__(self, problem: Problem) -> None:
        self.count = self.repeats = 0
        self._noisy = bool(problem.noisy)
        empty = Rows.none(problem).batch
        self._arrays = [empty.x, empty.objectives, empty.margins, empty.violation]
        self._outputs: dict[str, np.ndarray] = {}
        self._errors: dict[int, str] = {}
        self._index = DesignIndex()
        self._cells: dict[str, np.ndarray] = {}
        self._numbers_held = 0
        self._baselines = len(problem.baselines)

    @property
    def designs(self) -> int:
        """How many different designs there are. Only a noisy run has `repeats`."""
        return self.count - self.repeats

    def number(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each design's evaluation number, and the positions in `x` of those that are new."""
        keys = design_keys(x)
        numbers = self._index.find(keys)
        unseen = np.flatnonzero(numbers < 0)
        _, first, group = np.unique(keys[unseen], return_index=True, return_inverse=True)
        rank = np.argsort(np.argsort(first))
        numbers[unseen] = self.count + rank[group]
        return numbers, unseen[np.sort(first)]

    def append(self, batch: Batch) -> None:
        """Add the next evaluations."""
        start, stop = self.count, self.count + len(batch)
        if self._noisy:
            self.repeats += len(batch) - len(self.number(batch.x)[1])
        if stop > len(self._arrays[0]):
            capacity = max(stop, 2 * start)
            self._arrays = [_resized(array[:start], capacity) for array in self._arrays]
        new = (batch.x, batch.objectives, batch.margins, batch.violation)
        for array, values in zip(self._arrays, new, strict=True):
            array[start:stop] = values
        for name in {**self._outputs, **batch.outputs} if len(batch) else ():
            self._append_output(name, batch.outputs.get(name), start, stop)
        self._errors.update((start + row, message) for row, message in batch.errors.items())
        self._index.add(design_keys(batch.x), np.arange(start, stop))
        self._append_arrays(batch.arrays if len(batch) else {}, start, stop)
        self.count = stop
        if self._numbers_held > MOST_IN_A_RUN:
            self._drop_oldest_arrays()

    def _append_arrays(self, arrays: dict[str, np.ndarray], start: int, stop: int) -> None:
        for name in {**self._cells, **arrays}:
            column = self._cells.get(name, np.empty(0, dtype=object))
            if len(column) < stop:  # a new array of objects is filled with None
                self._cells[name] = _resized(column[:start], len(self._arrays[0]))
        for name, cells in arrays.items():
            self._cells[name][start:stop] = cells
            self._numbers_held += sum(map(size, cells))

    def _drop_oldest_arrays(self) -> None:
        """Free a quarter of the room. The front and the first rows, the baselines, go last."""
        batch = self.batch
        precious = np.arange(self.count) < self._baselines
        precious[front_rows(batch.objectives, batch.feasible)] = True
        for row in np.argsort(precious, kind="stable").tolist():
            if self._numbers_held <= 0.75 * MOST_IN_A_RUN:
                break
            for column in self._cells.values():
                if freed := size(column[row]):
                    column[row] = RUN_IS_FULL
                    self._numbers_held -= freed

    def _append_output(self, name: str, values: np.ndarray | None, start: int, stop: int) -> None:
        column = self._outputs.get(name)
        capacity = len(self._arrays[0])
        if values is None and column is not None and column.dtype.kind in "fO":
            values = np.full(stop - start, np.nan if column.dtype.kind == "f" else None)
        if column is not None and values is not None and np.can_cast(values.dtype, column.dtype):
            if column.dtype == object and values.dtype != object:
                values = join_columns([column[:0], values], [0, len(values)])
            if len(column) < stop:
                column = self._outputs[name] = _resized(column[:start], capacity)
            column[start:stop] = values
        elif start == 0 and values is not None:
            self._outputs[name] = _resized(values, capacity)
        else:
            earlier = None if column is None else column[:start]
            whole = join_columns([earlier, values], [start, stop - start])
            self._outputs[name] = _resized(whole, capacity)

    @property
    def batch(self) -> Batch:
        """A view of all the evaluations."""
        count = self.count
        x, objectives, margins, violation = (array[:count] for array in self._arrays)
        outputs = {name: column[:count] for name, column in self._outputs.items()}
        arrays = {name: column[:count] for name, column in self._cells.items()}
        return Batch(x, objectives, margins, violation, outputs, self._errors, arrays=arrays)

    def snapshot(self) -> Snapshot:
        """What a run folder stores."""
        return Snapshot(Rows(np.arange(self.count), self.batch))


class PrunedLog:
    """Only the rows worth keeping, and counts of the rest. For a grid, which never repeats."""

    def __init__(self, problem: Problem, keep: str, stored: Snapshot) -> None:
        self._problem, self._keep = problem, keep
        self._state = ([stored.rows.between(0, stored.sifted.evaluations)], stored.sifted)

    @property
    def count(self) -> int:
        return self._state[1].evaluations

    @property
    def has_feasible(self) -> bool:
        """Once true, no infeasible row will be kept."""
        return self._state[1].feasible > 0

    def sift(self, rows: Rows) -> tuple[Rows, Tally]:
        """Add the next evaluations. Returns those kept, and the counts up to here."""
        pieces, tally = self._state
        kept, tally = rows.pruned(self._keep), tally + Tally.of(self._problem, rows)
        pieces = [*pieces, kept]
        if self._keep == "front" and len(pieces) > 64:
            pieces = [Rows.merge(pieces).pruned(self._keep)]
        self._state = (pieces, tally)  # one assignment, so that Ctrl-C finds the two in step
        return kept, tally

    def snapshot(self) -> Snapshot:
        """What a run folder stores."""
        pieces, tally = self._state
        return Snapshot(Rows.merge(pieces).pruned(self._keep), tally)


def _resized(array: np.ndarray, capacity: int) -> np.ndarray:
    larger = np.empty((capacity, *array.shape[1:]), dtype=array.dtype)
    larger[: len(array)] = array
    return larger
