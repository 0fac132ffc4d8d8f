"""How a spreadsheet reads and compares values, for the functions that optfw computes itself.

Values are in the library's form: None for a blank cell, a list of rows for a range, and a
mapping for an error.
"""

import operator
import re

Single = float | str | bool | dict[str, str] | None
Argument = Single | list[list[Single]]

_NUMBER = re.compile(r" *([+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?)(%?) *", re.IGNORECASE | re.ASCII)
_COMPARISONS = {
    "=": operator.eq,
    "<>": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}
COMPARISONS = tuple(_COMPARISONS)


class ErrorResult(Exception):
    """The result is one of the library's errors, such as "Div" for #DIV/0!."""


class Doubt(Exception):
    """optfw cannot know what Excel would give. Unlike an error, IFERROR cannot hide it."""


def as_single(value: Argument) -> float | str | bool | None:
    if isinstance(value, list):
        if len(value) != 1 or len(value[0]) != 1:
            raise Doubt("a range is given where one value is needed")
        value = value[0][0]
    if isinstance(value, dict):
        raise ErrorResult(value["kind"])
    return value


def as_number(argument: Argument) -> float:
    value = as_single(argument)
    if not isinstance(value, str):
        return float(value or 0)
    if match := _NUMBER.fullmatch(value):
        return float(match[1]) / (100 if match[2] else 1)
    if re.fullmatch(r"[\d\W]*\d[\d\W]*", value):
        raise Doubt(f"the number in the text {value!r} depends on Excel's regional settings")
    raise ErrorResult("Value")


def as_rows(value: Argument) -> list[list[Single]]:
    return value if isinstance(value, list) else [[value]]


def to_15_digits(number: float) -> float:
    """A spreadsheet compares and rounds the first 15 digits, so 0.1 + 0.2 equals 0.3."""
    return float(f"{number:.15g}")


def sort_key(value: float | str | bool) -> tuple[int, float | str]:
    """Numbers come before text, and text before logical values."""
    if isinstance(value, str):
        return 1, value.lower()
    return (2, value) if isinstance(value, bool) else (0, to_15_digits(value))


def check_collation(*texts: object) -> None:
    if not all(re.fullmatch("[a-z0-9 .]*", text) for text in texts if isinstance(text, str)):
        raise Doubt("the order of text with signs or accents depends on Excel's regional settings")


def compare(symbol: str, left: Argument, right: Argument) -> bool:
    a, b = as_single(left), as_single(right)
    # A blank is the other side's 0, "" or FALSE.
    first = sort_key(a if a is not None else 0.0 if b is None else type(b)())
    second = sort_key(b if b is not None else 0.0 if a is None else type(a)())
    if symbol not in ("=", "<>") and first[0] == second[0] and first[1] and second[1]:
        check_collation(first[1], second[1])
    return bool(_COMPARISONS[symbol](first, second))
