"""Look-ups and criteria.

The library takes all numbers within 1e-12 as equal in a look-up, takes text for numbers in a
sorted one, and passes over errors in SUMIF. So these are computed here.
"""

import marshal
import math
import operator
import re
from bisect import bisect_left
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

from optfw.models.workbook.operands import (
    Argument,
    Doubt,
    ErrorResult,
    Single,
    as_number,
    as_rows,
    as_single,
    check_collation,
    compare,
    sort_key,
    to_15_digits,
)

_CRITERION = re.compile("(<=|>=|<>|<|>|=|)(.*)", re.DOTALL)

Key = tuple[int, float | str]


class _Entries(NamedTuple):
    """The entries of a list that have one type. A look-up passes over the others."""

    keys: list[Key]
    places: list[int]
    letters: str
    is_rising: bool
    is_falling: bool


def position(argument: Argument) -> float:
    """A row or column for INDEX, where 0 would mean all of them."""
    number = math.trunc(to_15_digits(as_number(argument)))
    if number < 0:
        raise ErrorResult("Value")
    if number == 0:
        raise Doubt("a row or column number is 0")
    return float(number)


def within(argument: Argument, start: float, size: float) -> float:
    """The place that OFFSET reaches in a block of cells."""
    place = start + math.trunc(to_15_digits(as_number(argument)))
    if not 1 <= place <= size:
        raise Doubt("OFFSET leaves the block of filled cells that it starts in")
    return place


def sorted_match(sought: Argument, among: Argument, direction: Argument) -> float:
    """The last place that is not beyond a value in a sorted list."""
    key, column = _candidates(sought, among)
    is_rising = as_number(direction) > 0
    check_collation(key[1], column.letters)
    if not (column.is_rising if is_rising else column.is_falling):
        raise Doubt(
            "an approximate look-up needs a sorted list, and this one is not; sort it, or ask for "
            "an exact match with FALSE or 0 as the last argument"
        )
    beyond = operator.gt if is_rising else operator.lt
    count = bisect_left(column.keys, True, key=lambda entry: beyond(entry, key))
    return _first(column.places[count - 1 : count] if count else [])


def scan(sought: Argument, among: Argument, mode: Argument = 0, order: Argument = 1) -> float:
    """XMATCH. The modes are 0 for equal, 1 or the next larger, -1 or smaller, 2 for wildcards."""
    key, column = _candidates(sought, among)
    way, step = as_number(mode), as_number(order)
    if way not in (-1, 0, 1, 2) or step not in (-1, 1):
        raise Doubt("this mode of a look-up is not supported")
    keys, places = column.keys[:: int(step)], column.places[:: int(step)]
    if way == 2 and isinstance(key[1], str) and re.search("[*?~]", key[1]):
        pattern = _wildcards(key[1])
        key = next((entry for entry in keys if pattern.fullmatch(str(entry[1]))), (1, 0.0))
    if abs(way) == 1:
        check_collation(key[1], column.letters)
        beyond = [entry for entry in keys if (entry >= key if way > 0 else entry <= key)]
        key = (min if way > 0 else max)(beyond or [key])
    return _first([places[keys.index(key)]] if key in keys else [])


def case(value: Argument, *cases: Argument) -> float:
    """The place of the first case of SWITCH that fits, or the place after the last."""
    return next((k for k, c in enumerate(cases) if compare("=", value, c)), len(cases)) + 1.0


def rank(value: Argument, among: Argument, ascending: Argument = 0) -> float:
    own = to_15_digits(as_number(value))
    numbers = [to_15_digits(number) for number in _numbers(_flat(among))]
    if own not in numbers:
        raise ErrorResult("Na")
    return 1.0 + sum(n < own if as_number(ascending) else n > own for n in numbers)


def count_where(*criteria: Argument) -> float:
    return float(sum(_meeting(criteria)))


def reduce_where(
    reduce: Callable[[list[float]], float], values: Argument, *criteria: Argument
) -> float:
    chosen = zip(_flat(values), _meeting(criteria), strict=True)
    return reduce(_numbers([value for value, meets in chosen if meets]))


def mean(numbers: list[float]) -> float:
    if not numbers:
        raise ErrorResult("Div")
    return math.fsum(numbers) / len(numbers)


