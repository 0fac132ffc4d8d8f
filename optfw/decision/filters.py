"""Conditions such as "mass <= 10" on the rows of a result table."""

import re
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from optfw.errors import InputError, OptfwError, check_known, located
from optfw.evaluation.problem import Problem
from optfw.evaluation.table import MARGIN
from optfw.problem.array_functions import formula_parameters, formula_variables
from optfw.problem.expression import CONSTANTS, Expression
from optfw.problem.quantities import plain_condition
from optfw.problem.variables import Choice, split_element
from optfw.wording import some

if TYPE_CHECKING:
    import pandas as pd

_TEXT_OR_MARGIN = re.compile(r"""("[^"]*"|'[^']*')|\bmargin\.(\w+)""")
# Formulas have no dots, so a margin goes by another name inside one.
_MARGIN_ALIAS = "margin__"


class NoDesignError(OptfwError, LookupError):
    """No feasible design is left to choose from."""


def meeting(problem: Problem, table: "pd.DataFrame", conditions: Sequence[str]) -> "pd.DataFrame":
    """The rows that meet every condition. If there are none, the error says how near they come."""
    masks = [_mask(problem, table, condition) for condition in conditions]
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


def _mask(problem: Problem, table: "pd.DataFrame", condition: str) -> tuple[np.ndarray, list[str]]:
    """The rows that meet a condition, and the columns that it reads."""
    if not isinstance(condition, str):
        raise InputError(f"a condition is text, such as 'mass <= 10', not {condition!r}")
    with located(f"where {condition!r}"):
        text = _TEXT_OR_MARGIN.sub(lambda match: match[1] or _MARGIN_ALIAS + match[2], condition)
        known = [*table.columns, *problem.arrays, *problem.parameters]
        expression = Expression(plain_condition(text, problem.units, known))
        names = {name.replace(_MARGIN_ALIAS, MARGIN): name for name in sorted(expression.names)}
        check_known("name", names, [*known, *CONSTANTS])
        options = {
            split_element(v.name)[0]: v.values for v in problem.variables if isinstance(v, Choice)
        }
        for name, text in expression.options:
            if name in options:
                check_known(f"option of {name}", [text], options[name])
        columns = [name for name in names if name in table]
        values = {names[name]: table[name].to_numpy() for name in columns}
        arrays = {name: elements for name, elements in problem.arrays.items() if name in names}
        values |= {e: table[e].to_numpy() for elements in arrays.values() for e in elements}
        read = {name: value for name, value in problem.parameters.items() if name in names}
        mask = np.asarray(expression(formula_parameters(read) | formula_variables(arrays, values)))
        if mask.dtype != bool:
            raise InputError("this is a formula, not a condition such as 'mass <= 10'")
    # Like a constraint, a condition on an array must hold for every element.
    return np.broadcast_to(np.atleast_2d(mask).all(axis=0), len(table)), columns
