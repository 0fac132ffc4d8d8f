"""The error of each prediction in a result table."""

from typing import TYPE_CHECKING

import numpy as np

from optfw.evaluation.problem import Problem

if TYPE_CHECKING:
    import pandas as pd

# A fit gives these outputs beside each response: the standard error of one new result, and the
# half-width of its 95 % prediction interval.
ERROR, INTERVAL = "prediction_error.", "prediction_interval."


def with_errors(problem: Problem, table: "pd.DataFrame") -> "pd.DataFrame":
    """The table with a column `prediction_error.<output>` for each predicted output.

    A row that has no error of its own gets the typical one, from `problem.predicted`.
    """
    if not problem.predicted:
        return table
    own = {n: table[ERROR + n].to_numpy(float) for n in problem.predicted if ERROR + n in table}
    own |= _of_formulas(problem, table, own)
    errors = {}
    for name, typical in problem.predicted.items():
        column = own.get(name, np.full(len(table), np.nan))
        errors[ERROR + name] = np.where(
            np.isnan(column), np.nan if typical is None else typical, column
        )
    intervals = {name: table[name] for name in table.columns if name.startswith(INTERVAL)}
    return table.drop(columns=[*errors, *intervals], errors="ignore").assign(**errors, **intervals)


def _of_formulas(
    problem: Problem, table: "pd.DataFrame", errors: dict[str, np.ndarray]
) -> dict[str, np.ndarray]:
    """Move each response by its error, either way, and add the changes of a formula in squares."""
    formulas = problem.compiled.formulas
    responses = problem.predicted.keys() - formulas.keys()
    if not len(table) or responses == problem.predicted.keys() or responses - errors.keys():
        return {}
    inputs = {variable.name: table[variable.name].to_numpy() for variable in problem.variables}
    outputs = {name: table[name].to_numpy() for name in problem.compiled.needed if name in table}
    squares = {
        n: np.zeros(len(table))
        for n in formulas
        if n in problem.predicted and table[n].dtype.kind == "f"
    }
    for response in sorted(responses & outputs.keys()):
        for sign in (1, -1):
            moved = outputs | {response: outputs[response] + sign * errors[response]}
            values = problem.compiled.values(inputs, moved, len(table))
            for name in squares:
                squares[name] += (values[name] - table[name].to_numpy()) ** 2 / 2
    # A formula that no response moves keeps the error that was stated for it.
    return {name: np.sqrt(total) for name, total in squares.items() if total.any()}
