"""The inputs (features of a design) and outputs (smooth responses) of the surrogate models."""

import numpy as np

from optfw.drivers.contract import Batch, Task
from optfw.problem.space import Columns, Space
from optfw.problem.variables import Discrete, Real

_LEAST_LOG_RATIO = 2.0
# A variable that starts at 0 is shifted, so that its logarithm spans this ratio.
_RATIO_FROM_ZERO = 100.0
_MOST_OPTIONS = 32
_LARGEST_RESPONSE = 1e100


class Features:
    """Maps the unit cube to features, smoothly between the levels of an ordered variable.

    A positive variable of wide range also enters by its logarithm, in which the power laws of
    engineering are straight lines. A choice has one feature for each option, and a permutation
    has the place of each item.
    """

    def __init__(self, space: Space) -> None:
        self._space = space
        self._ordered = np.flatnonzero(~space.is_choice)
        self._listed: dict[int, tuple[np.ndarray, np.ndarray]] = {}
        logged, ratios = [], []
        for column, variable in enumerate(space.variables):
            if space.is_choice[column] or (isinstance(variable, Real) and variable.log):
                continue
            low, high = space.lower[column], space.upper[column]
            if isinstance(variable, Discrete):
                values = np.array(variable.values, dtype=float)
                low, high = values[0], values[-1]
                cells = (np.arange(len(values)) + 0.5) / len(values)
                self._listed[column] = cells, (values - low) / (high - low)
            if low >= 0 and high > _LEAST_LOG_RATIO * low and space.levels[column] > 2:
                logged.append(column)
                ratios.append((high / low if low > 1e-6 * high else _RATIO_FROM_ZERO) - 1)
        self._logged, self._ratios = np.array(logged, dtype=int), np.array(ratios)
        self.count = self(np.zeros((1, space.dimension))).shape[1]

    def __call__(self, unit: np.ndarray) -> np.ndarray:
        levels = self._space.levels
        along = np.maximum((unit - 0.5 / levels) / (1 - 1 / levels), 0.0)
        for column, (cells, values) in self._listed.items():
            along[:, column] = np.interp(unit[:, column], cells, values)
        along = np.where((unit < 0) | (unit > 1), unit, along)  # reused, and beyond the bounds
        logs = np.log1p(along[:, self._logged] * self._ratios) / np.log1p(self._ratios)
        parts = [along[:, self._ordered], logs]
        for column in np.flatnonzero(self._space.is_choice & ~self._space.is_order).tolist():
            option = (unit[:, column, None] * levels[column]).astype(int) % _MOST_OPTIONS
            parts.append(0.7 * (option == np.arange(min(levels[column], _MOST_OPTIONS))))
        for columns in self._space.orders:
            parts.append(unit[:, columns].argsort(axis=1) / (len(columns) - 1))
        return np.concatenate(parts, axis=1) - 0.5


def responses(task: Task, batch: Batch, designs: Columns | None = None) -> np.ndarray:
    """Objectives, then what must be at most 0; NaN where unknown.

    Each comparison of a chain and each element of an array stands apart, since the margin of the
    whole has a kink. The last column says whether the design left anything undefined.
    Rows outside the space come with their `designs` by value.
    """
    table = np.hstack([batch.objectives, task.constraint_rows(batch, designs)])
    table[~(np.abs(table) < _LARGEST_RESPONSE) | batch.failed[:, None]] = np.nan
    return np.column_stack([table, np.where(np.isnan(table).any(axis=1), 1.0, -1.0)])


def widened(task: Task, table: np.ndarray) -> np.ndarray:
    """`responses` from before the model had shown how long its arrays are, with all columns."""
    count = len(task.problem.objectives)
    rows = task.constraint_rows.widened(table[:, count:-1])
    if rows.shape[1] == table.shape[1] - count - 1:
        return table
    return np.hstack([table[:, :count], rows, table[:, -1:]])
