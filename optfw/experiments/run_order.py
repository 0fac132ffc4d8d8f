"""From a plan's settings to its runs: centre points, repeats, blocks and a random order."""

import math
from contextlib import suppress
from itertools import product

import numpy as np

from optfw.errors import InputError
from optfw.evaluation.problem import Problem
from optfw.experiments import plans
from optfw.experiments.optimal_plans import centroid, model_columns
from optfw.experiments.standard_plans import is_graded

_STARTS = 20
_MAIN_EFFECT_WEIGHT = 4.0


def centre_points(problem: Problem, count: int) -> np.ndarray:
    """So many runs at the middle of the ranges, for each combination of the other factors."""
    space, mixture = problem.space, plans.mixture_of(problem)
    if not count:
        return np.empty((0, space.dimension))
    graded = is_graded(space)
    if not graded.any():
        raise InputError("centre points need a numeric factor with three values or more")
    others = [np.linspace(-1, 1, int(levels)) for levels in space.levels[~graded]]
    plans.check_size(count * math.prod(map(len, others)))
    coded = np.zeros((len(combos := list(product(*others))), space.dimension))
    coded[:, ~graded] = combos
    x = plans.at_levels(space, coded)
    if mixture:
        shares = np.tile(centroid(problem, mixture), (len(x), 1))
        x = plans.with_shares(problem, mixture, x, shares, plans.FINE + 1)
    if not problem.compiled.admissible(x).all():
        raise InputError("the centre breaks a constraint on the factors; give 0 centre points")
    return np.repeat(x, count, axis=0)


def blocked(
    problem: Problem, x: np.ndarray, blocks: int, repeats: int, rng: np.random.Generator
) -> np.ndarray:
    """For each run of the repeated plan `x`, its block, counted from 0.

    Whole repeats make blocks where they can. Otherwise runs are exchanged until the blocks are as
    near to orthogonal to a quadratic as can be, and above all to its main effects.
    """
    if repeats % blocks == 0:
        return np.arange(len(x)) * blocks // len(x)
    if 2 * blocks > len(x):
        raise InputError(f"{len(x)} trials make at most {len(x) // 2} blocks")
    linear = matrix = model_columns(problem, x, "linear")[1]
    with suppress(InputError):  # too many terms
        matrix = model_columns(problem, x, "quadratic")[1]
    main, whole = (np.linalg.qr(columns)[0] for columns in (linear, matrix))
    hat = whole @ whole.T + _MAIN_EFFECT_WEIGHT * main @ main.T
    hat -= hat.mean()
    even = np.arange(len(x)) % blocks
    found = [_exchanged(hat, rng.permutation(even)) for _ in range(_STARTS if len(x) < 200 else 1)]
    return min(found, key=lambda block: round(hat[block[:, None] == block].sum(), 9))


def _exchanged(hat: np.ndarray, block: np.ndarray) -> np.ndarray:
    """Swap the two runs that most lessen the sum of `hat` within blocks, until none do."""
    apart = np.diag(hat)[:, None] + np.diag(hat) - 2 * hat
    for _ in range(len(block)):
        sums = hat @ np.eye(block.max() + 1)[block]
        moved = sums[:, block] - sums[np.arange(len(block)), block][:, None]
        change = np.where(block[:, None] == block, 0.0, moved + moved.T + apart)
        if change.min() > -1e-9:
            break
        first, second = np.unravel_index(change.argmin(), change.shape)
        block[[first, second]] = block[[second, first]]
    return block