def not_for_blanks(criterion: Argument) -> float | str | bool | None:
    """A criterion for counting in a whole column, whose blank cells were cut off."""
    if _test(criterion)(None):
        raise Doubt("the criterion counts the blank cells of a whole column; give the range's ends")
    return as_single(criterion)


def _meeting(criteria: tuple[Argument, ...]) -> list[bool]:
    pairs = zip(criteria[::2], criteria[1::2], strict=True)
    results = [map(_test(criterion), _flat(cells)) for cells, criterion in pairs]
    return [all(each) for each in zip(*results, strict=True)]


def _test(criterion: Argument) -> Callable[[Single], bool]:
    """A criterion such as ">=5" or "st*", as a test of one cell."""
    if isinstance(criterion, dict):
        raise Doubt("a criterion is an error value")
    symbol, goal = "", as_single(criterion)
    if isinstance(goal, str) and (parts := _CRITERION.fullmatch(goal)):
        symbol, goal = parts[1], _typed(parts[2])
    goal = 0.0 if goal is None else goal
    pattern = _wildcards(goal.lower()) if isinstance(goal, str) else None

    def test(value: Single) -> bool:
        if value is None or isinstance(value, dict):
            return (value is None and goal == "") != (symbol == "<>") and symbol in ("", "=", "<>")
        if symbol not in ("", "=", "<>"):
            return sort_key(value)[0] == sort_key(goal)[0] and compare(symbol, value, goal)
        is_goal_as_text = isinstance(value, str) and pattern is None and _typed(value) == goal
        if is_goal_as_text or (symbol and value == goal == ""):
            raise Doubt(f"spreadsheets differ on whether the text {value!r} meets a criterion")
        if pattern is not None:
            return bool(isinstance(value, str) and pattern.fullmatch(value.lower())) != (
                symbol == "<>"
            )
        return compare(symbol or "=", value, goal)

    return test


def _typed(text: str) -> float | str | bool:
    """What text means after the sign of a criterion."""
    if text.upper() in ("TRUE", "FALSE"):
        return text.upper() == "TRUE"
    try:
        return as_number(text)
    except (ErrorResult, Doubt):
        if re.fullmatch(r"[ +-]*\d+(,\d+)+(\.\d*)? *", text):
            raise Doubt(f"the number in {text!r} depends on Excel's regional settings") from None
        return text


def _wildcards(text: str) -> re.Pattern[str]:
    parts = re.findall(r"~[*?~]|\*+|.", text, re.DOTALL)
    between = "".join(
        "\0" if part[0] == "*" else "." if part == "?" else re.escape(part[-1]) for part in parts
    ).split("\0")
    # Atomic groups take the first fit of each piece, which keeps many stars from taking long.
    middle = "".join(f"(?>.*?{piece})" for piece in between[1:-1])
    return re.compile(between[0] + middle + (f".*{between[-1]}" if between[1:] else ""), re.DOTALL)


def _candidates(sought: Argument, among: Argument) -> tuple[Key, _Entries]:
    value, rows = as_single(sought), as_rows(among)
    if value is None or min(len(rows), len(rows[0])) > 1:
        raise ErrorResult("Na")
    key = sort_key(value)
    # Most lists are the same for every design. As bytes, they are quick to recognize.
    return key, _entries(marshal.dumps(rows, 2), key[0])


@lru_cache(maxsize=64)
def _entries(rows: bytes, kind: int) -> _Entries:
    cells = enumerate(_flat(marshal.loads(rows)), 1)
    filled = {k: sort_key(v) for k, v in cells if v is not None and not isinstance(v, dict)}
    places = [place for place, key in filled.items() if key[0] == kind]
    keys = [filled[place] for place in places]
    letters = "".join({letter for _, text in keys if isinstance(text, str) for letter in text})
    return _Entries(keys, places, letters, keys == sorted(keys), keys == sorted(keys, reverse=True))


def _first(places: list[int]) -> float:
    if not places:
        raise ErrorResult("Na")
    return float(places[0])


def _flat(cells: Argument) -> list[Single]:
    return [value for row in as_rows(cells) for value in row]


def _numbers(values: list[Single]) -> list[float]:
    """Text, logical values and blanks are passed over; an error is not."""
    return [as_number(v) for v in values if v is not None and not isinstance(v, str | bool)]
