"""The operations that formualizer lacks, or computes otherwise than Excel and LibreOffice."""

import math
from collections.abc import Callable
from functools import lru_cache, partial
from typing import Literal

import numpy as np

from optfw.models.workbook import lookups
from optfw.models.workbook.operands import (
    Argument,
    Doubt,
    ErrorResult,
    as_number,
    as_rows,
    as_single,
    compare,
    to_15_digits,
)

# Excel's names of units that mean the same in Pint, then those that do not.
_PLAIN_UNITS = "m mm cm km in ft yd mi g kg N kN MN lbf Pa kPa MPa GPa psi atm J kJ W kW MW K l ml"
_UNITS = {name: name for name in f"{_PLAIN_UNITS} gal m/s mph min hr day sec".split()}
_UNITS |= {"lbm": "pound", "HP": "horsepower", "C": "degC", "F": "degF", "mn": "minute"}


def last_sum(left: Argument, sign: float, right: Argument) -> float:
    """A formula's last addition gives 0 if all that is left is rounding error."""
    a = as_number(left)
    total = a + sign * as_number(right)
    return 0.0 if abs(total) < abs(a) * 2.0**-49 else total


def as_text(argument: Argument) -> str:
    value = as_single(argument)
    if value is None or isinstance(value, str):
        return value or ""
    if isinstance(value, bool):
        return str(value).upper()
    if 1e-9 <= abs(value) < 1e-4:
        return np.format_float_positional(to_15_digits(value))
    return f"{value + 0.0:.15G}"


def to_multiple(
    way: Literal["up", "down"],
    signed: bool,
    value: Argument,
    step: Argument = 1,
    mode: Argument = 0,
) -> float:
    """CEILING, FLOOR and their kin. Only the two old forms heed the sign of the step."""
    x, size = as_number(value), as_number(step)
    if x == 0 or size == 0:
        if x and signed and way == "down":
            raise Doubt("FLOOR has a step of 0")
        return 0.0
    if signed and size < 0 < x:
        raise ErrorResult("Num")
    if not signed:
        size = -abs(size) if x < 0 and as_number(mode) else abs(size)
    return to_15_digits((math.ceil if way == "up" else math.floor)(to_15_digits(x / size)) * size)


def _matrix(value: Argument) -> tuple[tuple[float, ...], ...]:
    rows = [[as_single(entry) for entry in row] for row in as_rows(value)]
    if any(entry is None or isinstance(entry, str | bool) for row in rows for entry in row):
        raise ErrorResult("Value")
    return tuple(tuple(map(as_number, row)) for row in rows)


def dot(row: Argument, column: Argument) -> float:
    return float(np.ravel(_matrix(row)) @ np.ravel(_matrix(column)))


def determinant(matrix: Argument) -> float:
    return float(np.linalg.det(_matrix(matrix)))


@lru_cache(maxsize=8)
def _inverse(matrix: tuple[tuple[float, ...], ...]) -> np.ndarray:
    try:
        return np.linalg.inv(matrix)
    except np.linalg.LinAlgError:
        raise ErrorResult("Num") from None


def inverse_at(matrix: Argument, row: float, column: float) -> float:
    return float(_inverse(_matrix(matrix))[int(row), int(column)])


def coefficient(ys: Argument, xs: Argument, constant: Argument, index: float) -> float:
    """A coefficient of LINEST, where 0 is the intercept."""
    y, x = np.array(_matrix(ys)), np.array(_matrix(xs))
    x = x.reshape(-1, 1) if x.shape == y.shape else x if y.shape[1] == 1 else x.T
    if len(x) != y.size:
        raise ErrorResult("Ref")
    x_mean, y_mean = (x.mean(axis=0), y.mean()) if as_number(constant) else (0 * x[0], 0.0)
    scale = np.linalg.norm(x - x_mean, axis=0)
    scale[scale == 0] = 1
    slopes, _, rank, _ = np.linalg.lstsq((x - x_mean) / scale, y.ravel() - y_mean, rcond=1e-10)
    if rank < x.shape[1]:
        raise Doubt("the columns of LINEST depend on each other")
    return float([y_mean - x_mean @ (slopes / scale), *(slopes / scale)][int(index)])


