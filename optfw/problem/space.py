"""Designs as rows of floats, which is how drivers see them."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from optfw.problem.variables import Choice, Discrete, Integer, Real, Variable, level_count

# Designs by value: an array for each name, with one entry a design.
Columns = dict[str, np.ndarray]
_ROUNDING = 1e-9


class Space:
    """The encoding of a problem's variables.

    A design is a row with one column for each variable that is free to vary. A Real or an Integer
    is stored as its value, a Discrete or a Choice as the position of its value in the list.

    Attributes, with one entry a column:
        variables, names: the free variables.
        lower, upper: inclusive bounds.
        levels: how many values there are; infinite for a Real.
        is_real, is_choice: masks. Columns that are neither are ordered whole numbers.
    """

    def __init__(self, variables: Sequence[Variable]) -> None:
        self._declared = tuple(variables)
        self.variables = tuple(v for v in variables if level_count(v) > 1)
        self.names = tuple(v.name for v in self.variables)
        self.dimension = len(self.variables)
        self.size: float = math.prod(float(level_count(v)) for v in self.variables)
        self.levels = np.array([level_count(v) for v in self.variables], dtype=float)
        self.is_real = np.isinf(self.levels)
        self.is_choice = np.array([isinstance(v, Choice) for v in self.variables], dtype=bool)
        bounds = np.array([_bounds(v) for v in self.variables], dtype=float).reshape(-1, 2)
        self.lower, self.upper = bounds.T.copy()

        self._values = {
            v.name: np.array(v.values) for v in variables if isinstance(v, Discrete | Choice)
        }
        self._is_log = np.array([isinstance(v, Real) and v.log for v in self.variables], bool)
        # Half a step on either side gives the end levels as wide a cell as the others.
        padding = np.where(self.is_real, 0.0, 0.5)
        self._start = self._warp(self.lower - padding)
        self._span = self._warp(self.upper + padding) - self._start

    def from_unit(self, unit: np.ndarray) -> np.ndarray:
        """Designs from points of the unit cube. Uniform points give every level equal odds."""
        x = self._start + unit * self._span
        if self._is_log.any():
            x[..., self._is_log] = np.exp(x[..., self._is_log])
        x = np.where(unit <= 0, self.lower, np.where(unit >= 1, self.upper, x))
        return self.snap(x)

    def to_unit(self, x: np.ndarray) -> np.ndarray:
        """Points of the unit cube from designs; a level maps to the middle of its cell."""
        return (self._warp(x) - self._start) / self._span

    def snap(self, x: np.ndarray) -> np.ndarray:
        """The nearest valid designs: inside the bounds, and whole where a column must be."""
        x = np.minimum(np.maximum(x, self.lower), self.upper)
        np.rint(x, out=x, where=~self.is_real)
        x += 0.0  # -0.0 becomes 0.0, so that equal designs have equal bytes
        return x

    def sample(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """Uniformly random designs."""
        return self.from_unit(rng.random((count, self.dimension)))

    def decode(self, x: np.ndarray) -> dict[str, np.ndarray]:
        """The values of all variables, the fixed ones too, in the user's types."""
        codes = dict(zip(self.names, x.T, strict=True))
        columns = {}
        for variable in self._declared:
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
        """Rows from columns of values. A value that the variable cannot take gives NaN."""
        count = len(columns[self._declared[0].name])
        x = np.empty((count, self.dimension))
        for column, variable in enumerate(self.variables):
            x[:, column] = encode_values(variable, columns[variable.name])
        return x

    def contains(self, columns: Mapping[str, Any]) -> np.ndarray:
        """Which designs a search of this space could reach."""
        codes = [encode_values(v, columns[v.name]) for v in self._declared]
        return np.asarray(~np.isnan(codes).any(axis=0))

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
