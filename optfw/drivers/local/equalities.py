"""Equalities on inputs, which the runner meets exactly, although they have a tolerance."""

import numpy as np

from optfw.drivers.contract import Task

# The share of the tolerance that is left, so that rounding cannot make the two sides contradict.
PLAY = 1e-3


def exact_pairs(task: Task) -> np.ndarray:
    """The two responses of each equality on inputs that states no tolerance; shape (2, pairs)."""
    problem, pairs = task.problem, [np.empty((2, 0), dtype=int)]
    for place, rule in enumerate(problem.compiled.constraints.values()):
        lone = len(rule.comparisons) == 1 and rule.comparisons[0].exact
        if lone and rule in problem.compiled.input_constraints and not problem.robust:
            rows = np.flatnonzero(task.constraint_rows.owners == place)
            pairs.append(len(problem.objectives) + rows.reshape(2, -1))
    return np.hstack(pairs)


def tightened(table: np.ndarray, pairs: np.ndarray) -> np.ndarray:
    """Responses or their slopes (along the last axis), with those tolerances nearly taken out.

    A step that counted on such a tolerance would be moved back, and never gain what it promised.
    """
    if pairs.size:
        table[..., pairs] -= (1 - PLAY) * table[..., pairs].mean(axis=-2, keepdims=True)
    return table
