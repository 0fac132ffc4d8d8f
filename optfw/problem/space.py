"""Designs as rows of floats, which is how drivers see them."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np

from optfw.problem.conditions import Conditions
from optfw.problem.elements import orders_of
from optfw.problem.lattice import Lattice, TooManyCases
from optfw.problem.variables import Choice, Discrete, Integer, Real, Variable, level_count

# Designs by value: an array for each name, with one entry a design.
Columns = dict[str, np.ndarray]
_ROUNDING = 1e-9


class Space:
    """The encoding of a problem's variables.

    A design is a row with one column for each variable that is free to vary. A Real or an Integer
    is stored as its value, a Discrete or a Choice as the position of its value in the list.
    A Permutation has a column for each place, which is a choice among its items.

    Attributes, with one entry a column:
        variables, names: the free variables.
        lower, upper: inclusive bounds.
        levels: how many values there are; infinite for a Real.
        is_real, is_choice: masks. Columns that are neither are ordered whole numbers.
        is_order: the mask of the columns of permutations. `orders` lists those of each.
        inactive: what a column holds where its variable is inactive.
    """

    def __init__(self, variables: Sequence[Variable], conditions: Conditions | None = None) -> None:
        self.conditions = conditions or Conditions()
        self._declared = tuple(variables)
        self.variables = tuple(v for v in variables if level_count(v) > 1)
        self.names = tuple(v.name for v in self.variables)
        self.dimension = len(self.variables)
        self.levels = np.array([level_count(v) for v in self.variables], dtype=float)
        self.is_real = np.isinf(self.levels)
        self.is_choice = np.array([isinstance(v, Choice) for v in self.variables], dtype=bool)
        bounds = np.array([_bounds(v) for v in self.variables], dtype=float).reshape(-1, 2)
        self.lower, self.upper = bounds.T.copy()
        self._columns = {name: column for column, name in enumerate(self.names)}
        self.orders = [
            np.array([self._columns[place] for place in places])
            for places in orders_of(self.variables).values()
        ]
        self.is_order, self.inactive = np.zeros(self.dimension, dtype=bool), self.lower.copy()
        for columns in self.orders:
            self.is_order[columns], self.inactive[columns] = True, np.arange(len(columns))
        self._deciding = [v for v in variables if v.name in self.conditions.read]

        self._values = {
            v.name: np.array(v.values) for v in variables if isinstance(v, Discrete | Choice)
        }
        self._is_log = np.array([isinstance(v, Real) and v.log for v in self.variables], bool)
        # Half a step on either side gives the end levels as wide a cell as the others.
        padding = np.where(self.is_real, 0.0, 0.5)
        self._start = self._warp(self.lower - padding)
        self._span = self._warp(self.upper + padding) - self._start

    @cached_property
    def size(self) -> float:
        """How many distinct designs there are; with too many cases to list, an upper bound."""
        if self.conditions:
            with suppress(TooManyCases, OverflowError):
                lattice = Lattice(self)
                return math.inf if (lattice.used & self.is_real).any() else float(lattice.count)
        # The places of a permutation have n, n - 1, ..., 1 items left to choose from.
        return math.prod(
            np.where(self.is_order, self.inactive + 1, self.levels).tolist(), start=1.0
        )

    def active(self, x: np.ndarray) -> np.ndarray:
        """A mask of the shape of `x`: False where a variable's condition does not hold."""
        mask = np.ones(np.shape(x), dtype=bool)
        if self.conditions and mask.size:
            rows = np.reshape(x, (-1, self.dimension))
            found = self.conditions.active(self._decoded(rows, self._deciding), len(rows))
            for name in found.keys() & self._columns.keys():
                mask[..., self._columns[name]] = found[name].reshape(mask.shape[:-1])
        return mask

    def from_unit(self, unit: np.ndarray) -> np.ndarray:
        """Designs from points of the unit cube. Uniform points give every level equal odds.

        The columns of a permutation are random keys: their ranks are its items.
        """
        x = self._start + unit * self._span
        if self._is_log.any():
            x[..., self._is_log] = np.exp(x[..., self._is_log])
        x = np.where(unit <= 0, self.lower, np.where(unit >= 1, self.upper, x))
        for columns in self.orders:
            x[..., columns] = unit[..., columns]
        return self.snap(x)

    def to_unit(self, x: np.ndarray) -> np.ndarray:
        """Points of the unit cube from designs; a level maps to the middle of its cell."""
        return (self._warp(x) - self._start) / self._span

    def snap(self, x: np.ndarray) -> np.ndarray:
        """The nearest valid designs: inside the bounds, and whole where a column must be.

        Each permutation holds every item once, and designs that differ only in inactive
        variables become equal.
        """
        given, x = np.asarray(x), np.minimum(np.maximum(x, self.lower), self.upper)
        for columns in self.orders:
            x[..., columns] = given[..., columns].argsort(kind="stable").argsort()
        np.rint(x, out=x, where=~self.is_real)
        if self.conditions:
            x = np.where(self.active(x), x, self.inactive)
        x += 0.0  # -0.0 becomes 0.0, so that equal designs have equal bytes
        return x

    def sample(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """Uniformly random designs."""
        return self.from_unit(rng.random((count, self.dimension)))

    def decode(self, x: np.ndarray) -> dict[str, np.ndarray]:
        """The values of all variables, the fixed ones too, in the user's types."""
        return self._decoded(x, self._declared)

    def _decoded(self, x: np.ndarray, variables: Sequence[Variable]) -> dict[str, np.ndarray]:
        codes = dict(zip(self.names, x.T, strict=True))
        columns = {}
        for variable in variables:
            code = codes.get(variable.name)
            if code is None:
                code = np.full(len(x), _bounds(variable)[0])
            if isinstance(variable, Real):
                columns[variable.name] = code.copy()
            elif isinstance(variable, Integer):
                columns[variable.name] = code.astype(np.int64)
            else:
                columns[variable.name] = self._values[variable.name][code.astype(np.intp)]
        return columns

    def encode(self, columns: Mapping[str, Any]) -> np.ndarray:
        """Rows from columns of values. A value that the variable cannot take gives NaN.

        An inactive variable may be empty, or hold any value.
        """
        count = len(columns[self._declared[0].name])
        x, codes = np.empty((count, self.dimension)), self._codes(columns)
        for column, name in enumerate(self.names):
            x[:, column] = codes[name]
        return x

    def contains(self, columns: Mapping[str, Any]) -> np.ndarray:
        """Which designs a search of this space could reach."""
        return np.asarray(~np.isnan(list(self._codes(columns).values())).any(axis=0))

    def _codes(self, columns: Mapping[str, Any]) -> dict[str, np.ndarray]:
        """The codes of all variables, the fixed ones too."""
        count, lacking = len(columns[self._declared[0].name]), {}
        if self.conditions and count:
            columns, empty = self.conditions.filled(columns, count)
            active = self.conditions.active(columns, count)
            columns = self.conditions.for_model(columns, active)
            lacking = {name: empty[name] & active[name] for name in active}
        codes = {v.name: encode_values(v, columns[v.name]) for v in self._declared}
        for name, rows in lacking.items():
            codes[name][rows] = np.nan
        for places in self.orders:
            items = np.sort([codes[self.names[place]] for place in places], axis=0)
            codes[self.names[places[0]]][(np.arange(len(places)) != items.T).any(axis=1)] = np.nan
        return codes

    def _warp(self, x: np.ndarray) -> np.ndarray:
        if not self._is_log.any():
            return x
        warped = np.array(x, dtype=float)
        warped[..., self._is_log] = np.log(warped[..., self._is_log])
        return warped


def encode_values(variable: Variable, values: Any) -> np.ndarray:
    """One variable's column of codes, with NaN for each value that it cannot take."""
    if isinstance(variable, Choice):
        positions = {value: position for position, value in enumerate(variable.values)}
        return np.array([positions.get(value, np.nan) for value in values], dtype=float)
    numbers = np.asarray(values, dtype=float)
    if isinstance(variable, Discrete):
        listed = np.array(variable.values, dtype=float)
        codes = np.searchsorted((listed[1:] + listed[:-1]) / 2, numbers).astype(float)
        closest = listed[codes.astype(np.intp)]
    else:
        whole = np.rint(numbers) if isinstance(variable, Integer) else numbers
        codes = closest = np.clip(whole, variable.low, variable.high) + 0.0
    return np.where(np.abs(closest - numbers) <= _ROUNDING * np.abs(closest), codes, np.nan)


def _bounds(variable: Variable) -> tuple[float, float]:
    if isinstance(variable, Real | Integer):
        return variable.low, variable.high
    return 0, len(variable.values) - 1
