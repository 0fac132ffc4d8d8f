"""Which columns are factors and responses, and the variable that each factor becomes."""

import math
from collections.abc import Collection, Sequence
from dataclasses import replace
from itertools import takewhile

import numpy as np

from optfw.errors import InputError
from optfw.experiments.fits import TooFewResults
from optfw.experiments.sources import Sources
from optfw.experiments.trials import header_identifier
from optfw.problem.variables import Choice, Discrete, Integer, Real, Variable
from optfw.tables.headers import fold
from optfw.tables.read import read_table

# Columns that keep the books, in their folded spelling.
_BOOKKEEPING = {
    *("", "no", "nr", "id", "index", "order", "run", "runno", "runorder", "stdorder", "trial"),
    *("trialno", "test", "testno", "exp", "expno", "experiment", "sample", "specimen", "date"),
    *("repeat", "replicate", "note", "notes", "comment", "comments", "remarks", "unnamed0"),
    *("deney", "deneyno", "sira", "sirano", "tarih"),
}


def leading_columns(sources: Sources, responses: Sequence[str], known: Sequence[str]) -> list[str]:
    """The columns to the left of the first response: the factors, where none are named."""
    for table, options in sources.readable()[:1]:
        frame = read_table(table, [], text=[*responses, *known], optional=known, **options)
        leading = takewhile(lambda name: name not in responses, frame.attrs["headers"])
        names = (name if name in known else header_identifier(name) for name in leading)
        return [name for name in names if fold(name) not in _BOOKKEEPING]
    return []


def numeric_columns(sources: Sources, known: Sequence[str]) -> list[str]:
    """The columns of numbers in any table, other than the known ones."""
    found = {fold(name): name for name in known}
    for table, options in sources.readable():
        frame = read_table(table, text=known, optional=known, **options)
        for name in frame.columns:
            column = frame[name]
            if column.dtype.kind == "f" and column.notna().any() and fold(name) not in _BOOKKEEPING:
                found.setdefault(fold(name), header_identifier(name))
    return [name for name in found.values() if name not in known]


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
        if not isinstance(variable, Variable):
            raise InputError(f"a variable is a Real, Integer, Discrete or Choice, not {variable!r}")
        if variable.name in declared:
            raise InputError(f"variable {variable.name!r} is given twice")
        declared[variable.name] = variable
    return declared
