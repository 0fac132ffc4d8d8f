"""Keeping one call of a model from changing what the next call finds."""

import os
from collections.abc import Mapping
from contextlib import suppress
from types import SimpleNamespace
from typing import Any

import numpy as np

# Larger parameters would take longer to copy than a quick model takes to run.
_MOST_ITEMS = 1000
_NUMBERS_AN_ITEM = 100


def working_directory() -> str | None:
    """The current directory, or None if it has been deleted."""
    try:
        return os.getcwd()
    except OSError:
        return None


def return_to(directory: str | None) -> None:
    """Undo a change of directory, if there was one and the way back is open."""
    if directory is not None and working_directory() != directory:
        with suppress(OSError):
            os.chdir(directory)


def changeable(parameters: Mapping[str, Any]) -> list[str]:
    """The parameters of which each call gets its own copy.

    An empty list or dict is there to be filled, as a log or a cache, so it is shared.
    """
    return [name for name, value in parameters.items() if 0 < _items(value) <= _MOST_ITEMS]


def fresh(value: Any) -> Any:
    """A copy of nested plain data. Any other object, such as a solver's session, is shared."""
    kind = type(value)
    if kind is list or kind is tuple:
        return kind(map(fresh, value))
    if kind is dict:
        return {key: fresh(item) for key, item in value.items()}
    if kind is SimpleNamespace:
        return SimpleNamespace(**fresh(vars(value)))
    if kind is np.ndarray:
        return value.copy(order="K")
    return value.copy() if kind is set or _is_table(value) else value


def _items(value: Any) -> float:
    """The work of copying a value; more than the limit for one that contains itself."""
    count, waiting = 0.0, [value]
    while waiting and count <= _MOST_ITEMS:
        value = waiting.pop()
        value = vars(value) if type(value) is SimpleNamespace else value
        if type(value) in (list, tuple, set, dict):
            count += len(value)
            waiting += value.values() if type(value) is dict else value
        elif type(value) is np.ndarray or _is_table(value):
            count += value.size / _NUMBERS_AN_ITEM
    return count


def _is_table(value: Any) -> bool:
    return hasattr(type(value), "iloc")
