"""The short cut of a large grid: count the infeasible designs without working out how bad."""

import time

import numpy as np

from optfw.evaluation.problem import Problem
from optfw.storage.rows import Rows, Tally


def filter_feasible(problem: Problem, numbers: np.ndarray, x: np.ndarray) -> tuple[Rows, float]:
    """Evaluate a vectorized model; return the rows that break no constraint, and the seconds."""
    start, evaluator = time.perf_counter(), problem.evaluator
    columns = problem.space.decode(x)
    # Picking out the rows that are kept copies them, so the whole batch needs no copy.
    outcome = evaluator.run_model(columns, len(x), screen=False, borrow=True)
    compiled = problem.compiled
    if outcome.errors or any(n in outcome.arrays or n in compiled.indexed for n in compiled.needed):
        return Rows(numbers, evaluator.judge(columns, x, outcome)), time.perf_counter() - start

    values = problem.compiled.values(columns, outcome.outputs, len(x))
    rejected, removed = np.zeros(len(x), dtype=bool), {}
    for name, constraint in problem.compiled.constraints.items():
        broken = constraint.broken(values, len(x))
        removed[name] = int(np.count_nonzero(broken))
        rejected |= broken
    rest = np.flatnonzero(~rejected)
    batch = evaluator.judge(
        {name: column[rest] for name, column in columns.items()},
        x[rest],
        outcome.take(rest),
    )
    dropped = Tally(len(x) - len(rest), removed=removed)
    return Rows(numbers[rest], batch, dropped), time.perf_counter() - start
