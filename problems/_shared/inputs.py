"""Checks on parameters and on the options of analyses. Each raises an InputError with the cause."""

import math
import reprlib
from collections.abc import Collection, Iterable, Mapping
from difflib import get_close_matches
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

import optfw as of

Design = Mapping[str, Any]  # a value for each variable, as an analysis gets it


def number(name: str, value: Any, low: float = -math.inf, high: float = math.inf) -> float:
    """A finite number within inclusive limits."""
    if not _is_finite(value) or not low <= value <= high:
        limits = f" of at least {low:g}" if high == math.inf else f" from {low:g} to {high:g}"
        unbounded = (low, high) == (-math.inf, math.inf)
        wanted = "a finite number" if unbounded else f"a number{limits}"
        raise of.InputError(f"{name} must be {wanted}, not {_shown(value)}")
    return float(value)


def whole(name: str, value: Any, low: int, high: int) -> int:
    """A whole number within inclusive limits."""
    if not _is_finite(value) or value != int(value) or not low <= value <= high:
        raise of.InputError(
            f"{name} must be a whole number from {low} to {high}, not {_shown(value)}"
        )
    return int(value)


def positive(name: str, value: Any, unit: str = "") -> float:
    """A finite number above zero."""
    if not _is_finite(value) or value <= 0:
        wanted = f"a number above 0, in {unit}" if unit else "a number above 0"
        raise of.InputError(f"{name} must be {wanted}, not {_shown(value)}")
    return float(value)


def between(name: str, value: Any, low: float, high: float) -> float:
    """A number strictly between the limits."""
    check_range(name, number(name, value), low, high)
    return float(value)


def check_range(
    name: str,
    value: ArrayLike,
    low: float = -math.inf,
    high: float = math.inf,
    *,
    closed: bool = False,
) -> None:
    """Refuse a parameter, or a column of them, outside the bounds; `closed` admits the bounds."""
    values = np.asarray(value, dtype=float)
    inside = (low <= values) & (values <= high) if closed else (low < values) & (values < high)
    wrong = values[~(inside & np.isfinite(values))]
    if wrong.size:
        words = ("at least", "at most") if closed else ("above", "below")
        limits = [f"{w} {b:g}" for w, b in zip(words, (low, high), strict=True) if math.isfinite(b)]
        raise of.InputError(f"{name} must be {' and '.join(limits) or 'finite'}, not {wrong[0]:g}")


def boolean(name: str, value: object) -> bool:
    """True or False."""
    if not isinstance(value, bool | np.bool_):
        raise of.InputError(f"{name} must be true or false, not {value!r}")
    return bool(value)


def one_of(name: str, value: Any, options: Collection[Any], place: str = "") -> Any:
    """One of some words or numbers. `place` says where it stands in a user's data."""
    if isinstance(value, str | Real) and value in options:
        return str(value) if isinstance(value, str) else value
    words = {option.casefold(): option for option in options if isinstance(option, str)}
    close = get_close_matches(str(value).casefold()[:200], words, n=1)
    listing = ", ".join(map(str, options))
    hint = f"did you mean {words[close[0]]!r}?" if close else f"choose from {listing}"
    raise of.InputError(f"{place and place + ': '}unknown {name} {value!r}; {hint}")


def listed(name: str, value: object, most: float = math.inf) -> list[Any]:
    """A list of one to `most` entries; a lone value counts as a list of one."""
    if not isinstance(value, Iterable) or isinstance(value, str | Mapping):
        value = [value]
    entries = [entry.tolist() if hasattr(entry, "tolist") else entry for entry in value]
    if not 1 <= len(entries) <= most:
        wanted = "at least one value" if most == math.inf else f"1 to {most} values"
        raise of.InputError(f"{name} must list {wanted}, not {len(entries)}")
    return entries


def numbers(name: str, values: object, most: int) -> np.ndarray:
    """One finite number, or a list of up to `most` of them."""
    return np.array([number(f"each of {name}", value) for value in listed(name, values, most)])


def even_grid(low: float, high: float, step: float, most: int) -> np.ndarray:
    """Equally spaced positive values, from the options of these names."""
    low, high, step = positive("low", low), positive("high", high), positive("step", step)
    if high <= low:
        raise of.InputError(f"high ({high:g}) must be above low ({low:g})")
    steps = (high - low) / step + 1e-9
    if not 2 <= steps < most:
        raise of.InputError(
            f"{low:g} to {high:g} in steps of {step:g} must give 3 to {most} points; change step"
        )
    return low + step * np.arange(int(steps) + 1)


def _is_finite(value: Any) -> bool:
    # Models check their parameters in every call, and the test for `Real` is slow.
    is_number = isinstance(value, float) or (
        isinstance(value, Real) and not isinstance(value, bool)
    )
    try:
        return is_number and math.isfinite(value)
    except OverflowError:  # an integer too large for a float
        return False


def _shown(value: object) -> str:
    return str(value) if isinstance(value, np.number) else reprlib.repr(value)
