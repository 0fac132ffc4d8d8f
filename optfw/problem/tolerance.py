"""Manufacturing tolerances on variables, and the corners of the box that they span."""

import math
from collections.abc import Mapping, Sequence
from itertools import product
from typing import Any

import numpy as np

from optfw.errors import InputError, check_known, located
from optfw.problem.conditions import Conditions
from optfw.problem.elements import arrays_of, spread
from optfw.problem.units import to_unit
from optfw.problem.variables import Choice, Variable

MOST_CORNERS = 64

# Half the width of the band: a number in the variable's unit, or text such as "2%".
Tolerance = float | str


def check_tolerances(
    given: Mapping[str, Any], variables: Sequence[Variable]
) -> dict[str, Tolerance]:
    """Tolerances with quantities converted to each variable's unit."""
    numeric = {v.name: v for v in variables if not isinstance(v, Choice)}
    given = spread(arrays_of(variable.name for variable in variables), given)
    check_known("numeric variable", given, numeric)
    checked: dict[str, Tolerance] = {}
    for name, value in given.items():
        with located(f"tolerance of {name!r}"):
            relative = isinstance(value, str) and value.strip().endswith("%")
            if relative:
                size = to_unit(value.strip()[:-1], "")
            else:
                size = to_unit(value, numeric[name].unit, difference=True)
            if not 0 <= size < math.inf:
                raise InputError(f"must be zero or more, not {value!r}")
            checked[name] = f"{size}%" if relative else float(size)
    return checked


def half_width(tolerance: Tolerance, nominal: Any) -> Any:
    """A tolerance in the variable's own unit."""
    if isinstance(tolerance, str):
        return np.abs(nominal) * float(tolerance[:-1]) / 100
    return tolerance


def corner_signs(dimension: int, most: int = MOST_CORNERS) -> np.ndarray:
    """Rows of -1 and +1: every corner of a box, or a fixed, balanced sample of `most` of them."""
    if 2**dimension <= most:
        return np.array(list(product((-1.0, 1.0), repeat=dimension)))
    rng = np.random.default_rng(0)
    half = {(1.0,) * dimension: None}
    while len(half) < most // 2:
        half[(1.0, *rng.choice((-1.0, 1.0), dimension - 1))] = None
    return np.vstack([np.array(list(half)), -np.array(list(half))])


def corner_designs(
    columns: Mapping[str, np.ndarray],
    tolerances: Mapping[str, Tolerance],
    offsets: np.ndarray,
    conditions: Conditions | None = None,
) -> dict[str, np.ndarray]:
    """Each design once for every row of `offsets`, which are in half-widths of the tolerances.

    A variable that is inactive in the nominal design stays where it is.
    """
    moved = {name: np.repeat(column, len(offsets)) for name, column in columns.items()}
    active = conditions.active(moved, len(next(iter(moved.values())))) if conditions else {}
    for (name, tolerance), offset in zip(tolerances.items(), offsets.T, strict=True):
        shift = np.tile(offset, len(columns[name])) * half_width(tolerance, moved[name])
        moved[name] = moved[name] + shift * active.get(name, True)
    return moved
