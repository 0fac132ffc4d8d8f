"""What all plans share, and the two plainest: space-filling and factorial."""

import math
from itertools import product

import numpy as np

from optfw.errors import InputError
from optfw.evaluation.problem import Problem
from optfw.experiments.mixture import Mixture, bounds, projected, stated_mixture
from optfw.numerics.sampling import full_factorial, latin_hypercube
from optfw.problem.space import Space
from optfw.problem.variables import Discrete, Integer, Real

MOST_TRIALS = 1000
# A standard plan is rounded to this many digits of a range, so that it keeps its balance.
FINE = 3
_POOL = 4096
_SMALL_SPACE = 20_000


def check_size(trials: int) -> None:
    if trials > MOST_TRIALS:
        raise InputError(f"a plan may have at most {MOST_TRIALS:,} trials, not {trials:,}")


def mixture_of(problem: Problem) -> Mixture | None:
    """The factors whose sum a constraint fixes."""
    numeric = [v.name for v in problem.variables if isinstance(v, Real | Integer | Discrete)]
    return stated_mixture(problem.constraints, numeric)


def at_levels(space: Space, coded: np.ndarray) -> np.ndarray:
    """Designs from coded units, in which the bounds are -1 and 1."""
    unit = (coded + 1) / 2
    stepped = space.lower + unit * (space.upper - space.lower)
    for column, variable in enumerate(space.variables):
        if (
            isinstance(variable, Discrete)
            and set(unit[:, column].round(9)) <= {0, 0.5, 1}
            and len(variable.values) > 3
        ):
            values = np.array(variable.values, dtype=float)  # the middle of uneven steps
            stepped[:, column] = np.interp(
                values[0] + unit[:, column] * np.ptp(values), values, range(len(values))
            )
    return _rounded(space, np.where(space.is_real, space.from_unit(unit), stepped), FINE)


def settable(problem: Problem, x: np.ndarray, digits: int = 2) -> np.ndarray:
    """Designs as a machine can be set: to so many digits of a range, and with a mixture's total."""
    x = _rounded(problem.space, x, digits)
    if (mixture := mixture_of(problem)) is None:
        return x
    values = problem.space.decode(x)
    shares = np.column_stack([values[name] for name in mixture.components])
    low, high = bounds(problem.variables, mixture.components)
    shares = projected(shares, low, high, mixture.total)
    return with_shares(problem, mixture, x, shares, digits)


def with_shares(
    problem: Problem, mixture: Mixture, x: np.ndarray, shares: np.ndarray, digits: int
) -> np.ndarray:
    """Designs with these blends, rounded. What rounding loses goes to the share with most room."""
    space, x = problem.space, x.copy()
    columns = {k: space.names.index(k) for k in mixture.components if k in space.names}
    low, high = bounds(problem.variables, mixture.components)

    def enter(shares: np.ndarray) -> np.ndarray:
        for name, share in zip(mixture.components, shares.T, strict=True):
            if name in columns:
                variable = space.variables[columns[name]]
                steps = variable.values if isinstance(variable, Discrete) else ()
                x[:, columns[name]] = np.interp(share, steps, range(len(steps))) if steps else share
        return x

    values = space.decode(_rounded(space, enter(shares), digits))
    shares = np.column_stack([values[name] for name in mixture.components]).astype(float)
    roomiest = np.minimum(high - shares, shares - low).argmax(axis=1)
    shares[np.arange(len(x)), roomiest] += mixture.total - shares.sum(axis=1)
    return space.snap(enter(shares.round(12 - math.ceil(math.log10(mixture.total)))))


def _rounded(space: Space, x: np.ndarray, digits: int) -> np.ndarray:
    x = x.copy()
    for column, variable in enumerate(space.variables):
        if isinstance(variable, Real):
            values, span = x[:, column], variable.high - variable.low
            sizes = np.minimum(values, span) if variable.log else np.full(len(x), span)
            places = (digits - np.floor(np.log10(sizes))).astype(int).tolist()
            inside = (values > variable.low) & (values < variable.high)
            rounded = [round(v, d) for v, d in zip(values.tolist(), places, strict=True)]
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
    return fresh(problem, settable(problem, space.from_unit(unit)), taken)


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
    if not len(taken) and count > 1 and not mixture_of(problem):
        unit = latin_hypercube(count, space.dimension, rng, centred=True)
        stretched = ((unit * count - 0.5) / (count - 1)).round(12)
        unit = np.where(space.levels > count, stretched, unit)
        x = fresh(problem, settable(problem, space.from_unit(unit)), taken)
    if len(x) < count:
        taken = np.vstack([taken, x])
        x = np.vstack([x, farthest(space, candidates(problem, taken, rng), taken, count - len(x))])
    return x


def factorial(problem: Problem, levels: int, taken: np.ndarray) -> np.ndarray:
    """Every combination of `levels` even steps of each number, and of every option."""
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
    return fresh(
        problem, _rounded(space, space.from_unit(np.array(list(product(*steps)))), 2), taken
    )
