"""Noticing noise that was not declared, from the results that a run has anyway."""

import json

import numpy as np

from optfw.evaluation.batch import Batch
from optfw.evaluation.problem import Problem
from optfw.wording import some

_MOST_ROWS = 1000
_CLOSE, _FAR = 2e-5, 0.05  # in the unit cube
# Close designs differ by noise if they differ as much as others do over this distance.
_JUMP = 2e-3
_FEWEST_PAIRS, _MOST_OF_THEM = 2, 0.8


def undeclared_noise(problem: Problem, batch: Batch) -> list[str]:
    """A caution if nearly all the designs that almost coincide, as steps do, differ in an output.

    A jump in a model that has no noise separates only some of such pairs.
    """
    if problem.noisy or not problem.space.is_real.any() or len(batch) < 2 * _FEWEST_PAIRS:
        return []
    rows = np.flatnonzero(~batch.failed[:_MOST_ROWS])
    unit, found = problem.space.to_unit(batch.x[rows]), []
    squares = (unit**2).sum(axis=1)
    distance = np.sqrt(np.abs(squares[:, None] + squares - 2 * unit @ unit.T))
    # Each design is paired with the nearest earlier one.
    distance[np.triu_indices(len(rows))] = np.inf
    nearest = distance.argmin(axis=1) if len(rows) else rows
    apart = distance[np.arange(len(rows)), nearest]
    for name in problem.compiled.needed:
        if name not in batch.outputs or batch.outputs[name].dtype.kind != "f":
            continue
        values = batch.outputs[name][rows]
        with np.errstate(invalid="ignore"):
            change = np.abs(values - values[nearest])
        known = np.isfinite(change) & np.isfinite(apart)
        close, far = known & (apart < _CLOSE), known & (apart > _FAR)
        if min(close.sum(), far.sum()) >= _FEWEST_PAIRS:
            slope = np.median(change[far] / apart[far])
            if slope > 0 and (change[close] > _JUMP * slope).mean() >= _MOST_OF_THEM:
                found.append(name)
    if not found:
        return []
    return [
        f"The model seems to be noisy: nearly equal designs gave different values of "
        f"{some(found)}. The front then favours lucky results. Declare noisy = "
        f"{json.dumps(found)} in the problem."
    ]
