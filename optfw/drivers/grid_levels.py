"""The levels of a grid: declared or automatic, and coarsened to fit a budget."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from optfw.errors import InputError, check_count, check_known
from optfw.evaluation.problem import Problem
from optfw.problem.designs import check_value
from optfw.problem.elements import repeated
from optfw.problem.lattice import Lattice, TooManyCases
from optfw.problem.space import Space, encode_values
from optfw.problem.variables import (
    Choice,
    Integer,
    Permutation,
    Real,
    Variable,
    level_count,
    split_element,
)

AUTOMATIC_LEVELS = 11
# An integer with more levels than this is coarsened along with the real variables.
_WIDE_INTEGER = 50
_LARGEST_PRODUCT = 10**300  # a root is taken of it, as a float
_MOST_ITEMS = 13  # 6.2e9 orders


@dataclass(frozen=True)
class Axis:
    """One variable's levels. `codes` is None when they are evenly spaced over its range.

    The first place of a permutation counts all its orders, and the other places count 1.
    """

    variable: Variable
    count: int
    codes: np.ndarray | None = None
    automatic: bool = False

    @property
    def name(self) -> str:
        name = self.variable.name
        return split_element(name)[0] if isinstance(self.variable, Permutation) else name

    def pick(self, count: int) -> np.ndarray:
        """`count` encoded levels that span the axis; one alone stands in the middle."""
        variable = self.variable
        if isinstance(variable, Permutation):
            return np.arange(len(variable.values), dtype=float)
        if self.codes is None and isinstance(variable, Real):
            spaced = np.geomspace if variable.log else np.linspace
            levels = spaced(variable.low, variable.high, count if count > 1 else 3)
            return levels if count > 1 else levels[1:2]
        last = (level_count(variable) if self.codes is None else len(self.codes)) - 1
        places = np.rint(np.linspace(0, last, count) if count > 1 else [last // 2])
        if self.codes is not None:
            return self.codes[places.astype(int)]
        return places + (variable.low if isinstance(variable, Integer) else 0.0)


def axes_of(problem: Problem, levels: Any) -> list[Axis]:
    """An axis for each free variable, from the problem's levels and the driver's option."""
    wanted: dict[str, Any] = dict(next(iter(problem.levels.values()), {}))
    if isinstance(levels, str):
        check_known("set of levels", [levels], problem.levels)
        wanted = dict(problem.levels[levels])
    elif isinstance(levels, Mapping):
        levels = repeated(problem.arrays, levels)
        check_known("variable under levels", levels, [v.name for v in problem.variables])
        wanted |= levels
    elif levels is not None:
        wanted = {v.name: levels for v in problem.variables if isinstance(v, Real)}
    return [_axis(variable, wanted.get(variable.name)) for variable in problem.space.variables]


def _axis(variable: Variable, levels: Any) -> Axis:
    if isinstance(variable, Permutation):
        (name, place), size = split_element(variable.name), len(variable.values)
        if levels is not None and not (isinstance(levels, int) and levels >= size):
            raise InputError(f"grid levels: a grid takes every order of permutation {name!r}")
        if size > _MOST_ITEMS:
            raise InputError(
                f"a grid takes a permutation of at most {_MOST_ITEMS} items, and {name!r} has "
                f"{size}; use auto"
            )
        return Axis(variable, 1 if place else math.factorial(size))
    if levels is None and isinstance(variable, Real):
        return Axis(variable, AUTOMATIC_LEVELS, automatic=True)
    if levels is None:
        return Axis(variable, int(level_count(variable)))
    if isinstance(levels, str) or not isinstance(levels, Iterable):
        count = check_count(f"the number of levels of {variable.name}", levels)
        return Axis(variable, int(min(count, level_count(variable))))
    values = [check_value(variable, value) for value in levels]
    codes = encode_values(variable, values)
    if not values or np.isnan(codes).any():
        cause = (
            f"cannot take the level {values[np.isnan(codes).argmax()]}" if values else "has none"
        )
        raise InputError(f"grid levels: variable {variable.name!r} {cause}")
    codes = np.unique(codes)
    return Axis(variable, len(codes), codes)


def lattice_of(space: Space, axes: list[Axis], counts: list[int]) -> Lattice:
    """The designs of the grid with so many levels on each axis."""
    return Lattice(space, [axis.pick(count) for axis, count in zip(axes, counts, strict=True)])


def fit_conditional(space: Space, axes: list[Axis], budget: int) -> list[int]:
    """As `fit_to_budget`, where conditions make a grid smaller than the product of its levels.

    It bisects for the largest product whose distinct designs are within the budget.
    """

    def fits(product: int) -> bool:
        try:
            return lattice_of(space, axes, fit_to_budget(axes, product, budget)).count <= budget
        except TooManyCases:
            return False

    low = math.prod(axis.count for axis in axes if isinstance(axis.variable, Choice))
    high = math.prod(budget if axis.automatic else axis.count for axis in axes)
    if not fits(low):
        raise _too_small(axes, lattice_of(space, axes, fit_to_budget(axes, low)).count, budget)
    if high < _LARGEST_PRODUCT and fits(high):
        low = high
    high = min(high, _LARGEST_PRODUCT)
    while high - low > 1 + low // 1000:
        middle = max(math.isqrt(low * high), low + 1)
        low, high = (middle, high) if fits(middle) else (low, middle)
    return fit_to_budget(axes, low, budget)


def _too_small(axes: list[Axis], needed: int, budget: int) -> InputError:
    names = dict.fromkeys(axis.name for axis in axes if isinstance(axis.variable, Choice))
    return InputError(
        f"a grid needs a budget of at least {needed} here, one design for each "
        f"combination of {', '.join(names)}; {budget} is left"
    )


def fit_to_budget(axes: list[Axis], budget: int | None, finest: int = 0) -> list[int]:
    """How many levels each axis gets, so that the whole grid is within the budget.

    Real variables give way first and share what the others leave; automatic levels also grow to
    fill it. Integer and discrete variables are thinned only if they alone exceed the budget.
    An automatic axis gets at most `finest` levels, by default as many as the budget.
    """
    counts = [axis.count for axis in axes]
    if budget is None:
        return counts
    choices = [i for i, axis in enumerate(axes) if isinstance(axis.variable, Choice)]
    reals = [
        i
        for i, axis in enumerate(axes)
        if isinstance(axis.variable, Real)
        or (isinstance(axis.variable, Integer) and axis.count > _WIDE_INTEGER)
    ]
    ordered = [i for i in range(len(axes)) if i not in choices and i not in reals]
    combinations = math.prod(counts[i] for i in choices)
    if combinations > budget:
        raise _too_small(axes, combinations, budget)
    most = [(finest or budget) if axis.automatic else axis.count for axis in axes]
    if combinations * math.prod(counts[i] for i in ordered) > budget:
        reals += ordered
    room = budget // math.prod(count for i, count in enumerate(counts) if i not in reals)
    # The axes with the fewest levels go first, so that what they cannot use passes to the rest.
    reals.sort(key=lambda i: most[i])
    for done, i in enumerate(reals):
        share = math.floor(room ** (1 / (len(reals) - done)) + 1e-9)
        counts[i] = max(1, min(most[i], share))
        room //= counts[i]
    return counts
