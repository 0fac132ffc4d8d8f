"""Designs and parameter values as users give them, checked and converted."""

import math
import os
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from optfw.errors import InputError, check_known, located, unknown
from optfw.problem.conditions import Conditions, Masks, is_empty
from optfw.problem.elements import arrays_of, orders_of, spread
from optfw.problem.units import to_unit
from optfw.problem.variables import (
    Choice,
    Discrete,
    Integer,
    Real,
    Variable,
    first_value,
    is_list,
    is_number,
    plain,
)

# A parameter named like this is a path: relative to the study file, and fingerprinted by content.
FILE_SUFFIX = "_file"


def check_value(variable: Variable, value: Any) -> Any:
    """One value of a variable, in its unit and type. Bounds are not enforced."""
    with located(f"variable {variable.name!r}"):
        if isinstance(variable, Choice):
            for option in variable.values:
                if option == value or str(option) == str(value):
                    return option
            raise unknown("option", value, variable.values)
        number = to_unit(value, variable.unit)
        if not math.isfinite(number):
            raise InputError(f"expected a finite number, not {value!r}")
    whole = isinstance(variable, Integer) or (
        isinstance(variable, Discrete) and all(isinstance(v, int) for v in variable.values)
    )
    return int(number) if whole and number == int(number) else float(number)


def check_design(
    variables: Sequence[Variable], design: Mapping[str, Any], conditions: Conditions | None = None
) -> dict[str, Any]:
    """A value for every variable. One that is held fixed may be left out.

    So may one that the `conditions` make inactive, which gets its lowest or first value.
    """
    if not hasattr(design, "items"):
        raise InputError(f"a design is a mapping of variable names to values, not {design!r}")
    names = [variable.name for variable in variables]
    arrays = arrays_of(names)
    given = spread(arrays, dict(design.items()))
    check_known("variable", given, [*arrays, *names])
    given = {**_fixed_values(variables), **given}
    optional = conditions.variables if conditions else {}
    first = {name: first_value(variable) for name, variable in optional.items()}
    empty = {name: is_empty(variable, given.get(name)) for name, variable in optional.items()}
    given |= {name: first[name] for name in optional if empty[name]}
    _check_complete(variables, given)
    checked = {v.name: check_value(v, plain(given[v.name])) for v in variables}
    if conditions:
        active = conditions.active_in(checked)
        _check_active_are_given(conditions, active, empty)
        checked |= {k: check_value(v, first[k]) for k, v in optional.items() if not active[k]}
    _check_orders(variables, {name: [value] for name, value in checked.items()})
    return checked


def frame_columns(
    variables: Sequence[Variable], frame: Any, conditions: Conditions | None = None
) -> dict[str, np.ndarray]:
    """The variables' columns of a DataFrame. Other columns, such as old outputs, are left."""
    fixed = _fixed_values(variables)
    frame = _with_elements(variables, frame)
    given = {name: np.full(len(frame), value) for name, value in fixed.items()}
    given |= {v.name: frame[v.name].to_numpy() for v in variables if v.name in frame}
    empty: Masks = {}
    if conditions:
        given, empty = conditions.filled(given, len(frame))
    _check_complete(variables, given)
    columns = {}
    for variable in variables:
        name, column = variable.name, given[variable.name]
        if isinstance(variable, Real) and column.dtype.kind in "fiu" and np.isfinite(column).all():
            columns[name] = column.astype(float)
        elif isinstance(variable, Integer) and column.dtype.kind == "i":
            columns[name] = column.astype(np.int64)
        else:
            values = column.tolist()
            checked = {value: check_value(variable, value) for value in dict.fromkeys(values)}
            columns[name] = np.array([checked[value] for value in values])
    if conditions and len(frame):
        active = conditions.active(columns, len(frame))
        _check_active_are_given(conditions, active, empty)
        columns = conditions.for_model(columns, active)
    _check_orders(variables, columns)
    return columns


def check_parameter(name: str, value: Any, default: Any, unit: str) -> Any:
    """A new value for a parameter, which must be of the same kind as its default."""
    value = plain(value)
    with located(f"parameter {name!r}"):
        if name.endswith(FILE_SUFFIX):
            return os.fspath(value) if isinstance(value, os.PathLike) else value
        if unit and is_list(default) and is_list(value) and any(isinstance(v, str) for v in value):
            return [to_unit(plain(item), unit) for item in value]
        if is_number(default) or (default is None and unit and isinstance(value, str)):
            number = to_unit(value, unit)
            if math.isnan(number):
                raise InputError("expected a number, not NaN")
            if isinstance(default, float):
                return float(number)
            return int(number) if float(number).is_integer() else number
        for kind, words in ((bool, "true or false"), (str, "text")):
            if isinstance(default, kind) and not isinstance(value, kind):
                raise InputError(f"expected {words}, not {value!r}")
    return value


def _check_active_are_given(
    conditions: Conditions, active: Mapping[str, Any], empty: Mapping[str, Any]
) -> None:
    for name, variable in conditions.variables.items():
        if np.any(active[name] & empty[name]):
            raise InputError(f"no value is given for {name}, which is active when {variable.when}")


def _check_orders(variables: Sequence[Variable], columns: Mapping[str, Any]) -> None:
    for name, places in orders_of(variables).items():
        items = np.sort([columns[place] for place in places], axis=0)
        if len(twice := items[1:][items[1:] == items[:-1]]):
            raise InputError(
                f"variable {name!r} must hold each of its items once, but has {plain(twice[0])!r} "
                "twice; give the whole order as a list"
            )


def _with_elements(variables: Sequence[Variable], frame: Any) -> Any:
    """The frame with a column for each element, where it has a column of whole arrays."""
    arrays = arrays_of(variable.name for variable in variables)
    for name in arrays.keys() & set(frame.columns):
        rows = [spread(arrays, {name: cell}) for cell in frame[name]]
        absent = [element for element in arrays[name] if element not in frame]
        columns = {column: frame[column].to_numpy() for column in frame.columns}
        frame = type(frame)(columns | {key: [row[key] for row in rows] for key in absent})
    return frame


def _fixed_values(variables: Sequence[Variable]) -> dict[str, Any]:
    fixed = {v.name: v.low for v in variables if isinstance(v, Integer) and v.low == v.high}
    listed = [v for v in variables if isinstance(v, Discrete | Choice)]
    return fixed | {v.name: v.values[0] for v in listed if len(v.values) == 1}


def _check_complete(variables: Sequence[Variable], given: Any) -> None:
    if absent := [variable.name for variable in variables if variable.name not in given]:
        more = f" and {len(absent) - 10} more" if len(absent) > 10 else ""
        raise InputError(f"no value is given for {', '.join(absent[:10])}{more}")
