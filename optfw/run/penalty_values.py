"""A caution for models that return a huge number where they should return NaN."""

import numpy as np

from optfw.evaluation.batch import Batch
from optfw.evaluation.problem import Problem
from optfw.numerics.penalties import penalty_mask
from optfw.wording import counted, number, some

_LEAST_PENALTY = 999.0
_MOST_ROWS = 20_000


def penalty_cautions(problem: Problem, batch: Batch) -> list[str]:
    """A sentence if an output of the model that the study reads seems to hold penalty values."""
    found = {}
    for name in problem.compiled.needed:
        column = batch.outputs.get(name)
        if column is not None and column.dtype.kind == "f":
            first = column[:_MOST_ROWS]
            penalties = np.abs(first[penalty_mask(first[:, None])[:, 0]])
            if len(penalties) and (least := penalties.min()) >= _LEAST_PENALTY:
                found[name] = least, int((np.abs(column) >= least).sum())
    if not found:
        return []
    least, count = next(iter(found.values()))
    return [
        f"The model gave huge values for {some(list(found))} ({number(least, 3)} or more in size, "
        f"for {counted(count, 'design')}). If those mean that it could not solve, return NaN "
        "instead: optfw then counts a failure, and keeps the value out of fits, fronts and charts."
    ]
