"""The variable that each factor becomes."""

import math
from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from optfw.errors import InputError
from optfw.experiments.fits import TooFewResults
from optfw.problem.variables import Choice, Discrete, Integer, Real, Variable


def tested_variable(name: str, column: np.ndarray, unit: str, *, stepped: bool) -> Variable:
    """The variable that spans a factor's settings."""
    if column.dtype == object:
        return Choice(name, list(dict.fromkeys(column.tolist())), unit=unit)
    values = np.unique(column).tolist()
    if stepped or len(values) == 1:
        whole = all(value.is_integer() and abs(value) < 1e15 for value in values)
        return Discrete(name, [int(v) for v in values] if whole else values, unit=unit)
    return Real(name, values[0], values[-1], unit=unit)


def narrowed(variable: Variable, column: np.ndarray, *, stepped: bool) -> Variable:
    """The part of a declared variable that was tested; if `stepped`, its tested values alone."""
    name, unit = variable.name, variable.unit
    tested: Collection[object] = set(column.tolist())
    if isinstance(variable, Choice) or (stepped and isinstance(variable, Discrete)):
        if values := [value for value in variable.values if value in tested]:
            return replace(variable, values=values)
    elif isinstance(variable, Discrete):
        slack = 1e-9 * np.abs(column).max()
        low, high = column.min() - slack, column.max() + slack
        if values := [value for value in variable.values if low <= value <= high]:
            return replace(variable, values=values)
    elif stepped:
        inside = column[(column >= variable.low) & (column <= variable.high)]
        if len(inside):
            return tested_variable(name, inside, unit, stepped=True)
    else:
        low, high = max(variable.low, column.min()), min(variable.high, column.max())
        if isinstance(variable, Integer):
            if math.ceil(low) <= math.floor(high):
                return replace(variable, low=math.ceil(low), high=math.floor(high))
        elif low <= high:
            one = Discrete(name, [low], unit=unit)
            return replace(variable, low=low, high=high) if low < high else one
    raise TooFewResults(f"no trial reaches the values given for {name}, {extent(variable)}")


def extent(variable: Variable) -> str:
    """A variable's range or values, for a sentence."""
    if isinstance(variable, Choice):
        return ", ".join(map(str, variable.values))
    ends = variable.values if isinstance(variable, Discrete) else (variable.low, variable.high)
    text = f"{ends[0]:g} to {ends[-1]:g}" if ends[0] < ends[-1] else f"{ends[0]:g}"
    return f"{text} {variable.unit}".strip()


def declared_variables(variables: Sequence[object]) -> dict[str, Variable]:
    """Variables by name."""
    declared = {}
    for variable in variables:
        if not isinstance(variable, Real | Integer | Discrete | Choice):
            raise InputError(f"a variable is a Real, Integer, Discrete or Choice, not {variable!r}")
        if variable.size is not None or variable.when:
            raise InputError(
                f"variable {variable.name!r}: a table has one value for each factor in every "
                "trial, so it takes no array, no Permutation and no when"
            )
        if variable.name in declared:
            raise InputError(f"variable {variable.name!r} is given twice")
        declared[variable.name] = variable
    return declared
