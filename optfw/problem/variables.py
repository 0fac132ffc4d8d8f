"""The kinds of design variable."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from numbers import Real as Number
from typing import TYPE_CHECKING, Any

import numpy as np

from optfw.errors import InputError

RESULT_COLUMNS = ("violation", "feasible", "status", "error")
MOST_ELEMENTS = 10_000
MOST_ITEMS = 1_000
_LARGEST_EXACT_INTEGER = 2**53
_ELEMENT = re.compile(r"(.+)\[(0|[1-9][0-9]{0,8})\]")


def split_element(name: str) -> tuple[str, int | None]:
    """`("area", 3)` for the element `area[3]`, and `(name, None)` for any other name."""
    match = _ELEMENT.fullmatch(name) if isinstance(name, str) and name.endswith("]") else None
    return (match[1], int(match[2])) if match else (name, None)


def is_list(value: object) -> bool:
    """True for a list, a tuple, a range, or an array or Series with at least one axis."""
    return isinstance(value, list | tuple | range) or getattr(value, "ndim", 0) > 0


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
        low, high: the bounds. Those of an array may be lists, with a number for each element.
        unit: of the bounds and the values.
        log: search by ratios, for positive bounds that lie decades apart.
        size: makes it an array of this many elements, at most 10,000.
        when: a condition on other variables, such as "kind == 'tube'". Elsewhere it is inactive.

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
    size: int | None = None
    when: str | None = None

    if TYPE_CHECKING:  # A Problem holds scalar elements only, so a bound is read as one number.

        def __init__(
            self,
            name: str,
            low: float | Iterable[float],
            high: float | Iterable[float],
            *,
            unit: str = "",
            log: bool = False,
            size: int | None = None,
            when: str | None = None,
        ) -> None: ...

    def __post_init__(self) -> None:
        if _settle_array(self):
            return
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
        low, high: the bounds. Those of an array may be lists, with a number for each element.
        unit: of the bounds and the values.
        size: makes it an array of this many elements, at most 10,000.
        when: a condition on other variables, such as "kind == 'tube'". Elsewhere it is inactive.

    >>> import optfw as of
    >>> of.Integer("teeth", 17, 60).low
    17
    """

    name: str
    low: int
    high: int
    _: KW_ONLY
    unit: str = ""
    size: int | None = None
    when: str | None = None

    if TYPE_CHECKING:

        def __init__(
            self,
            name: str,
            low: int | Iterable[int],
            high: int | Iterable[int],
            *,
            unit: str = "",
            size: int | None = None,
            when: str | None = None,
        ) -> None: ...

    def __post_init__(self) -> None:
        if _settle_array(self):
            return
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
        size: makes it an array of this many elements, at most 10,000.
        when: a condition on other variables, such as "kind == 'tube'". Elsewhere it is inactive.

    >>> import optfw as of
    >>> of.Discrete("width", [16, 10, 12], unit="mm").values
    (10, 12, 16)
    """

    name: str
    values: Sequence[float]
    _: KW_ONLY
    unit: str = ""
    size: int | None = None
    when: str | None = None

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
        size: makes it an array of this many elements, at most 10,000.
        when: a condition on other variables, such as "kind == 'tube'". Elsewhere it is inactive.

    >>> import optfw as of
    >>> of.Choice("metal", ["steel", "brass"]).values
    ('steel', 'brass')
    """

    name: str
    values: Sequence[Any]
    _: KW_ONLY
    unit: str = ""
    size: int | None = None
    when: str | None = None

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


@dataclass(frozen=True)
class Permutation(Choice):
    """An order of items, each exactly once. The model gets a list of the items, reordered.

    Tables have a column for each place, `order[0]` and so on, which holds the item in that place.

    Args:
        name: what the model and the tables call it.
        values: the items, all text or all numbers, at most 1,000.
        unit: of the items, if they are numbers.
        size: the number of items; it need not be given.
        when: a condition on other variables. Elsewhere the items stay as they are listed.

    >>> import optfw as of
    >>> of.Permutation("order", ["drill", "mill", "grind"]).size
    3
    """

    def __post_init__(self) -> None:
        if split_element(self.name)[1] is not None and isinstance(self.values, tuple):
            return  # one place of a permutation that has been checked
        super().__post_init__()
        count = len(self.values)
        if count > MOST_ITEMS or self.size not in (None, count):
            raise InputError(
                f"variable {self.name!r} has {count:,} items; a permutation takes at most "
                f"{MOST_ITEMS:,}, and has no other size than their number"
            )
        if split_element(self.name)[1] is None:
            _set(self, size=count)


Variable = Real | Integer | Discrete | Choice
_KINDS = {kind.__name__.lower(): kind for kind in (Real, Integer, Discrete, Permutation, Choice)}


def first_value(variable: Variable) -> Any:
    """What the model gets where a variable is inactive: its lowest or first value."""
    if isinstance(variable, Real | Integer):
        return variable.low
    place = split_element(variable.name)[1] if isinstance(variable, Permutation) else 0
    return variable.values[place or 0]


def level_count(variable: Variable) -> float:
    """How many values a variable can take; infinite for a Real."""
    if isinstance(variable, Real):
        return math.inf
    if isinstance(variable, Integer):
        return variable.high - variable.low + 1
    return len(variable.values)


def describe_variable(variable: Variable) -> dict[str, Any]:
    """A variable as JSON data."""
    given = {k: v for k, v in vars(variable).items() if v is not None}
    fields = {k: list(v) if isinstance(v, tuple) else v for k, v in given.items()}
    kind = next(name for name, cls in _KINDS.items() if isinstance(variable, cls))
    return {"type": kind, **fields}


def restore_variable(description: dict[str, Any]) -> Variable:
    """The inverse of `describe_variable`."""
    fields = dict(description)
    fields |= {k: tuple(v) for k, v in fields.items() if isinstance(v, list)}
    return _KINDS[fields.pop("type")](**fields)


def _set(variable: Variable, **fields: Any) -> None:
    for name, value in fields.items():
        object.__setattr__(variable, name, value)


def _check_name_and_size(variable: Variable) -> None:
    size = plain(variable.size)
    check_name("variable", split_element(variable.name)[0] if size is None else variable.name)
    if size is not None and (type(size) is not int or not 1 <= size <= MOST_ELEMENTS):
        raise InputError(
            f"variable {variable.name!r}: size must be a whole number from 1 to "
            f"{MOST_ELEMENTS:,}, not {size!r}"
        )
    if not isinstance(variable.when, str | None):
        raise InputError(
            f"variable {variable.name!r}: when must be text, such as \"kind == 'tube'\", "
            f"not {variable.when!r}"
        )
    _set(variable, size=size)


def _settle_array(variable: Real | Integer) -> bool:
    """Check the size, and each element if a bound is a list. False if both are numbers."""
    bounds: dict[str, Any] = {"low": variable.low, "high": variable.high}
    lists = {key: tuple(map(plain, bound)) for key, bound in bounds.items() if is_list(bound)}
    _check_name_and_size(variable)
    if not lists:
        return False
    for key, values in lists.items():
        if len(values) != variable.size:
            raise InputError(
                f"variable {variable.name!r}: {key} is a list of {len(values)}, but "
                + (f"the size is {variable.size}" if variable.size else "no size is given")
            )
    for index in range(variable.size or 0):
        own = {key: values[index] for key, values in lists.items()}
        replace(variable, name=f"{variable.name}[{index}]", size=None, **own)
    _set(variable, **lists)
    return True


def _check_bounds(variable: Real | Integer) -> None:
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
    _check_name_and_size(variable)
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
