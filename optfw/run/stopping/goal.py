"""`stop_when`: the first feasible design that meets a condition."""

from contextlib import suppress

import numpy as np

from optfw.errors import InputError, located
from optfw.evaluation.problem import Problem
from optfw.evaluation.row_condition import RowCondition
from optfw.evaluation.table import result_columns
from optfw.problem.array_functions import LengthError
from optfw.problem.space import Columns
from optfw.storage.rows import Rows


class Goal:
    """Watches results. `row` is the first that met the condition, or None."""

    def __init__(self, problem: Problem, text: str) -> None:
        if not isinstance(text, str) or not text.strip():
            raise InputError(f"stop_when is a condition, such as 'mass <= 5', not {text!r}")
        self._problem, self._text, self._place = problem, text, f"stop_when {text!r}"
        self.row: int | None = None
        # Without `returns`, only a result shows which outputs there are.
        self._names_checked = problem.model is None or problem.returns is not None
        empty = self._columns(Rows.none(problem))
        names = [*empty, *problem.outputs, *(problem.returns or ())]
        with located(self._place):
            self._condition = RowCondition(problem, text, names if self._names_checked else None)
            if all(name in {*empty, *problem.compiled.needed} for name in self._condition.needed):
                with suppress(LengthError):  # an output may turn out to be an array
                    self._met(Rows.none(problem))
        self._names_checked = False  # an array output has no column, which a result shows too

    def see(self, rows: Rows) -> None:
        """Take in results, in their order."""
        if self.row is not None:
            return
        batch = rows.batch
        with located(self._place):
            if not self._names_checked and len(batch):
                answered = ~batch.failed & self._problem.compiled.admissible(batch.x)
                if answered.any():
                    self._check_names(rows.take(np.flatnonzero(answered)))
            feasible = rows.take(np.flatnonzero(batch.feasible))
            if len(feasible) and (met := self._met(feasible)).any():
                self.row = int(feasible.numbers[met.argmax()])

    def _check_names(self, rows: Rows) -> None:
        columns, arrays = self._columns(rows), rows.batch.arrays
        self._condition = RowCondition(self._problem, self._text, columns, arrays)
        for name in self._condition.array_outputs:
            if reason := next((cell for cell in arrays[name] if isinstance(cell, str)), ""):
                raise InputError(
                    f"the array {name!r} is not kept: {reason}. Give its max, min or an element "
                    "a name under outputs"
                )
        self._names_checked = True

    def _columns(self, rows: Rows) -> Columns:
        return result_columns(self._problem, rows.batch, self._problem.space.decode(rows.batch.x))

    def _met(self, rows: Rows) -> np.ndarray:
        columns, count = self._columns(rows), len(rows)
        absent = {k: np.full(count, np.nan) for k in self._condition.needed if k not in columns}
        return self._condition.met(columns | absent, count, rows.batch.arrays)
