"""The result table: a Batch as a DataFrame, and back."""

from typing import TYPE_CHECKING, Any

import numpy as np

from optfw.evaluation.batch import Batch, text_column
from optfw.problem.declaration import Declaration
from optfw.problem.variables import RESULT_COLUMNS

if TYPE_CHECKING:
    import pandas as pd

MARGIN = "margin."


def result_columns(
    problem: Declaration, batch: Batch, variables: dict[str, np.ndarray]
) -> dict[str, np.ndarray]:
    """Variables, objectives, other outputs, margins, then the verdict. Inactive cells are empty."""
    count = len(batch)
    columns = problem.conditions.for_table(variables)
    # Where an array output is missing, as in a failed row, it leaves a NaN among the numbers.
    numbers = [
        name
        for name, column in batch.outputs.items()
        if name not in batch.arrays or column.dtype.kind != "f" or not np.isnan(column).all()
    ]
    for name in [*problem.objectives, *numbers]:
        if name not in columns:
            columns[name] = batch.outputs[name] if name in batch.outputs else np.full(count, np.nan)
    for name, margin in zip(problem.constraints, batch.margins.T, strict=True):
        columns[MARGIN + name] = margin
    errors = np.full(count, "", dtype=object)
    errors[list(batch.errors)] = list(batch.errors.values())
    status = np.array(["ok", "failed"], dtype=object)[batch.failed.astype(np.intp)]
    verdict = (batch.violation, batch.feasible, status, errors)
    return columns | dict(zip(RESULT_COLUMNS, verdict, strict=True))


def to_frame(problem: Declaration, batch: Batch, index: Any = None) -> "pd.DataFrame":
    """The result table of a batch."""
    import pandas as pd

    return pd.DataFrame(result_columns(problem, batch, problem.space.decode(batch.x)), index=index)


def from_frame(problem: Declaration, frame: "pd.DataFrame") -> Batch:
    """The batch that a result table was made from."""
    margins = [MARGIN + name for name in problem.constraints]
    others = {*margins, *RESULT_COLUMNS, *(variable.name for variable in problem.variables)}
    outputs = {}
    for name in frame.columns:
        if name not in others:
            column = frame[name].to_numpy()
            outputs[name] = text_column(column.tolist()) if column.dtype == object else column
    violation = frame["violation"].to_numpy(dtype=float)
    failed = np.flatnonzero(np.isinf(violation))
    objectives = minimized(problem, frame)
    objectives[~np.isfinite(objectives)] = np.inf
    objectives[failed] = np.inf
    return Batch(
        problem.space.encode({str(name): column for name, column in frame.items()}),
        objectives,
        frame[margins].to_numpy(dtype=float),
        violation,
        outputs,
        dict(zip(failed.tolist(), frame["error"].iloc[failed], strict=True)),
    )


def minimized(problem: Declaration, frame: "pd.DataFrame") -> np.ndarray:
    """A table's objectives as an array in which smaller is always better."""
    signs = [-1.0 if name in problem.maximize else 1.0 for name in problem.objectives]
    return frame[list(problem.objectives)].to_numpy(dtype=float) * signs


def flattened(table: "pd.DataFrame") -> "pd.DataFrame":
    """A named index as the first columns. It gives way to a variable called, say, `row`."""
    if not any(table.index.names):
        return table
    names = [f"({name})" if name in table.columns else name for name in table.index.names]
    return table.rename_axis(names).reset_index()