def paired_sum(term: Callable[[float, float], float], xs: Argument, ys: Argument) -> float:
    """SUMXMY2 and its kin, on which spreadsheets agree only if every cell has a number."""
    first, second = ([as_single(entry) for row in as_rows(v) for entry in row] for v in (xs, ys))
    if len(first) != len(second):
        raise ErrorResult("Na")
    if any(entry is None or isinstance(entry, str | bool) for entry in first + second):
        raise Doubt("a sum over pairs has a cell without a number")
    return math.fsum(term(as_number(x), as_number(y)) for x, y in zip(first, second, strict=True))


def special(name: str, x: Argument, order: Argument = None) -> float:
    """A function of scipy.special."""
    import scipy.special

    if as_number(order) < 0:
        raise ErrorResult("Num")
    orders = [] if name == "gamma" else [math.trunc(as_number(order))]
    return float(getattr(scipy.special, name)(*orders, as_number(x)))


def sought_text(argument: Argument) -> str:
    if not (text := as_text(argument)):
        raise Doubt("spreadsheets differ on a search for empty text")
    return text


def factorial(argument: Argument) -> float:
    if not 0 <= (number := as_number(argument)) < 171:
        raise ErrorResult("Num")
    return float(math.factorial(int(number)))


def convert(value: Argument, source: Argument, target: Argument) -> float:
    from optfw.errors import InputError
    from optfw.problem.units import to_unit

    names = as_text(source), as_text(target)
    for name in names:
        if name not in _UNITS:
            raise Doubt(f"CONVERT with the unit {name!r} is not supported")
    try:
        return float(to_unit(f"{as_number(value)!r} {_UNITS[names[0]]}", _UNITS[names[1]]))
    except InputError:
        raise ErrorResult("Na") from None


# Worksheet functions by their own names, then the parts of rewritten formulas.
CORRECTIONS: dict[str, Callable[..., float | str | bool | None]] = {
    "INT": lambda x: float(math.floor(to_15_digits(as_number(x)))),
    "CEILING": partial(to_multiple, "up", True),
    "FLOOR": partial(to_multiple, "down", True),
    "CEILING.MATH": partial(to_multiple, "up", False),
    "FLOOR.MATH": partial(to_multiple, "down", False),
    "CEILING.PRECISE": partial(to_multiple, "up", False),
    "FLOOR.PRECISE": partial(to_multiple, "down", False),
    "DELTA": lambda a, b=0.0: float(compare("=", as_number(a), as_number(b))),
    "VALUE": as_number,
    "FACT": factorial,
    "GAMMA": partial(special, "gamma"),
    "BESSELI": partial(special, "iv"),
    "BESSELK": partial(special, "kv"),
    "SUMXMY2": partial(paired_sum, lambda x, y: (x - y) ** 2),
    "SUMX2MY2": partial(paired_sum, lambda x, y: x**2 - y**2),
    "SUMX2PY2": partial(paired_sum, lambda x, y: x**2 + y**2),
    "MDETERM": determinant,
    "CONVERT": convert,
    "COMPARE": compare,
    "LAST_SUM": last_sum,
    "AS_TEXT": as_text,
    "SOUGHT_TEXT": sought_text,
    "POSITION": lookups.position,
    "WITHIN": lookups.within,
    "BEFORE_END": lambda row, last: min(as_number(row), last),
    "SORTED_MATCH": lookups.sorted_match,
    "CASE": lookups.case,
    "SCAN": lookups.scan,
    "RANK": lookups.rank,
    "RANK.EQ": lookups.rank,
    "NOT_FOR_BLANKS": lookups.not_for_blanks,
    "COUNTIFS": lookups.count_where,
    "SUMIFS": partial(lookups.reduce_where, math.fsum),
    "AVERAGEIFS": partial(lookups.reduce_where, lookups.mean),
    "MAXIFS": partial(lookups.reduce_where, partial(max, default=0.0)),
    "MINIFS": partial(lookups.reduce_where, partial(min, default=0.0)),
    "COEFFICIENT": coefficient,
    "DOT": dot,
    "INVERSE_AT": inverse_at,
}
