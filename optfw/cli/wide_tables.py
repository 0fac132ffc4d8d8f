"""Designs with many variables, in a form that fits a terminal."""

import textwrap
from collections.abc import Sequence
from typing import TYPE_CHECKING

from optfw.cli.common import cell

if TYPE_CHECKING:
    import pandas as pd

    from optfw.evaluation.problem import Problem

MOST_VARIABLES = 12
_MOST_LISTED = 10


def design_table(
    problem: "Problem", designs: "pd.DataFrame", more: Sequence[str] = ()
) -> tuple["pd.DataFrame", str]:
    """The variables, objectives and `more` columns to print, and a note on what is left out.

    With many variables, the objectives and `more` come first, and an array is one column.
    """
    variables = [v.name for v in problem.variables]
    if len(variables) <= MOST_VARIABLES and not problem.arrays:
        return designs[list(dict.fromkeys([*variables, *problem.objectives, *more]))], ""
    if len(variables) <= MOST_VARIABLES:
        return designs[list(dict.fromkeys([*problem.objectives, *more, *variables]))], ""
    from optfw.problem.elements import orders_of, whole_names

    names, orders = whole_names(variables), orders_of(problem.variables)
    table = designs[list(dict.fromkeys([*problem.objectives, *more]))].copy()
    for name in names[:MOST_VARIABLES]:
        if name in problem.arrays:
            rows = designs[list(problem.arrays[name])].to_numpy().tolist()
            table[name] = [
                textwrap.shorten(cell(row), 70, placeholder=" ...")
                if name in orders
                else array_cell(row, most=3)
                for row in rows
            ]
        else:
            table[name] = designs[name]
    left = len(names) - MOST_VARIABLES
    note = f"Variables that are not shown: {left:,}. " if left > 0 else ""
    return table, note + "The run's tables have a column for every variable and element."


def array_cell(values: Sequence[object], most: int = _MOST_LISTED) -> str:
    """A short array in full; of a long one, the count and the range or the options in use."""
    if len(values) <= most:
        return cell(list(values))
    numbers = [v for v in values if isinstance(v, int | float) and v == v]
    if numbers and not isinstance(numbers[0], bool):
        return f"{len(values):,} values, {min(numbers):.4g} to {max(numbers):.4g}"
    options = list(dict.fromkeys(values))
    return f"{len(values):,} values: {cell(options[:most])}{', ...' * (len(options) > most)}"


def outcome_first(problem: "Problem", names: Sequence[str]) -> list[str]:
    """The lines of one design. Many variables go last, after objectives, outputs and margins."""
    variables = {variable.name for variable in problem.variables}
    if len(variables) <= MOST_VARIABLES:
        return list(names)
    return sorted(names, key=lambda name: (name not in problem.objectives, name in variables))
