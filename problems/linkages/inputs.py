"""Checks on parameters and on the options of analyses. Each refusal names its cause."""

import inspect
import math
from collections.abc import Callable, Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np

import optfw as of
from optfw_problems.linkages.plane import Array


def check_range(
    name: str, value: Array, low: float = -math.inf, high: float = math.inf, *, closed: bool = False
) -> None:
    """Refuse a parameter, or a column of them, outside the bounds; `closed` admits the bounds."""
    values = np.asarray(value, dtype=float)
    inside = (low <= values) & (values <= high) if closed else (low < values) & (values < high)
    wrong = values[~(inside & np.isfinite(values))]
    if wrong.size:
        words = ("at least", "at most") if closed else ("above", "below")
        limits = [f"{w} {b:g}" for w, b in zip(words, (low, high), strict=True) if math.isfinite(b)]
        raise of.InputError(f"{name} must be {' and '.join(limits) or 'finite'}, not {wrong[0]:g}")


def number(name: str, value: Any, low: float = -math.inf, high: float = math.inf) -> float:
    """One finite number strictly between the bounds."""
    if isinstance(value, bool) or not isinstance(value, Real):
        raise of.InputError(f"{name} must be a number, not {value!r}")
    check_range(name, value, low, high)
    return float(value)


def numbers(name: str, values: Any, most: int) -> np.ndarray:
    """One number, or a list of up to `most` of them."""
    listed = list(values) if isinstance(values, list | tuple | range | np.ndarray) else [values]
    if not 1 <= len(listed) <= most:
        raise of.InputError(f"{name} takes 1 to {most} numbers, not {len(listed)}")
    return np.array([number(f"each of {name}", value) for value in listed])


def one_of(name: str, value: Any, options: Sequence[Any]) -> Any:
    """One of a few options."""
    if not isinstance(value, str | Real) or value not in options:
        raise of.InputError(f"{name} must be {' or '.join(map(repr, options))}, not {value!r}")
    return value


def arguments(
    function: Callable[..., Any], problem: of.Problem, design: Mapping[str, Any]
) -> dict[str, Any]:
    """What `function` takes by name from a design and its problem's parameters."""
    given = {**problem.parameters, **design}
    return {name: given[name] for name in inspect.signature(function).parameters}
