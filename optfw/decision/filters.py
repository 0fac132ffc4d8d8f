"""Conditions such as "mass <= 10" on the rows of a result table."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from optfw.errors import InputError, OptfwError, located
from optfw.evaluation.problem import Problem
from optfw.evaluation.row_condition import RowCondition
from optfw.problem.space import Columns
from optfw.wording import some

if TYPE_CHECKING:
    import pandas as pd


class NoDesignError(OptfwError, LookupError):
    """No feasible design is left to choose from."""


def meeting(
    problem: Problem, table: "pd.DataFrame", conditions: Sequence[str], arrays: Columns
) -> "pd.DataFrame":
    """The rows that meet every condition. If there are none, the error says how near they come.

    `arrays` are the array outputs of the table's rows.
    """
    masks = [_mask(problem, table, condition, arrays) for condition in conditions]
    for position, (condition, (mask, names)) in enumerate(zip(conditions, masks, strict=True)):
        left = np.all([earlier for earlier, _ in masks[:position]], axis=0) & np.ones_like(mask)
        if not (left & mask).any():
            others = " that meets the earlier conditions" if position else ""
            spans = "".join(f"; {name} {_span(table[name][left])}" for name in names)
            raise NoDesignError(f"no feasible design{others} has {condition}{spans}")
    return table[np.all([mask for mask, _ in masks], axis=0)]


def _span(column: "pd.Series") -> str:
    if column.dtype.kind in "fiu":
        return f"runs from {column.min():.6g} to {column.max():.6g}"
    return f"takes {some([repr(value) for value in column.drop_duplicates().tolist()], 8)}"


def _mask(
    problem: Problem, table: "pd.DataFrame", condition: str, arrays: Columns
) -> tuple[np.ndarray, list[str]]:
    """The rows that meet a condition, and the columns that it reads."""
    if not isinstance(condition, str):
        raise InputError(f"a condition is text, such as 'mass <= 10', not {condition!r}")
    with located(f"where {condition!r}"):
        checked = RowCondition(problem, condition, list(table.columns), arrays)
        for name in checked.array_outputs:
            lost = next((cell for cell in arrays[name] if isinstance(cell, str)), "")
            if lost or problem.noisy:
                reason = f"was not kept for every design: {lost}" if lost else "has no estimates"
                raise InputError(
                    f"the array {name!r} {reason}. Name its max, min or an element under outputs"
                )
        values = {name: table[name].to_numpy() for name in checked.needed}
        return checked.met(values, len(table), arrays), checked.columns
