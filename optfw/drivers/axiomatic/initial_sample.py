"""The initial Sobol sample, in which every combination of options has its turn."""

import math

import numpy as np

from optfw.drivers.contract import Task
from optfw.problem.lattice import Lattice

_DRAWS_PER_DESIGN = 32


def every_design(task: Task) -> np.ndarray:
    """All designs of a small space without real variables, but for the inadmissible ones."""
    x = Lattice(task.space).every_design()
    allowed = task.admissible(x)
    return x[allowed] if allowed.any() else x


def combinations(task: Task) -> int:
    """How many combinations of options there are."""
    return math.prod(int(count) for count in task.space.levels[task.space.is_choice])


def initial_sample(task: Task, count: int) -> np.ndarray:
    """Designs spread over the space, admissible as far as such can be found."""
    from scipy.stats import qmc

    space, cases = task.space, combinations(task)
    draws = 2 ** math.ceil(math.log2(min(count * _DRAWS_PER_DESIGN, max(count, 2**14))))
    unit = qmc.Sobol(space.dimension, rng=task.rng).random(draws)
    turn = np.arange(draws)
    if 1 < cases <= draws:
        case = task.rng.permutation(cases)[turn % cases]
        shape = space.levels[space.is_choice].astype(int).tolist()
        unit[:, space.is_choice] = (np.column_stack(np.unravel_index(case, shape)) + 0.5) / shape
    x = space.from_unit(unit)
    return task.spread(x[np.argsort(~task.admissible(x), kind="stable")[:count]])
