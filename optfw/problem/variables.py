"""The four kinds of design variable."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import KW_ONLY, asdict, dataclass
from numbers import Real as Number
from typing import Any

import numpy as np

from optfw.errors import InputError

RESULT_COLUMNS = ("violation", "feasible", "status", "error")
_LARGEST_EXACT_INTEGER = 2**53


def check_name(kind: str, name: object) -> None:
    """Refuse a name that an expression could not use or that a result table already has."""
    if not isinstance(name, str) or not name.isidentifier():
        raise InputError(
            f"{kind} name {name!r} must be letters, digits and underscores, "
            "and not start with a digit"
        )
    if name in RESULT_COLUMNS:
        raise InputError(
            f"{kind} name {name!r} is reserved for a column of the result tables "
            f"({', '.join(RESULT_COLUMNS)}); rename it"
        )


def is_number(value: object) -> bool:
    """True for an int or a float, numpy's too, but not for a bool."""
    return isinstance(value, Number) and not isinstance(value, bool)


def plain(value: Any) -> Any:
    """The Python value of a numpy scalar; anything else as it is."""
    return value.item() if isinstance(value, np.generic) else value


@dataclass(frozen=True)
class Real:
    """A continuous variable between inclusive bounds.

    Args:
        name: what the model and the tables call it.
        low, high: the bounds.
        unit: of the bounds and the values.
        log: search by ratios, for positive bounds that lie decades apart.

    >>> import optfw as of
    >>> of.Real("height", 20, 100, unit="mm").high
    100.0
    """

    name: str
    low: float
    high: float
    _: KW_ONLY
    unit: str = ""
    log: bool = False

    def __post_init__(self) -> None:
        _check_bounds(self)
        if self.low == self.high:
            raise InputError(
                f"variable {self.name!r}: low and high are both {self.low}; "
                "to hold it fixed, give it that one value"
            )
        if self.log and self.low <= 0:
            raise InputError(f"variable {self.name!r}: a log scale needs low > 0, not {self.low}")
        _set(self, low=float(self.low), high=float(self.high))


@dataclass(frozen=True)
class Integer:
    """A whole number between inclusive bounds.

    Args:
        name: what the model and the tables call it.
        low, high: the bounds.
        unit: of the bounds and the values.

    >>> import optfw as of
    >>> of.Integer("teeth", 17, 60).low
    17
    """

    name: str
    low: int
    high: int
    _: KW_ONLY
    unit: str = ""

    def __post_init__(self) -> None:
        _check_bounds(self)
        for bound in (self.low, self.high):
            if bound != int(bound) or abs(bound) > _LARGEST_EXACT_INTEGER:
                raise InputError(
                    f"variable {self.name!r}: the bounds of an integer must be whole numbers "
                    f"within ±2^53, not {bound}"
                )
        _set(self, low=int(self.low), high=int(self.high))


@dataclass(frozen=True)
class Discrete:
    """One of a list of numbers, such as stock sizes. They are kept in rising order.

    Args:
        name: what the model and the tables call it.
        values: what it may be.
        unit: of the values, if they are numbers.

    >>> import optfw as of
    >>> of.Discrete("width", [16, 10, 12], unit="mm").values
    (10, 12, 16)
    """

    name: str
    values: Sequence[float]
    _: KW_ONLY
    unit: str = ""

    def __post_init__(self) -> None:
        values = _listed(self)
        for value in values:
            if not is_number(value) or not math.isfinite(value):
                raise InputError(
                    f"variable {self.name!r}: {value!r} is not a finite number; "
                    "named options make a Choice"
                )
        _set(self, values=tuple(sorted(values)))


@dataclass(frozen=True)
class Choice:
    """One of a list of options that have no order: all text, all numbers, or True and False.

    Args:
        name: what the model and the tables call it.
        values: what it may be.
        unit: of the values, if they are numbers.

    >>> import optfw as of
    >>> of.Choice("metal", ["steel", "brass"]).values
    ('steel', 'brass')
    """

    name: str
    values: Sequence[Any]
    _: KW_ONLY
    unit: str = ""

    def __post_init__(self) -> None:
        values = _listed(self)
        if not (
            all(isinstance(value, str) for value in values)
            or all(isinstance(value, bool) for value in values)
            or all(is_number(value) and math.isfinite(value) for value in values)
        ):
            raise InputError(
                f"variable {self.name!r}: options must be all text, all numbers or all "
                "True/False; give each part a name and look it up in the model"
            )
        _set(self, values=tuple(values))


Variable = Real | Integer | Discrete | Choice
_KINDS = {"real": Real, "integer": Integer, "discrete": Discrete, "choice": Choice}


def level_count(variable: Variable) -> float:
    """How many values a variable can take; infinite for a Real."""
    if isinstance(variable, Real):
        return math.inf
    if isinstance(variable, Integer):
        return variable.high - variable.low + 1
    return len(variable.values)


def describe_variable(variable: Variable) -> dict[str, Any]:
    """A variable as JSON data."""
    fields = {k: list(v) if isinstance(v, tuple) else v for k, v in asdict(variable).items()}
    kind = next(name for name, cls in _KINDS.items() if isinstance(variable, cls))
    return {"type": kind, **fields}


def restore_variable(description: dict[str, Any]) -> Variable:
    """The inverse of `describe_variable`."""
    fields = dict(description)
    return _KINDS[fields.pop("type")](**fields)


def _set(variable: Variable, **fields: Any) -> None:
    for name, value in fields.items():
        object.__setattr__(variable, name, value)


def _check_bounds(variable: Real | Integer) -> None:
    check_name("variable", variable.name)
    for bound in (variable.low, variable.high):
        if not is_number(bound) or not math.isfinite(bound):
            raise InputError(
                f"variable {variable.name!r}: bounds must be finite numbers, not {bound!r}"
            )
    if variable.low > variable.high:
        raise InputError(
            f"variable {variable.name!r}: low ({variable.low}) is above high ({variable.high}); "
            "are the bounds swapped?"
        )


def _listed(variable: Discrete | Choice) -> list[Any]:
    check_name("variable", variable.name)
    if isinstance(variable.values, str | set | frozenset) or not isinstance(
        variable.values, Iterable
    ):
        raise InputError(f"variable {variable.name!r}: values must be a list")
    values = [plain(value) for value in variable.values]
    if not values:
        raise InputError(f"variable {variable.name!r} has no values")
    seen = set()
    for value in values:
        key = float(value) if is_number(value) else repr(value)
        if key in seen:
            raise InputError(f"variable {variable.name!r} lists {value!r} twice")
        seen.add(key)
    return values
