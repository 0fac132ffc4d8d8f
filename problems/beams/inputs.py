"""Checks on parameters, options and users' tables. Each raises an InputError with the cause."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

import optfw as of
from optfw_problems.inputs import positive

if TYPE_CHECKING:
    import pandas as pd


def switch(name: str, value: Any) -> bool:
    """True or False."""
    if not isinstance(value, bool | np.bool_):
        raise of.InputError(f"{name} must be true or false, not {value!r}")
    return bool(value)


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
