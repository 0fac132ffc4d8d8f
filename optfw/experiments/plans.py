"""Plans of trials that need no results: space-filling and factorial."""

import math
from itertools import product

import numpy as np

from optfw.errors import InputError
from optfw.evaluation.problem import Problem
from optfw.numerics.sampling import full_factorial, latin_hypercube
from optfw.problem.space import Space
from optfw.problem.variables import Real

MOST_TRIALS = 1000
_POOL = 4096
_SMALL_SPACE = 20_000


def settable(space: Space, x: np.ndarray) -> np.ndarray:
    """Designs rounded to what a machine can be set to: a hundredth of a range, or finer."""
    x = x.copy()
    for column, variable in enumerate(space.variables):
        if isinstance(variable, Real):
            values, span = x[:, column], variable.high - variable.low
            sizes = np.minimum(values, span) if variable.log else np.full(len(x), span)
            digits = (2 - np.floor(np.log10(sizes))).astype(int).tolist()
            inside = (values > variable.low) & (values < variable.high)
            rounded = [round(v, d) for v, d in zip(values.tolist(), digits, strict=True)]
            x[:, column] = np.where(inside, rounded, values)
    return space.snap(x)


def gaps(space: Space, x: np.ndarray, design: np.ndarray) -> np.ndarray:
    """The distance from each design to one other, in ranges of a variable."""
    gap = np.abs(space.to_unit(x) - space.to_unit(design))
    return np.linalg.norm(np.where(space.is_choice, gap > 0, gap), axis=-1)


def fresh(problem: Problem, x: np.ndarray, taken: np.ndarray) -> np.ndarray:
    """The designs, once each, that are not taken and break no constraint on inputs alone."""
    seen = set(map(bytes, taken))
    rows = {key: row for row, key in reversed(list(enumerate(map(bytes, x)))) if key not in seen}
    x = x[sorted(rows.values())]
    return x[problem.compiled.admissible(x)] if len(x) else x


def candidates(problem: Problem, taken: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Every untried design of a small space; of any other, many, some of them on its faces."""
    space = problem.space
    if space.size <= _SMALL_SPACE:
        return fresh(problem, rng.permutation(full_factorial(space.lower, space.upper)), taken)
    unit = rng.uniform(-0.1, 1.1, (_POOL, space.dimension)).clip(0, 1)
    return fresh(problem, settable(space, space.from_unit(unit)), taken)


def farthest(space: Space, pool: np.ndarray, taken: np.ndarray, count: int) -> np.ndarray:
    """Designs from the pool, each as far as can be from those before it and those taken."""
    nearest = np.full(len(pool), np.inf)
    for design in taken[-2 * MOST_TRIALS :]:
        nearest = np.minimum(nearest, gaps(space, pool, design))
    rows = []
    for _ in range(min(count, len(pool))):
        rows.append(int(nearest.argmax()))
        nearest = np.minimum(nearest, gaps(space, pool, pool[rows[-1]]))
    return pool[rows]


def space_filling(
    problem: Problem, count: int, taken: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """A Latin hypercube that reaches the bounds; or the widest gaps among earlier trials."""
    space = problem.space
    x = np.empty((0, space.dimension))
    if not len(taken) and count > 1:
        unit = latin_hypercube(count, space.dimension, rng, centred=True)
        stretched = ((unit * count - 0.5) / (count - 1)).round(12)
        unit = np.where(space.levels > count, stretched, unit)
        x = fresh(problem, settable(space, space.from_unit(unit)), taken)
    if len(x) < count:
        taken = np.vstack([taken, x])
        x = np.vstack([x, farthest(space, candidates(problem, taken, rng), taken, count - len(x))])
    return x


def factorial(
    problem: Problem, levels: int, taken: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """Every combination of `levels` even steps of each number, and of every option.

    The order is random, so that a drift over time is not taken for the effect of a factor.
    """
    space = problem.space
    if levels > MOST_TRIALS:
        raise InputError(f"a plan may have at most {MOST_TRIALS:,} trials; take fewer levels")
    steps = [
        np.linspace(0, 1, levels)
        if count > levels and not choice
        else (np.arange(count) + 0.5) / count
        for count, choice in zip(space.levels, space.is_choice, strict=True)
    ]
    size = math.prod(map(len, steps))
    if size > MOST_TRIALS:
        raise InputError(
            f"this factorial plan has {size:,} trials, and a plan may have {MOST_TRIALS:,}; "
            "take fewer levels, or a space-filling plan"
        )
    x = settable(space, space.from_unit(np.array(list(product(*steps)))))
    return rng.permutation(fresh(problem, x, taken))
