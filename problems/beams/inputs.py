"""Checks on parameters, options and users' tables. Each raises an InputError with the cause."""

import math
from collections.abc import Iterable
from difflib import get_close_matches
from typing import TYPE_CHECKING, Any

import numpy as np

import optfw as of

if TYPE_CHECKING:
    import pandas as pd

_NUMBERS = (float, int, np.floating, np.integer)


def positive(name: str, value: Any) -> float:
    """A finite number above zero."""
    if not _is_finite(value) or value <= 0:
        raise of.InputError(f"{name} must be a number above 0, not {value!r}")
    return float(value)


def between(name: str, value: Any, low: float, high: float = math.inf) -> float:
    """A finite number within inclusive limits."""
    if not _is_finite(value) or not low <= value <= high:
        limits = f"of at least {low:g}" if high == math.inf else f"from {low:g} to {high:g}"
        raise of.InputError(f"{name} must be a number {limits}, not {value!r}")
    return float(value)


def whole(name: str, value: Any, low: int, high: int) -> int:
    """A whole number within inclusive limits."""
    if not _is_finite(value) or value != int(value) or not low <= value <= high:
        raise of.InputError(f"{name} must be a whole number from {low} to {high}, not {value!r}")
    return int(value)


def switch(name: str, value: Any) -> bool:
    """True or False."""
    if not isinstance(value, bool | np.bool_):
        raise of.InputError(f"{name} must be true or false, not {value!r}")
    return bool(value)


def one_of(name: str, value: Any, options: Iterable[str]) -> str:
    """One of some words."""
    words = list(options)
    if isinstance(value, str) and value in words:
        return value
    close = get_close_matches(str(value).casefold()[:200], words, n=1)
    hint = f"did you mean {close[0]!r}?" if close else f"choose from {', '.join(words)}"
    raise of.InputError(f"unknown {name} {value!r}; {hint}")


def listed(name: str, value: Any, most: int) -> list[Any]:
    """A list of one to `most` entries; a lone value counts as a list of one."""
    several = isinstance(value, Iterable) and not isinstance(value, str)
    entries = [np.asarray(entry).tolist() for entry in value] if several else [value]
    if not 1 <= len(entries) <= most:
        raise of.InputError(f"{name} must list 1 to {most} values, not {len(entries)}")
    return entries


def even_grid(low: Any, high: Any, step: Any, most: int) -> np.ndarray:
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


def file_row(path: Any, table: "pd.DataFrame", position: int) -> str:
    """Where a row of a user's table stands, for a message."""
    return f"{path}, row {table.attrs['rows'][position]}"


def full_column(path: Any, table: "pd.DataFrame", name: str) -> np.ndarray:
    """A number column that may have no empty cell."""
    column = table[name].to_numpy(dtype=float)
    gaps = np.flatnonzero(~np.isfinite(column))
    if len(gaps):
        raise of.InputError(f"{file_row(path, table, gaps[0])}: column {name!r} needs a number")
    return column


def _is_finite(value: Any) -> bool:
    return isinstance(value, _NUMBERS) and not isinstance(value, bool) and math.isfinite(value)
