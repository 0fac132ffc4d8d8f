"""Numbers, quantities and lists as they are written in a sentence."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

from optfw.problem.constraint import ROUNDING
from optfw.problem.declaration import Declaration
from optfw.problem.variables import is_number, plain


def number(value: Any, digits: int = 4) -> str:
    """A value to a few significant digits; a dash where there is none."""
    value = plain(value)
    if value is None or value != value:
        return "–"
    if not is_number(value):
        return str(value)
    if isinstance(value, int):
        return f"{value:,}" if abs(value) >= 10_000 else str(value)
    if math.isinf(value):
        return "∞" if value > 0 else "-∞"
    rounded = float(f"{value:.{digits}g}")
    if 10 ** min(digits, 4) <= abs(rounded) < 1e7 and rounded.is_integer():
        return number(round(value))
    mantissa, _, exponent = f"{value + 0.0:.{digits}g}".partition("e")
    return f"{mantissa}e{int(exponent)}" if exponent else mantissa


def quantity(problem: Declaration, name: str, value: Any, digits: int = 4) -> str:
    """A value of a variable or an output, with its unit."""
    return f"{number(value, digits)} {problem.units.get(name, '')}".strip()


def percent(share: float) -> str:
    """A share in per cent, never rounded to 0 or to 100 unless it is."""
    size = abs(share) * 100
    if 0 < size < 0.1:
        return "under 0.1 %"
    if 99.9 < size < 100 - 1e-9:
        return "over 99.9 %"
    return f"{size:,.{1 if 0 < size < 9.95 or 99 < size <= 99.9 else 0}f} %"


def duration(seconds: float) -> str:
    """Such as "40 s", "12 min" or "8.5 h"."""
    for unit, size, below in (("s", 1, 120), ("min", 60, 120), ("h", 3600, 72)):
        if seconds < size * below:
            return f"{number(seconds / size, 2 if seconds < 99 * size else 3)} {unit}"
    return f"{number(seconds / 86400, 3)} days"


def counted(count: int, noun: str) -> str:
    """Such as "1 design" or "1,200 designs"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(items: Iterable[str]) -> str:
    """Such as "a, b and c"."""
    *first, last = list(items) or [""]
    return f"{', '.join(first)} and {last}" if first else last


def some(items: Sequence[str], most: int = 4) -> str:
    """A list that is cut short if it is long: "a, b and 7 more"."""
    more = len(items) - most
    return listed([*items[:most], f"{more} more"] if more > 1 else items)


def change(problem: Declaration, name: str, new: float, old: float) -> str:
    """How an objective differs, such as "12 % lower"; in its unit where a ratio would mislead."""
    if math.isclose(new, old, rel_tol=ROUNDING):
        return "the same"
    direction = "higher" if new > old else "lower"
    # A ratio needs a true zero, which these scales lack.
    if new * old <= 0 or problem.units.get(name) in ("°C", "°F", "degC", "degF", "dB"):
        return f"{quantity(problem, name, abs(new - old), 3)} {direction}"
    if old > 0 and new >= 3 * old:
        return f"{number(new / old, 2)} times as high"
    return f"{percent((new - old) / old)} {direction}"
