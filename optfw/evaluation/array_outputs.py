"""Outputs that are arrays, such as a stress for each member or a curve.

Their lengths may differ between designs, so a column of them has the type `object`. A cell is an
array of floats, None where there is no value, or text that says why the array was not kept.
"""

from collections.abc import Collection, Iterable, Mapping, Sequence

import numpy as np

from optfw.problem.space import Columns

Cell = np.ndarray | str | None

# Of one output, in one call of the model.
MOST_NUMBERS = 1_000_000
# Of all outputs, in one run.
MOST_IN_A_RUN = 40_000_000
TOO_LARGE = f"it is too large, with more than {MOST_NUMBERS:,} numbers from one call of the model"
RUN_IS_FULL = (
    f"the run's arrays are too large, with more than {MOST_IN_A_RUN:,} numbers in all; "
    "those of the front, the baselines and the latest designs are kept"
)
JOURNAL_IS_FULL = "the run was killed, and its journal had been too large to take more arrays"
NOT_REAL = "it holds complex numbers; return its size and its phase as two outputs"
NO_UNIT = "its unit is not declared under units, or does not convert to the declared one"


def cell_column(cells: Iterable[Cell], count: int) -> np.ndarray:
    """A column of cells. numpy would make a matrix of arrays that have equal lengths."""
    return np.fromiter(cells, dtype=object, count=count)


def row_cells(matrix: np.ndarray, whatever_the_size: bool = False) -> np.ndarray:
    """A copy of each row of a matrix as a cell. Separate copies can be freed one by one."""
    if matrix.size > MOST_NUMBERS and not whatever_the_size:
        return np.full(len(matrix), TOO_LARGE, dtype=object)
    return cell_column((np.array(row, dtype=float) for row in matrix), len(matrix))


def join_cells(parts: Sequence[Columns], sizes: Sequence[int]) -> Columns:
    """The array outputs of several batches, one after the other."""
    return {
        name: np.concatenate(
            [
                part[name] if name in part else np.full(size, None)
                for part, size in zip(parts, sizes, strict=True)
            ]
        )
        for name in dict.fromkeys(name for part in parts for name in part)
    }


def within_limit(arrays: Columns) -> Columns:
    """The columns without the cells that are too large to keep."""
    return {
        name: cell_column((TOO_LARGE if size(c) > MOST_NUMBERS else c for c in cells), len(cells))
        for name, cells in arrays.items()
    }


def size(cell: Cell) -> int:
    """How many numbers a cell holds."""
    return cell.size if isinstance(cell, np.ndarray) else 0


def groups_of_one_shape(
    outputs: Columns, arrays: Columns, needed: Collection[str], indexed: Collection[str], count: int
) -> list[np.ndarray]:
    """The rows, divided so that formulas can work on each group as a whole.

    In a group, each needed output has one shape. One that is `indexed` is also missing in all of
    the rows or in none.
    """
    keys: list[list[object]] = []
    for name in needed:
        if name in arrays:
            keys.append([getattr(cell, "shape", None) for cell in arrays[name]])
        if name in indexed and name in outputs and outputs[name].dtype.kind == "f":
            keys.append(np.isnan(outputs[name]).tolist())
    if all(len(set(key)) < 2 for key in keys):
        return [np.arange(count)]
    groups: dict[tuple[object, ...], list[int]] = {}
    for row, key in enumerate(zip(*keys, strict=True)):
        groups.setdefault(key, []).append(row)
    return [np.array(rows) for rows in groups.values()]


def for_formulas(outputs: Columns, arrays: Columns, needed: Collection[str]) -> Columns:
    """The outputs of a group, with each needed array in the shape (elements, designs)."""
    stacked = {
        name: np.array([cell.ravel() for cell in arrays[name]]).T
        for name in needed
        if name in arrays and len(arrays[name]) and isinstance(arrays[name][0], np.ndarray)
    }
    return outputs | stacked


def taken(columns: Mapping[str, np.ndarray], rows: np.ndarray) -> Columns:
    """Some rows of each column."""
    return {name: column[rows] for name, column in columns.items()}
