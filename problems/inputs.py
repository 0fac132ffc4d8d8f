"""Checks on one parameter or option. Each raises an InputError with the cause."""

import math
from collections.abc import Iterable
from difflib import get_close_matches
from numbers import Real
from typing import Any

import optfw as of


def number(name: str, value: Any, low: float = -math.inf, high: float = math.inf) -> float:
    """A finite number within inclusive limits."""
    if not _is_finite(value) or not low <= value <= high:
        limits = f" of at least {low:g}" if high == math.inf else f" from {low:g} to {high:g}"
        unbounded = (low, high) == (-math.inf, math.inf)
        wanted = "a finite number" if unbounded else f"a number{limits}"
        raise of.InputError(f"{name} must be {wanted}, not {_shown(value)}")
    return float(value)


def positive(name: str, value: Any) -> float:
    """A finite number above zero."""
    if not _is_finite(value) or value <= 0:
        raise of.InputError(f"{name} must be a number above 0, not {_shown(value)}")
    return float(value)


def whole(name: str, value: Any, low: int, high: int) -> int:
    """A whole number within inclusive limits."""
    if not _is_finite(value) or value != int(value) or not low <= value <= high:
        raise of.InputError(
            f"{name} must be a whole number from {low} to {high}, not {_shown(value)}"
        )
    return int(value)


def one_of(name: str, value: Any, options: Iterable[str]) -> str:
    """One of some words."""
    words = list(options)
    if isinstance(value, str) and value in words:
        return str(value)
    close = get_close_matches(str(value).casefold()[:200], words, n=1)
    hint = f"did you mean {close[0]!r}?" if close else f"choose from {', '.join(words)}"
    raise of.InputError(f"unknown {name} {value!r}; {hint}")


def _is_finite(value: Any) -> bool:
    # Models check their parameters in every call, and the test for `Real` is slow.
    is_number = isinstance(value, float) or (
        isinstance(value, Real) and not isinstance(value, bool)
    )
    return is_number and math.isfinite(value)


def _shown(value: Any) -> str:
    return str(value) if isinstance(value, Real) else repr(value)
